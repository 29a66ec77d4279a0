# How starter-stills is made from starter-generated. It extends no recipe, so that tuning those cannot part it from the
# weights that ship.
data:
  name: StarterData
  labeller: Full
  val_share: 0.001
  batch_size: 16
  crop_size: 64
  mosaic: 4
  crops_per_epoch: 32000
  target_share: 0.6
  wide_share: 0.33
  gain: 0.6
  distortion: 0.1
detector:
  cross_entropy: 10
  optimizer: Muon
  learning_rate: 0.003
  warm_up: 0.02
  weight_decay: 0.05
  xavier: false
  output_bias: -4
  averaging: 0.05
  mining: 0.15
  mining_passes: 13
trainer:
  max_epochs: 14
  logger: false
