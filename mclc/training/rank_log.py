"""Collecting the figures of a validation or a test that span all thresholds."""

from pathlib import Path
from typing import Any

import numpy as np
from lightning import Callback, Trainer

from mclc.core.components import Components
from mclc.datamodules.evaluation import Sample
from mclc.files.table import Table
from mclc.metrics.matching import areas_outside
from mclc.metrics.ranking import BoxRanking, PixelRanking
from mclc.training.gathering import gather


class RankLog(Callback):
    """The pixels' figures take true masks. The boxes' take those, or a labelled box on every target."""

    def __init__(self) -> None:
        self._pixels, self._boxes, self._has_boxes = PixelRanking(), BoxRanking(), True

    def on_validation_batch_end(self, trainer: Trainer, module: Any, scored: Any, sample: Sample, *_: Any) -> None:
        if scored is None:
            return
        if sample.truth == "masks" and scored.probability is not None:
            self._pixels.add(scored.probability, sample.mask, sample.ignored)
        if sample.truth == "masks":
            true = Components.of(sample.mask).boxes
        else:
            true = np.reshape(list(sample.marks.boxes.values()), (-1, 4))
            self._has_boxes &= len(true) == len(sample.marks.clicks)
        found = scored.found[module.threshold]
        is_ignored = 2 * areas_outside(found.parts, sample.ignored) <= found.parts.areas
        self._boxes.add(sample.id, found.parts.boxes, found.confidences, true, is_ignored)

    def on_validation_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        (self._pixels, self._boxes, self._has_boxes), *others = gather((self._pixels, self._boxes, self._has_boxes))
        for pixels, boxes, has_boxes in others:
            self._pixels.merge(pixels)
            self._boxes.merge(boxes)
            self._has_boxes &= has_boxes
        if not self._has_boxes:
            self._boxes = BoxRanking()

    on_test_batch_end = on_validation_batch_end  # type: ignore[assignment]
    on_test_epoch_end = on_validation_epoch_end

    @property
    def figures(self) -> dict[str, float]:
        return self._pixels.figures() | self._boxes.figures()

    def write_curves(self, folder: Path, stem: str) -> None:
        for kind, curve in (("pixel", self._pixels.curve()), ("box", self._boxes.curve())):
            path = folder / f"{stem}_{kind}_curve.csv"
            if curve:
                rows = [[f"{value:.9g}" for value in row] for row in zip(*curve.values(), strict=True)]
                Table(list(curve), rows).write(path, or_beside=True)
            else:  # an earlier test's would pass for this one's
                path.unlink(missing_ok=True)
