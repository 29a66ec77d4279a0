"""Generated infrared scenes: the `Synthetic` data set and all that the `Learned` labeller trains on."""
