"""The dense CRF that sharpens a probability map, on pydensecrf where that is installed."""

from functools import cache

import numpy as np

from mclc.pseudo.kernel import potts


@cache
def has_pydensecrf() -> bool:
    """It needs a C++ compiler to install, so it is an extra."""
    try:
        import pydensecrf.densecrf  # noqa: F401
    except ImportError:
        return False
    return True


def identity() -> dict[str, str]:
    """For a cache key: the two differ in a few pixels. Keys of format 1 meant pydensecrf without saying so."""
    return {} if has_pydensecrf() else {"crf": "exact"}


def refine(grey: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """One mean-field step on the clean window, then the likelier class."""
    if not has_pydensecrf():
        from mclc.pseudo.kernel.crf import refine as exactly

        return exactly(grey, probability)
    from pydensecrf.densecrf import DenseCRF2D

    height, width = grey.shape
    classes = np.stack([1 - probability, probability]).reshape(2, -1)
    colour = np.repeat(np.rint(grey * 255).astype(np.uint8)[..., None], 3, axis=2)
    field = DenseCRF2D(width, height, 2)
    field.setUnaryEnergy(-np.log(classes.clip(potts.FLOOR, 1)).astype(np.float32))
    field.addPairwiseGaussian(sxy=potts.SMOOTH_SPACE, compat=potts.SMOOTH_WEIGHT)
    field.addPairwiseBilateral(potts.BILATERAL_SPACE, potts.BILATERAL_COLOUR, colour, potts.BILATERAL_WEIGHT)
    return np.asarray(field.inference(1)).argmax(axis=0).reshape(height, width) == 1
