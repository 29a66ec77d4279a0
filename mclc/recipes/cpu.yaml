# A short recipe for a CPU. It takes the same number of steps whatever the size of the data set.
data:
  batch_size: 16
  crop_size: 64
  mosaic: 4
  crops_per_epoch: 8000
  clutter_share: 0.25
  zoom: 0.3
  gain: 0.2
detector:
  cross_entropy: 10
  optimizer: AdamW
  learning_rate: 0.004
  warm_up: 0.15
  weight_decay: 0.05
  xavier: false
  averaging: 0.1
  output_bias: -4
trainer:
  max_epochs: 8
