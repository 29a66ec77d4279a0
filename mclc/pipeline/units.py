"""Noticing frames that are not in the units a detector was trained in."""

from statistics import median

import numpy as np

from mclc.errors import warn
from mclc.frames.pictures import mean_and_deviation
from mclc.pipeline.preprocessing import PLAUSIBLE_RATIO

FRAMES_TO_JUDGE = 8
USUAL_RATIO = (1 / 8, 3)  # of the frames' median deviation to the training set's; a clear sky has little
_ADVICE = (
    "Detections can differ greatly. Convert the frames, fine-tune on them with mclc fit --init, "
    "or train with --config quick, whose detector does not depend on units"
)


class UnitWatch:
    """`deviations` are the training frames', by data type. Without any, the detector scales each frame itself."""

    def __init__(self, deviations: dict[str, float]) -> None:
        self.deviations = deviations
        self._ratios: list[float] = []
        self._has_warned = False

    def see(self, pixels: np.ndarray) -> None:
        """Warn, once, if this frame or the first few together are in other units."""
        if not self.deviations or self._has_warned:
            return
        kind = pixels.dtype.name
        if kind not in self.deviations:
            self._warn(f"they are {kind}, and the detector was trained on {' and '.join(self.deviations)}")
            return
        ratio = mean_and_deviation(pixels)[1] / (self.deviations[kind] or 1)
        if not ratio:  # a blank frame has no units
            return
        # After an ordinary frame, a flat one is a clear sky.
        starts_flat = not self._ratios and ratio <= PLAUSIBLE_RATIO[0]
        if len(self._ratios) < FRAMES_TO_JUDGE:
            self._ratios.append(ratio)
        if starts_flat or ratio >= PLAUSIBLE_RATIO[1]:
            self._warn(f"one has {ratio:.2g} times the contrast of the training frames")
        elif len(self._ratios) == FRAMES_TO_JUDGE and not USUAL_RATIO[0] < median(self._ratios) < USUAL_RATIO[1]:
            self._warn(f"they have {median(self._ratios):.2g} times the contrast of the training frames")

    def _warn(self, evidence: str) -> None:
        self._has_warned = True
        warn(f"the frames seem not to be in the training units: {evidence}. {_ADVICE}")
