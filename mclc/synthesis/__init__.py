"""Generated infrared scenes: the `Synthetic` data set, and what the labeller and the starters train on."""
