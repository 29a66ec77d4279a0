# How the starter is made from starter-generated. It extends no recipe, so that tuning those cannot part it from the
# weights that ship.
data:
  name: StarterData
  labeller: Full
  val_share: 0.003
  batch_size: 16
  crop_size: 64
  mosaic: 4
  crops_per_epoch: 16000
  target_share: 0.5
  wide_share: 0.33
  gain: 0.6
  distortion: 0.1
detector:
  cross_entropy: 100  # Soft-IoU hardly notices a target of one pixel
  optimizer: Muon
  learning_rate: 0.003
  warm_up: 0.02
  weight_decay: 0.05
  xavier: false
  output_bias: -4
  averaging: 0.05
  mining: 0.25
  mining_passes: 17
trainer:
  max_epochs: 36
  logger: false
