"""Significance tests on few validation frames, for choosing a checkpoint and a threshold."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from mclc.metrics.counting import Counts

Overlaps = Mapping[str, Sequence[int]]  # by frame: intersection, union

LEAST_GAIN = 0.03  # of IoU; pseudo masks are themselves further than this from the truth
CONFIDENCE = 0.999  # high, because the earlier epoch was picked as the best of many
LEAST_TARGETS = 30  # for choosing a threshold
FEWEST_FRAMES = {"training": 10, "validation": 5, "test": 10}  # below these, a figure is mostly chance


def pooled_iou(overlaps: Overlaps) -> float:
    """All intersections over all unions."""
    intersection, union = np.sum([(0, 0), *overlaps.values()], axis=0)
    return float(intersection / max(union, 1))


def clearly_better(earlier: Overlaps, later: Overlaps) -> bool:
    """Whether `later` has collapsed, or a paired test over the frames leaves no doubt that `earlier` is better."""
    if earlier.keys() != later.keys():
        return False
    gain = pooled_iou(earlier) - pooled_iou(later)
    if gain < LEAST_GAIN:
        return False
    if gain > 0.2 and gain > pooled_iou(later):
        return True
    frames = len(later)
    if frames < 3:
        return False
    gains = _without_each(earlier) - _without_each(later)
    jackknife_error = np.sqrt((frames - 1) * gains.var())
    return bool(gain > special.stdtrit(frames - 1, CONFIDENCE) * jackknife_error)


def _without_each(overlaps: Overlaps) -> np.ndarray:
    """The pooled IoU with one frame left out, for each frame."""
    each = np.array([overlaps[id_] for id_ in sorted(overlaps)])
    rest = each.sum(axis=0) - each
    return rest[:, 0] / np.maximum(rest[:, 1], 1)


def suggest_threshold(by_threshold: Mapping[float, Counts]) -> float | None:
    """The threshold nearest to 0.5 that makes about the fewest mistakes. None if there are too few targets to say."""
    if next(iter(by_threshold.values())).targets < LEAST_TARGETS:
        return None
    mistakes = {cut: counts.targets - counts.detected + counts.false_alarms for cut, counts in by_threshold.items()}
    fewest = min(mistakes.values())
    as_good = [cut for cut in mistakes if mistakes[cut] <= fewest + np.sqrt(fewest)]  # within the noise of a count
    return min(as_good, key=lambda cut: abs(cut - 0.5))
