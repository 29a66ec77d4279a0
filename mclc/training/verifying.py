"""At the end of a run on clips, the verifier is tuned on the user's own tracks."""

import math
from collections.abc import Iterator
from copy import deepcopy
from itertools import groupby
from typing import Any

import numpy as np
from lightning import Callback, Trainer

from mclc.datamodules.base import DataModule, run_seed
from mclc.datamodules.evaluation import Frames, Sample
from mclc.datasets.splitting import unit_hash
from mclc.frames.names import folder_of, sequence_order
from mclc.motion.channels import LOOK_BACK
from mclc.pipeline.predictor import Predictor, sighted
from mclc.support.progress import progress
from mclc.support.threads import compute_threads
from mclc.tracking import learning
from mclc.tracking.candidates import Candidates
from mclc.tracking.examples import CLUTTER, TARGET, UNKNOWN, Example, Labelled, examples_of
from mclc.tracking.tracker import DELAY, seconds_of
from mclc.training.averaging import MovingAverage
from mclc.training.gathering import gather

MOST_PIXELS = 2**28  # that are searched for training: about 3000 frames of 320x256. Validation gets half
STEPS, LEARNING_RATE = 120, 5e-4


class VerifierTuning(Callback):
    """Keeps the tuned verifier only if it makes clearly fewer mistakes on the validation frames."""

    def __init__(self, data: DataModule, average: MovingAverage | None) -> None:
        self._data, self._average = data, average

    def on_train_batch_end(self, trainer: Trainer, pl_module: Any, *step: Any) -> None:
        """After the last step, before the last validation and checkpoint."""
        data = self._data
        is_possible = not (
            data.training_frames.are_stills or data.splits.validates_on_training_frames or data.loading.resize
        )
        if not (is_possible and pl_module.schedule.is_over(trainer.global_step)):
            return
        source: Any = self._average.averaged if self._average else pl_module
        tuned = self._tuned(pl_module.predictor(source.network)) if trainer.is_global_zero else None
        pl_module.verifier_weights = gather(tuned)[0] or pl_module.verifier_weights

    def _tuned(self, predictor: Predictor) -> dict[str, Any] | None:
        validation = self._examples(predictor, self._data.splits.validation, MOST_PIXELS // 2)
        before = learning.mistakes(predictor.verifier, validation)
        if not is_clear_gain(before, 0):
            return None
        training = self._examples(predictor, self._data.splits.train, MOST_PIXELS)
        if not any((track.labels[: learning.LONGEST] != UNKNOWN).any() for track in training):
            return None
        tuned = learning.train(
            deepcopy(predictor.verifier), training, STEPS, LEARNING_RATE, np.random.default_rng(run_seed())
        )
        tuned.is_tuned.fill_(True)
        after = learning.mistakes(tuned, validation)
        is_kept = is_clear_gain(before, after)
        outcome = "kept" if is_kept else "dropped"
        print(f"\nTuning takes the verifier's validation mistakes from {before} to {after}, and is {outcome}.")
        return tuned.state_dict() if is_kept else None

    def _examples(self, predictor: Predictor, ids: list[str], budget: int) -> list[Example]:
        dataset, labelled = self._data.dataset, set(ids)
        frames = Frames(self._data.labels, ids, "clicks", None, (0, 1))
        found = []
        for window in progress(list(self._windows(ids, budget)), "Tuning the verifier"):
            clip = []
            for (origin, frame), probability in predictor.maps(dataset.inputs(window, True), compute_threads()):
                candidates = predictor.candidates(frame, sighted(frame, probability), 0.5)
                labels = np.full(len(candidates), UNKNOWN)
                if origin.id in labelled:
                    sample = Sample(frames, origin.id, counted=True)
                    sample.pixels = frame.pixels
                    labels = labels_of(candidates, sample)
                clip.append(Labelled(candidates, seconds_of(origin.moment), labels))
            found += examples_of(clip, predictor.settings.linking)
        return found

    def _windows(self, ids: list[str], budget: int) -> Iterator[list[str]]:
        """Runs of frames round as many of the labelled ones as the budget allows."""
        dataset = self._data.dataset
        chosen: set[str] = set()
        for id_ in sorted(filter(dataset.sequence_of, ids), key=unit_hash):
            number = dataset.number_of(id_)
            new = set(dataset.sequence_of(id_)[max(number - LOOK_BACK, 0) : number + DELAY + 1]) - chosen
            budget -= len(new) * math.prod(dataset.layout.images[id_].shape())
            chosen |= new
            if budget < 0:
                break
        in_order = enumerate(sorted(chosen, key=sequence_order))
        for _, run in groupby(in_order, lambda pair: (folder_of(pair[1]), dataset.number_of(pair[1]) - pair[0])):
            yield [id_ for _, id_ in run]


def labels_of(candidates: Candidates, sample: Sample) -> np.ndarray:
    """Each click takes the surest candidate that hits it. What lies in an ignored region is unknown."""
    matching = sample.match_marks(candidates.parts)
    labels = np.where(matching.false_areas > 0, CLUTTER, UNKNOWN)
    for hits in matching.hits:
        labels[hits] = np.where(labels[hits] == TARGET, TARGET, CLUTTER)
        free = hits[labels[hits] != TARGET]
        labels[free[np.argsort(-candidates.features["logit"][free])[:1]]] = TARGET
    return labels


def is_clear_gain(before: int, after: int) -> bool:
    """Beyond the noise of a count."""
    return before - after > 2 * math.sqrt(before)
