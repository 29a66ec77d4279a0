# quick for three times as long.
extends: quick
detector:
  reviews: 11
trainer:
  max_epochs: 24
