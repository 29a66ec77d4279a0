# What quick does on clips: generated video among the crops, fainter targets, and a tuned verifier.
extends: quick
init: starter
data:
  replay: 0.45
  fading: 0.5
detector:
  cross_entropy: 60  # Soft-IoU hardly notices a false speck
  learning_rate: 0.0015  # the starter has more to forget
  tune_verifier: true
