# An example: a black-hot camera, with a longer run and a larger test split.
#   mclc fit DIR --config configs/own-camera.yaml
extends: quick
data:
  black_hot: true
  test_share: 0.3
trainer:
  max_epochs: 12
