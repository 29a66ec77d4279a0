# How starter-generated's weights are made: Glint from scratch, on generated frames and their true masks.
# It extends no other recipe, so that tuning those cannot part it from the weights that ship.
model:
  name: Glint
  motion: false
data:
  name: Landscapes
  frames: 20000
  labeller: Full
  val_share: 0.01
  batch_size: 16
  crop_size: 64
  mosaic: 4
  crops_per_epoch: 32000
  target_share: 0.6
  wide_share: 0.33
  gain: 0.7
  distortion: 0.15
detector:
  cross_entropy: 10
  optimizer: Muon
  learning_rate: 0.003
  warm_up: 0.02
  weight_decay: 0.05
  xavier: false
  output_bias: -4
  averaging: 0.05
  mining: 0.3
  mining_passes: 14
trainer:
  max_epochs: 15
