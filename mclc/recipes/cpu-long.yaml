# cpu for four times as long, with stronger augmentation, the best labeller, and flips averaged at inference.
data:
  labeller: Learned
  batch_size: 16
  crop_size: 64
  mosaic: 4
  crops_per_epoch: 32000
  clutter_share: 0.25
  zoom: 0.45
  gain: 0.3
detector:
  cross_entropy: 10
  optimizer: AdamW
  learning_rate: 0.004
  warm_up: 0.1
  weight_decay: 0.1
  xavier: false
  output_bias: -4
  averaging: 0.15
  flip_averaging: true
trainer:
  max_epochs: 8
