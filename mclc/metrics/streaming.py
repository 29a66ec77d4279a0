"""The metrics as torchmetrics, for any training loop and any number of processes."""

from collections.abc import Sequence
from typing import Any, ClassVar

import torch
from torch import Tensor
from torchmetrics import Metric

from mclc.metrics.counting import Counts, count, count_against_clicks

CURVE_THRESHOLDS = (0.001, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)


class Counting(Metric):
    """Keeps `Counts` for each threshold. With `against_clicks`, each marked pixel of a mask is one target."""

    full_state_update = False
    is_differentiable = False
    counts: Tensor

    def __init__(self, thresholds: Sequence[float] = (0.5,), against_clicks: bool = False, **options: Any) -> None:
        super().__init__(**options)
        self.thresholds, self.against_clicks = tuple(thresholds), against_clicks
        self.add_state("counts", torch.zeros(len(thresholds), len(Counts._fields), dtype=torch.int64), "sum")

    def update(self, probabilities: Tensor, masks: Tensor, sizes: Sequence[Sequence[int]] | None = None) -> None:
        """Both are (H, W), (N, H, W) or (N, 1, H, W). `sizes` gives each frame's (height, width) before padding."""
        probabilities, masks = _as_frames(probabilities), _as_frames(masks)
        if probabilities.shape != masks.shape:
            raise ValueError(f"predictions are {tuple(probabilities.shape)} but masks are {tuple(masks.shape)}")
        if probabilities.numel() and (probabilities.min() < 0 or probabilities.max() > 1):
            raise ValueError("predictions must be probabilities from 0 to 1; apply a sigmoid to logits")
        counter = count_against_clicks if self.against_clicks else count
        for i, (probability, mask) in enumerate(zip(probabilities.numpy(), (masks > 0.5).numpy(), strict=True)):
            height, width = mask.shape if sizes is None else sizes[i]
            probability, mask = probability[:height, :width], mask[:height, :width]
            self.counts += self.counts.new_tensor([counter(probability > cut, mask) for cut in self.thresholds])

    def compute(self) -> Any:
        return self.counts.clone()

    def _figure(self, name: str) -> Tensor:
        values = [Counts(*row).figures()[name] for row in self.counts.tolist()]
        return torch.tensor(values, dtype=torch.float64, device=self.counts.device)


def _as_frames(batch: Tensor) -> Tensor:
    if not (batch.ndim in (2, 3) or (batch.ndim == 4 and batch.shape[1] == 1)):
        raise ValueError(f"expected (H, W), (N, H, W) or (N, 1, H, W), not {tuple(batch.shape)}")
    return batch.detach().cpu().float().reshape(-1, *batch.shape[-2:])


class _Figure(Counting):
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


class PdFaCurve(Counting):
    """Computes (pd, fa, thresholds), each with one value a threshold."""

    def __init__(self, thresholds: Sequence[float] = CURVE_THRESHOLDS, **options: Any) -> None:
        super().__init__(thresholds, **options)

    def compute(self) -> tuple[Tensor, Tensor, Tensor]:
        pd = self._figure("pd")
        return pd, self._figure("fa"), pd.new_tensor(self.thresholds)
