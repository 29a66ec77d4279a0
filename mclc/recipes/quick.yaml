# Minutes on a CPU: Glint from a starter, on Learned labels. It goes on as stills or as video, whichever the frames are.
model: Glint
init: auto
data:
  labeller: Learned
  batch_size: 16
  crop_size: 64
  mosaic: 4
  epoch_growth: 500
  epoch_limit: 12800
  target_share: 0.6
  wide_share: 0.5
  zoom: 0.4
  warp: 0.3
  gain: 0.6
  distortion: 0.15
  plain_finish: 0.5
detector:
  cross_entropy: 10
  optimizer: Muon
  learning_rate: 0.003
  warm_up: 0.1
  weight_decay: 0.05
  xavier: false
  output_bias: -4
  averaging: 0.1
  frozen_statistics: true
  weight_interpolation: 20
  mining: 0.3
  evolution: 0.6
trainer:
  max_epochs: 8
