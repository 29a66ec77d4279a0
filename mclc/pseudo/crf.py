"""The dense CRF that sharpens a probability map, on pydensecrf."""

import numpy as np

SMOOTH_SPACE, SMOOTH_WEIGHT = 3, 3
BILATERAL_SPACE, BILATERAL_COLOUR, BILATERAL_WEIGHT = 32, 13, 10
FLOOR = 1e-5  # keeps the logarithm finite


def refine(grey: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """One mean-field step on the clean window, then the likelier class."""
    from pydensecrf.densecrf import DenseCRF2D

    height, width = grey.shape
    classes = np.stack([1 - probability, probability]).reshape(2, -1)
    colour = np.repeat(np.rint(grey * 255).astype(np.uint8)[..., None], 3, axis=2)
    field = DenseCRF2D(width, height, 2)
    field.setUnaryEnergy(-np.log(classes.clip(FLOOR, 1)).astype(np.float32))
    field.addPairwiseGaussian(sxy=SMOOTH_SPACE, compat=SMOOTH_WEIGHT)
    field.addPairwiseBilateral(sxy=BILATERAL_SPACE, srgb=BILATERAL_COLOUR, rgbim=colour, compat=BILATERAL_WEIGHT)
    return np.asarray(field.inference(1)).argmax(axis=0).reshape(height, width) == 1
