"""Finding the detector's mistakes in a training frame. A clicked frame says exactly where there is no target."""

import numpy as np
from scipy import ndimage

from mclc.core.components import components

FAINTEST = 0.005  # weaker blobs are mined too, since a similar one in a new frame may pass the threshold
CLEARANCE = 4  # pixels round a label that may still be its target


def mistakes(probability: np.ndarray, mask: np.ndarray, ignored: np.ndarray | None) -> np.ndarray:
    """(n, 3): the row, column and weight of each false blob and each missed target.

    A weight is the root of the probability that is wrong, so that one large mistake does not crowd out the others.
    """
    taken = mask if ignored is None else mask | ignored
    excused = ndimage.maximum_filter(taken, 2 * CLEARANCE + 1)
    spots = []
    for blob in components(probability > FAINTEST):
        if not excused[blob].any():
            peak = probability[blob].argmax()
            spots.append((blob.rows[peak], blob.columns[peak], np.sqrt(probability[blob].sum())))
    for target in components(mask):
        if probability[target].max() <= 0.5:
            spots.append((round(target.y), round(target.x), np.sqrt((1 - probability[target]).sum())))
    return np.array(spots, dtype=np.float64).reshape(-1, 3)
