"""The potentials of the dense CRF, which both of its implementations use."""

SMOOTH_SPACE, SMOOTH_WEIGHT = 3, 3
BILATERAL_SPACE, BILATERAL_COLOUR, BILATERAL_WEIGHT = 32, 13, 10
FLOOR = 1e-5  # keeps the logarithm finite
