"""How a candidate looks, and how it has changed. These are measurements: nothing is decided here.

All but `contrast` are ratios, so they do not depend on the camera's units.
"""

import numpy as np
from scipy.spatial import KDTree

from mclc.core.components import Components
from mclc.motion.history import Frame
from mclc.tracking.spots import SPOT_LOGIT

FEATURES = np.dtype(
    [
        ("logit", "f4"),  # the network's
        ("is_spot", "f4"),
        ("area", "f4"),  # this and all other sizes and ratios are logarithms
        ("side", "f4"),
        ("polarity", "f4"),  # 1 if it is warmer than its surroundings, else -1
        ("over_texture", "f4"),  # its contrast, against the usual deviation in a ring round it
        ("over_clutter", "f4"),  # and against the largest there, such as a mast or an edge
        ("spill", "f4", 3),  # the share of its peak 1 and 2 pixels away, and at its corners. A hot pixel has no blur
        ("border", "f4"),  # its distance from the frame's edge
        ("neighbour", "f4", 2),  # the nearest detection's distance, in its own sizes, and the ratio of the contrasts
        ("bridge", "f4"),  # the least height on the way to that one, as a share of its own
        ("changed", "f4", 4),  # the share of its contrast that is new, at each lag
        ("over_unrest", "f4", 4),  # that change, against the usual change in the ring
        ("history", "f4"),
        ("contrast", "f4"),
    ]
)
LARGEST_RATIO = 100  # compression leaves some skies quite flat
_NATURAL_SIDE = 7  # pixels; round a larger candidate, the ring grows in proportion
_BESIDE = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])
_SPILLS = np.stack([_BESIDE, 2 * _BESIDE, _BESIDE + np.roll(_BESIDE, 1, axis=0)])
_LONGEST_BRIDGE = 5  # sides of the neighbour
_PIERS = np.linspace(0.1, 0.9, 9)[:, None]
_ANGLES = np.linspace(0, 2 * np.pi, 40, endpoint=False)
_RING = np.vstack([radius * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) for radius in (6.5, 10)])
_PLANE = np.column_stack([np.ones(len(_RING)), _RING])
_TO_PLANE = np.linalg.pinv(_PLANE)


def measure(frame: Frame, parts: Components, logits: np.ndarray) -> np.ndarray:
    """A record of `FEATURES` for each part."""
    features, pixels = np.zeros(len(parts), FEATURES), frame.pixels
    features["logit"], features["is_spot"] = logits, logits < SPOT_LOGIT + 0.5
    features["area"], features["side"] = np.log(parts.areas), np.log(parts.sides)
    to_border = np.minimum(parts.centroids, np.subtract(pixels.shape[::-1], 1) - parts.centroids).min(axis=1)
    features["border"] = np.log1p(np.minimum(to_border, 16))

    scales = np.maximum(parts.sides / _NATURAL_SIDE, 1)
    ring = _indices(parts.centroids[:, None] + scales[:, None, None] * _RING, pixels.shape)
    around = pixels.take(ring).astype(np.float64)
    planes = around @ _TO_PLANE.T
    deviations, ground = np.abs(around - planes @ _PLANE.T), np.median(around, axis=1)

    heights = parts.pick(pixels) - ground[parts.numbers]
    polarity = np.where(parts.sum(heights**3) < 0, -1, 1)
    heights = (heights * polarity[parts.numbers]).clip(min=1e-12)
    contrast = parts.max(heights)
    features["polarity"], features["contrast"] = polarity, np.log(contrast)
    features["over_texture"] = _log_ratio(contrast, deviations.mean(axis=1))
    features["over_clutter"] = _log_ratio(contrast, deviations.max(axis=1))

    peaks = parts.max(np.where(heights == contrast[parts.numbers], np.arange(len(heights)), 0))
    peaks = np.column_stack([parts.columns[peaks], parts.rows[peaks]])

    def share_of_peak(values: np.ndarray) -> np.ndarray:
        return ((values - ground[:, None]) * (polarity / contrast)[:, None]).clip(-1, 1)

    beside = pixels.take(_indices(peaks[:, None, None] + _SPILLS, pixels.shape))
    features["spill"] = share_of_peak(beside.mean(axis=2))
    features["neighbour"][:, 0] = np.log(LARGEST_RATIO)
    if len(parts) > 1 and (logits > 0).any():  # a wing or a tail lies close to something brighter, and is joined to it
        rows, others = _neighbours(parts.centroids, logits > 0)
        ways = np.zeros((len(parts), 2))
        ways[rows] = parts.centroids[others] - peaks[rows]
        distances = np.hypot(*(parts.centroids[others] - parts.centroids[rows]).T)
        features["neighbour"][rows, 0] = _log_ratio(distances, parts.sides[others])
        features["neighbour"][rows, 1] = _log_ratio(contrast[rows], contrast[others])
        between = pixels.take(_indices(peaks[:, None] + _PIERS * ways[:, None], pixels.shape))
        near = rows[distances < _LONGEST_BRIDGE * parts.sides[others]]
        features["bridge"][near] = share_of_peak(between).min(axis=1)[near]

    if differences := frame.local_differences():
        features["history"] = np.log1p(frame.history)
        along = np.add.reduceat(heights * differences.at(parts.rows, parts.columns), parts.starts, axis=1)
        changed = polarity * along / parts.sum(heights**2)
        unrest = np.abs(differences.at(*np.divmod(ring, pixels.shape[1]))).mean(axis=2)
        features["changed"] = changed.clip(-1, 2).T
        features["over_unrest"] = _log_ratio(changed.clip(0) * contrast, unrest).T
    return features


def _neighbours(places: np.ndarray, is_detected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that have a detection beside them, and the nearest of each."""
    detected = np.flatnonzero(is_detected)
    nearest = KDTree(places[detected]).query(places, k=2)[1]
    nearest = nearest[np.arange(len(places)), is_detected.astype(int)]  # the nearest to a detection is itself
    rows = np.flatnonzero(nearest < len(detected))
    return rows, detected[nearest[rows]]


def _indices(places: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The flat indices of the pixels nearest to (..., 2) places."""
    inside = np.rint(places).astype(int).clip(0, np.subtract(shape[::-1], 1))
    return inside[..., 1] * shape[1] + inside[..., 0]


def _log_ratio(value: np.ndarray, unit: np.ndarray) -> np.ndarray:
    return np.log((value / (unit + 1e-20)).clip(1 / 8, LARGEST_RATIO))
