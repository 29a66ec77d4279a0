"""A detector's best outline of a known target, for label evolution."""

from collections.abc import Callable

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

# By enlargement, the axes along which each view is mirrored. Enlarged, thin wings and the gaps between them show.
MIRRORS = {1.0: ((), (-2,), (-1,), (-2, -1)), 1.5: ((-2,), (-1,)), 2.0: ((), (-2, -1))}


def from_all_sides(run: Callable[[Tensor], np.ndarray], image: Tensor) -> np.ndarray:
    """The mean probability that `run` gives views of a normalised (channels, height, width) image."""
    means = []
    for scale, mirrors in MIRRORS.items():
        enlarged = functional.interpolate(image[None], scale_factor=scale, mode="bicubic")[0]
        views = run(torch.stack([enlarged.flip(axes) for axes in mirrors]))
        mean = np.mean([np.flip(view, axes) for view, axes in zip(views, mirrors, strict=True)], axis=0)
        means.append(cv2.resize(mean, image.shape[:0:-1], interpolation=cv2.INTER_AREA))
    return np.mean(means, axis=0)
