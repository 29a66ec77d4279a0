"""k-means on a window, started and scaled as SLIC is, but with no search range and no connectivity step."""

import warnings

import numpy as np
from scipy.cluster.vq import kmeans2
from skimage.util import regular_grid

LIGHTNESS_SCALE = 100  # the range of L in CIELAB, so that `compactness` means what it means to SLIC

warnings.filterwarnings("ignore", "One of the clusters is empty", module=__name__)  # an empty one just stays put


def kmeans(colour: np.ndarray, centres: int, compactness: float) -> np.ndarray:
    """Each pixel's cluster, by intensity and position, started and scaled as SLIC is."""
    intensity = colour.mean(axis=2)
    intensity = (intensity - intensity.min()) / (np.ptp(intensity) or 1)
    step = np.sqrt(intensity.size / centres)
    features = np.dstack([intensity * LIGHTNESS_SCALE / compactness, *np.indices(intensity.shape) / step])
    starts = features[regular_grid((1, *intensity.shape), centres)[1:]].reshape(-1, 3)
    return kmeans2(features.reshape(-1, 3), starts, minit="matrix")[1].reshape(intensity.shape)
