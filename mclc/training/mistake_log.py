"""Collecting the mistakes of a validation or a test, those of its tracks included."""

from typing import Any

import numpy as np
from lightning import Callback, Trainer

from mclc.core.detections import Detections
from mclc.core.tracks import USUAL_RATE
from mclc.datamodules.evaluation import Sample
from mclc.datasets.base import Dataset
from mclc.frames.pictures import resize_values
from mclc.metrics.identities import TrackedFrame
from mclc.reports.mistakes import Mistakes
from mclc.training.gathering import gather
from mclc.training.scoring import Scored


class MistakeLog(Callback):
    """When the stage has ended, `mistakes` and `tracked` are those of all processes."""

    def __init__(self, dataset: Dataset) -> None:
        self.mistakes = Mistakes()
        self.tracked: list[TrackedFrame] = []
        self._dataset = dataset

    def on_validation_batch_end(self, trainer: Trainer, module: Any, scored: Any, sample: Sample, *_: Any) -> None:
        if scored is None:
            return
        found, pixels = scored.found[module.threshold], resize_values(sample.pixels, sample.shape)
        clip = self._dataset.clip_of(sample.id)
        self.mistakes.add(sample.id, pixels, found, scored.probability, sample.mask, sample.match(found.parts), clip)
        if module.track:
            self.tracked.append(self._tracked(sample, scored, found))

    def _tracked(self, sample: Sample, scored: Scored, found: Detections) -> TrackedFrame:
        matching = sample.match_marks(found.parts)
        hits = np.zeros((len(matching.targets), len(found)), bool)
        for row, columns in zip(hits, matching.hits, strict=True):
            row[columns] = True
        counts = hits.any(axis=0) | (matching.false_areas > 0)  # one in an ignored region does not
        true = [sample.marks.clicks[x, y].track for y, x in matching.targets[:, :2].astype(int).tolist()]
        seconds = 1 / (self._dataset.layout.images[sample.id].source.frame_rate or USUAL_RATE)
        origin = scored.origin
        return TrackedFrame(
            origin.sequence, origin.moment.number, seconds, true, found.tracks[counts].tolist(), hits[:, counts]
        )

    def on_validation_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        shares, self.mistakes = gather(self.mistakes), Mistakes()
        for share in shares:
            self.mistakes.merge(share)
        self.tracked = [frame for share in gather(self.tracked) for frame in share]

    on_test_batch_end = on_validation_batch_end  # type: ignore[assignment]
    on_test_epoch_end = on_validation_epoch_end
