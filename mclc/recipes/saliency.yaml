# PFAN or F3Net on the clicked pixels alone, as the source of Saliency labels. Cut down for a CPU.
data:
  labeller: ClickOnly
  batch_size: 16
  crop_size: 64
  crops_per_epoch: 1600
  target_share: 0.8
detector:
  optimizer: AdamW
  learning_rate: 0.001
  warm_up: 0.1
  xavier: false
  output_bias: -4
trainer:
  max_epochs: 8
