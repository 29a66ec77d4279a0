"""The metrics as torchmetrics, for any training loop and any number of processes."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import torch
from torch import Tensor
from torchmetrics import Metric

from mclc.core.clicks import Box, Point
from mclc.metrics.counting import CURVE_THRESHOLDS, Counts, count, count_against_clicks


class DetectionCounts(Metric):
    """The counts behind every other metric, a row for each threshold.

    With `against_clicks`, each marked pixel of a mask is one target.
    """

    full_state_update = False
    is_differentiable = False
    counts: Tensor

    def __init__(self, thresholds: Sequence[float] = (0.5,), against_clicks: bool = False, **options: Any) -> None:
        super().__init__(**options)
        self.thresholds, self.against_clicks = tuple(thresholds), against_clicks
        self.add_state("counts", torch.zeros(len(thresholds), len(Counts._fields), dtype=torch.int64), "sum")

    def update(
        self,
        probabilities: Tensor,
        masks: Tensor,
        sizes: Sequence[Sequence[int]] | None = None,
        ignored: Tensor | None = None,
        boxes: Sequence[Mapping[Point, Box] | None] | None = None,
    ) -> None:
        """Count a batch.

        Args:
            probabilities: From 0 to 1, as (H, W), (N, H, W) or (N, 1, H, W).
            masks: The targets, in the same shape.
            sizes: Each frame's (height, width) before padding.
            ignored: Regions that are neither target nor background, in the same shape.
            boxes: Against clicks, each frame's boxes by their marked pixel. A hit anywhere in a box counts.

        Raises:
            ValueError: The shapes differ, or the predictions are logits.
        """
        probabilities, masks = _as_frames(probabilities), _as_frames(masks)
        if probabilities.shape != masks.shape:
            raise ValueError(f"predictions are {tuple(probabilities.shape)} but masks are {tuple(masks.shape)}")
        if probabilities.numel() and (probabilities.min() < 0 or probabilities.max() > 1):
            raise ValueError("predictions must be probabilities from 0 to 1; apply a sigmoid to logits")
        counter: Any = count_against_clicks if self.against_clicks else count
        truths = masks.numpy() if self.against_clicks else (masks > 0.5).numpy()
        regions = None if ignored is None else (_as_frames(ignored) > 0.5).numpy()
        for i, probability in enumerate(probabilities.numpy()):
            height, width = probability.shape if sizes is None else sizes[i]
            probability, truth = probability[:height, :width], truths[i, :height, :width]
            region = None if regions is None else regions[i, :height, :width]
            drawn = {"boxes": boxes[i]} if boxes and self.against_clicks else {}
            rows = [counter(probability > cut, truth, region, **drawn) for cut in self.thresholds]
            self.counts += self.counts.new_tensor(rows)

    def compute(self) -> Any:
        return self.counts.clone()

    def _figure(self, name: str) -> Tensor:
        values = [Counts(*row).figures()[name] for row in self.counts.tolist()]
        exact = torch.float32 if self.counts.device.type == "mps" else torch.float64  # Apple's GPUs have no float64
        return torch.tensor(values, dtype=exact, device=self.counts.device)


def _as_frames(batch: Tensor) -> Tensor:
    if not (batch.ndim in (2, 3) or (batch.ndim == 4 and batch.shape[1] == 1)):
        raise ValueError(f"expected (H, W), (N, H, W) or (N, 1, H, W), not {tuple(batch.shape)}")
    return batch.detach().cpu().float().reshape(-1, *batch.shape[-2:])


class _Figure(DetectionCounts):
    figure: ClassVar[str]
    higher_is_better = True

    def __init__(self, threshold: float = 0.5, **options: Any) -> None:
        super().__init__((threshold,), **options)

    def compute(self) -> Tensor:
        return self._figure(self.figure)[0]


class IoU(_Figure):
    """All intersections over all unions."""

    figure = "iou"


class NIoU(_Figure):
    """The mean IoU of the frames whose union is not empty."""

    figure = "niou"


class Pd(_Figure):
    """The share of targets that have a predicted centroid less than 3 pixels from their own."""

    figure = "pd"


class Fa(_Figure):
    """Pixels of unmatched predicted components over all pixels."""

    figure = "fa"
    higher_is_better = False


class Precision(_Figure):
    """The share of predicted components that match a target."""

    figure = "precision"


class Recall(Pd):
    """Another name for Pd."""


class F1(_Figure):
    """The harmonic mean of precision and recall, over targets."""

    figure = "f1"


class PixelF1(_Figure):
    """The F1 score over all pixels, also called Dice."""

    figure = "pixel_f1"


class PdFaCurve(DetectionCounts):
    """Computes (pd, fa, thresholds), each with one value a threshold."""

    def __init__(self, thresholds: Sequence[float] = CURVE_THRESHOLDS, **options: Any) -> None:
        super().__init__(thresholds, **options)

    def compute(self) -> tuple[Tensor, Tensor, Tensor]:
        pd = self._figure("pd")
        return pd, self._figure("fa"), pd.new_tensor(self.thresholds)
