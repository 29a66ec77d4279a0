# quick for four times as long, with four flips averaged at inference.
extends: quick
detector:
  flip_averaging: true
