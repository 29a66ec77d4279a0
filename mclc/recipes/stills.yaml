# What quick does on stills: pasted targets, and test-time augmentation.
extends: quick
init: starter-stills
data:
  pasting: 0.5
detector:
  tta: true
