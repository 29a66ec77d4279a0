"""Figures over all thresholds at once: the pixels' ROC and precision-recall curve, and the boxes' average precision."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, logit

LOGITS = np.arange(-32, 17, 1 / 16)  # the thresholds; float32 cannot tell a higher one from a probability of 1
LEAST_OVERLAP, MOST_BOXES, RECALLS = 0.5, 100, np.linspace(0, 1, 101)  # as in COCO

Curve = dict[str, np.ndarray]


@dataclass
class PixelRanking:
    """How many pixels of the background, and of the targets, lie between each two thresholds."""

    counts: np.ndarray = field(default_factory=lambda: np.zeros((2, len(LOGITS)), np.int64))

    def add(self, probability: np.ndarray, true: np.ndarray, ignored: np.ndarray | None = None) -> None:
        steps = (logit(probability) - LOGITS[0]) / (LOGITS[1] - LOGITS[0])
        bins = steps.clip(0, len(LOGITS) - 1).astype(np.intp) + len(LOGITS) * true
        judged = bins.ravel() if ignored is None else bins[true | ~ignored]
        self.counts += np.bincount(judged, minlength=self.counts.size).reshape(self.counts.shape)

    def merge(self, other: "PixelRanking") -> None:
        self.counts += other.counts

    def curve(self) -> Curve:
        """From the highest threshold down to 0. Empty without both targets and background."""
        if not self.counts.any(axis=1).all():
            return {}
        false, true = self.counts[:, ::-1].cumsum(axis=1)
        return {
            "threshold": np.append(expit(LOGITS[:0:-1]), 0),
            "recall": true / true[-1],
            "false_positive_rate": false / false[-1],
            "precision": np.where(true + false, true / np.maximum(true + false, 1), 1),
        }

    def figures(self) -> dict[str, float]:
        if not (curve := self.curve()):
            return {}
        gained, lost = (np.diff(curve[name], prepend=0) for name in ("recall", "false_positive_rate"))
        return {"auc": float(lost @ (curve["recall"] - gained / 2)), "pixel_ap": float(gained @ curve["precision"])}


@dataclass
class BoxRanking:
    """By frame, each detection's confidence and whether it has matched a target."""

    frames: dict[str, list[tuple[float, bool]]] = field(default_factory=dict)
    targets: int = 0

    def add(self, id_: str, found: np.ndarray, confidences: np.ndarray, true: np.ndarray, excused: np.ndarray) -> None:
        """Boxes are rows of a `Box`. An `excused` detection that matches nothing does not count."""
        order = np.argsort(-confidences, kind="stable")[:MOST_BOXES]
        is_free, self.frames[id_] = np.ones(len(true), bool), []
        for row, overlaps in zip(order, _overlaps(found[order], true), strict=True):
            possible = np.flatnonzero(is_free & (overlaps >= LEAST_OVERLAP))[::-1]  # of equals, COCO takes the last
            if len(possible):
                is_free[possible[overlaps[possible].argmax()]] = False
            if len(possible) or not excused[row]:
                self.frames[id_].append((float(confidences[row]), bool(len(possible))))
        self.targets += len(true)

    def merge(self, other: "BoxRanking") -> None:
        self.frames |= other.frames
        self.targets += other.targets

    def curve(self) -> Curve:
        """After each detection, the surest first. Empty without targets."""
        if not self.targets:
            return {}
        rows = np.reshape([row for id_ in sorted(self.frames) for row in self.frames[id_]], (-1, 2))
        confidences, is_match = rows[np.argsort(-rows[:, 0], kind="stable")].T
        matched = is_match.cumsum()
        precision = matched / np.arange(1, len(rows) + 1)
        return {"confidence": confidences, "recall": matched / self.targets, "precision": precision}

    def figures(self) -> dict[str, float]:
        if not (curve := self.curve()):
            return {}
        best_from_here = np.append(np.maximum.accumulate(curve["precision"][::-1])[::-1], 0)
        return {"ap50": float(best_from_here[np.searchsorted(curve["recall"], RECALLS)].mean())}


def _overlaps(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The IoU of each pair of boxes."""
    ends, starts = np.minimum(some[:, None, 2:], others[:, 2:]), np.maximum(some[:, None, :2], others[:, :2])
    shared = (ends - starts + 1).clip(0).prod(axis=2)
    areas, other_areas = ((boxes[:, 2:] - boxes[:, :2] + 1).prod(axis=1) for boxes in (some, others))
    return shared / (areas[:, None] + other_areas - shared)
