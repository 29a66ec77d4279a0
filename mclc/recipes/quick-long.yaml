# quick for three times as long, with four flips averaged at inference.
extends: quick
detector:
  flip_averaging: true
  reviews: 11
trainer:
  max_epochs: 24
