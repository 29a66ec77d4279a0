"""The white top-hat: the frame less its opening."""

from dataclasses import dataclass

import numpy as np

from mclc.classical import CLASSICAL, Classical
from mclc.errors import require
from mclc.frames.pictures import mean_and_deviation


@CLASSICAL.register
@dataclass(frozen=True)
class TopHat(Classical):
    """White top-hat filter, untrained

    Args:
        side: Side of the square structuring element, odd. Larger things count as background.
        threshold: A fixed cut, in standard deviations of the frame, in place of the share of the peak.
    """

    side: int = 5
    threshold: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.side > 1 and self.side % 2, "--model.side must be odd and 3 or more")

    def response(self, frame: np.ndarray) -> np.ndarray:
        eroded = _extreme(frame, self.side, np.minimum)
        return frame - _extreme(eroded, self.side, np.maximum)

    def cut(self, response: np.ndarray, frame: np.ndarray) -> float:
        if self.threshold is None:
            return super().cut(response, frame)
        return self.threshold * mean_and_deviation(frame)[1]


def _extreme(values: np.ndarray, side: int, pick: np.ufunc) -> np.ndarray:
    """The minimum or maximum over a square, with the border repeated."""
    values = np.pad(values, side // 2, "edge")
    for _ in range(2):
        length = len(values) - side + 1
        result = values[:length].copy(order="K")
        for shift in range(1, side):
            pick(result, values[shift : shift + length], out=result)
        values = result.T
    return values
