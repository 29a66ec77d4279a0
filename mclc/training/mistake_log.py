"""Collecting the mistakes of a validation or a test, those of its tracks included."""

from functools import cache
from typing import Any

import numpy as np
from lightning import Callback, Trainer

from mclc.datamodules.evaluation import Sample
from mclc.datasets.base import Dataset
from mclc.frames.names import folder_of
from mclc.frames.pictures import resize_values
from mclc.metrics.identities import TrackedTargets
from mclc.metrics.matching import Matching
from mclc.reports.mistakes import Mistakes
from mclc.training.gathering import gather


class MistakeLog(Callback):
    """When the stage has ended, `mistakes` and `tracked` are those of all processes."""

    def __init__(self, dataset: Dataset) -> None:
        self.mistakes = Mistakes()
        self.tracked: list[TrackedTargets] = []
        self._dataset = dataset
        self._numbers = cache(lambda name: {id_: number for number, id_ in enumerate(dataset.sequences[name])})

    def on_validation_batch_end(self, trainer: Trainer, module: Any, probability: Any, sample: Sample, *_: Any) -> None:
        if probability is None:
            return
        matching = sample.match(probability > module.threshold)
        pixels = resize_values(sample.pixels, sample.mask.shape)
        clip = self._dataset.clip_of(sample.id)
        self.mistakes.add(sample.id, pixels, probability, module.threshold, sample.mask, matching, clip)
        if sample.tracks is not None:
            number = self._numbers(folder_of(sample.id))[sample.id]
            self.tracked.append(
                TrackedTargets(clip, number, matching.targets[:, :2], _tracks_that_hit(matching, sample.tracks))
            )

    def on_validation_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        shares, self.mistakes = gather(self.mistakes), Mistakes()
        for share in shares:
            self.mistakes.merge(share)
        self.tracked = [frame for share in gather(self.tracked) for frame in share]

    on_test_batch_end = on_validation_batch_end  # type: ignore[assignment]
    on_test_epoch_end = on_validation_epoch_end


def _tracks_that_hit(matching: Matching, painted: np.ndarray) -> np.ndarray:
    """The track that found each target, or 0."""
    parts = matching.found
    tracks = np.zeros(len(parts.areas) + 1, dtype=int)  # a missed target's partner is -1, the last entry
    tracks[parts.numbers] = painted[parts.pixel_rows, parts.pixel_columns]
    return tracks[matching.partners]
