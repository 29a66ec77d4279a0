"""The table of a frame's candidates: all that is kept of the frame once the network has seen it."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import expit, logit

from mclc.core.components import Components
from mclc.core.detections import Detections
from mclc.motion.focus import window_round
from mclc.motion.history import Frame
from mclc.motion.interest import Spot
from mclc.tracking.chips import cut_chips
from mclc.tracking.features import FEATURES, measure
from mclc.tracking.spots import SPOT_LOGIT, bright_spots, bright_spots_in

WEAKEST = -4.0  # logits below the threshold
MOST_WEAK = 40  # in a frame; a crowd may have as many as it has strong ones
WEAKEST_NAMED = -2.0  # a logit; what the network hardly sees has no looks to go by
EXPLAINED = 4  # pixels from a change, within which a detection is its cause
SPOT_WINDOW = 48  # the side of what is searched for bright spots round any other change
SUREST = 12.0  # a larger logit says nothing more, and float32 could not hold its probability


@dataclass(frozen=True, eq=False)
class Candidates:
    """A row for each. Those above the threshold come first. `shape` to `focus` are the `Frame`'s."""

    parts: Components
    confidences: np.ndarray
    features: np.ndarray  # records of `FEATURES`
    shape: tuple[int, ...]
    camera: np.ndarray | None = None
    is_repeat: bool = False
    is_cut: bool = False
    focus: list[Spot] | None = None
    chips: dict[tuple[float, float], np.void] = field(default_factory=dict)  # of those that can be named, by centroid

    @classmethod
    def of(cls, frame: Frame, parts: Components, confidences: np.ndarray) -> "Candidates":
        """These parts of the frame, measured."""
        logits = logit(confidences.astype(np.float64)).clip(SPOT_LOGIT, SUREST)
        features = measure(frame, parts, logits) if len(parts) else np.zeros(0, FEATURES)
        known = frame.pixels.shape, frame.camera, frame.is_repeat, frame.is_cut, frame.focus
        return cls(parts, confidences, features, *known)

    @classmethod
    def idle(cls, frame: Frame) -> "Candidates":
        """Of a frame in which nothing has changed."""
        return cls.of(frame, Components.none(), np.zeros(0))

    def __len__(self) -> int:
        return len(self.parts)

    def __getitem__(self, rows: np.ndarray) -> "Candidates":
        return replace(self, parts=self.parts[rows], confidences=self.confidences[rows], features=self.features[rows])

    def __add__(self, other: "Candidates") -> "Candidates":
        confidences = np.concatenate([self.confidences, other.confidences])
        features = np.concatenate([self.features, other.features])
        return replace(
            self, parts=Components.joined([self.parts, other.parts]), confidences=confidences, features=features
        )

    def detections(self, rows: np.ndarray) -> Detections:
        return Detections.untracked(self.parts[rows], self.confidences[rows])


def above(probability: np.ndarray, threshold: float, among: np.ndarray | None = None) -> Detections:
    """The 8-connected parts above the threshold, each with its highest probability.

    It is quicker if the flat indices of a few pixels are known, `among` which they all are.
    """
    pixels = np.flatnonzero(probability > threshold) if among is None else among[probability.take(among) > threshold]
    parts = Components.at(pixels, probability.shape)
    return Detections.untracked(parts, parts.max(parts.pick(probability)))


def all_candidates(frame: Frame, probability: np.ndarray, threshold: float) -> Candidates:
    """For tracking: the parts above the threshold, those that fall short of it, and bright spots besides."""
    weakest = max(expit(logit(threshold) + WEAKEST), expit(SPOT_LOGIT + 1))
    marked = np.flatnonzero(probability > min(float(weakest), threshold))
    strong, faint = (above(probability, float(least), marked) for least in (threshold, weakest))
    found = Detections.joined([strong, _weak(probability, faint, threshold, max(MOST_WEAK, len(strong)))])
    spots = _spots_besides(frame, found.parts, strong.parts.centroids)
    found = Detections.joined([found, Detections.untracked(spots, np.full(len(spots), expit(SPOT_LOGIT)))])
    candidates = Candidates.of(frame, found.parts, found.confidences)
    clear = found.parts[candidates.features["logit"] > min(WEAKEST_NAMED, logit(threshold))]
    chips = cut_chips(frame.pixels, clear.centroids, clear.sides)
    return replace(candidates, chips=dict(zip(map(tuple, clear.centroids.tolist()), chips, strict=True)))


def _spots_besides(frame: Frame, found: Components, sure: np.ndarray) -> Components:
    """`sure` are the places of those above the threshold."""
    shape = frame.pixels.shape
    if frame.focus is None:
        spots = bright_spots(frame.pixels)
    else:
        unexplained = [spot for spot in frame.focus if not (np.abs(sure - spot[::-1]).max(axis=1) < EXPLAINED).any()]
        if not unexplained:
            return Components.none()
        spots = bright_spots_in(frame.pixels, [window_round(spot, SPOT_WINDOW, shape) for spot in unexplained])
    if not len(spots):
        return spots
    taken = found.mask(shape) if frame.blind is None else found.mask(shape) | frame.blind
    return spots[~spots.max(spots.pick(taken))]


def _weak(probability: np.ndarray, faint: Detections, threshold: float, most: int) -> Detections:
    """The strongest of the faint parts that fall short. Each is outlined at half of its own peak."""
    strongest_first = np.argsort(-faint.confidences, kind="stable")
    weak = faint[strongest_first[faint.confidences[strongest_first] <= threshold][:most]]
    is_core = weak.parts.pick(probability) >= weak.confidences[weak.parts.numbers] / 2
    return Detections.untracked(weak.parts.where(is_core), weak.confidences)
