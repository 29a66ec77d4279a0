# How the starter's weights are made: Glint from scratch, on generated frames and their true masks.
extends: quick
init: null
data:
  name: Landscapes
  frames: 20000
  labeller: Full
  val_share: 0.01
  crops_per_epoch: 32000
  wide_share: 0.33
  zoom: 0
  gain: 0.7
  distortion: 0.15
detector:
  learning_rate: 0.003
  warm_up: 0.02
  averaging: 0.05
  evolution: 0
  reviews: 14
trainer:
  max_epochs: 15
