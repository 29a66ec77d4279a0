"""A few times a run, the detector looks at its own training frames: to mine its mistakes and to evolve the labels."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import torch
from lightning import Callback, LightningModule, Trainer

from mclc.datamodules.base import DataModule
from mclc.datamodules.frames import TrainingFrames, paint
from mclc.datasets.splitting import unit_hash
from mclc.errors import warn
from mclc.motion.channels import Place
from mclc.pipeline.network import NetworkPredictor
from mclc.pseudo.labeller import Target
from mclc.supervision.evolution import evolve, views_of
from mclc.support.hardware import one_thread_each
from mclc.support.threads import compute_threads, parallel_map
from mclc.training.averaging import MovingAverage
from mclc.training.gathering import gather, gather_by_frame
from mclc.training.hard_examples import mistakes
from mclc.training.recipe import Recipe

MINED_PIXELS = 2**25  # a pass, however large the set
EVOLVED_PIXELS = 2**16  # of labels, likewise: one or two thousand targets
WINDOW = 1024  # of a larger frame, a pass mines one such square
EVOLVE_FROM = 0.4  # of the run; before that the detector knows less than the labeller


class MiningAndEvolution(Callback):
    """Writes `data.mining`, which the next epochs' crops follow. Checkpoints keep it, for resuming.

    Args:
        recipe: Says what to do, and how often.
        data: The training frames.
        average: If there is one, its weights are the ones that look at the frames.
    """

    def __init__(self, recipe: Recipe, data: DataModule, average: MovingAverage | None) -> None:
        self.recipe, self.data, self.state, self._average = recipe, data, data.mining, average
        self._targets: dict[str, list[Target]] = {}
        self.state.mined_share, self.state.hard_examples, self.state.evolved_masks = recipe.mining, {}, {}

    @property
    def evolves(self) -> bool:
        """True masks are left alone, and so are resized ones, which no labeller has seen."""
        is_fixed = self.data.labels.labeller.needs_true_masks or self.data.loading.resize
        return bool(self.recipe.evolution) and not is_fixed

    def state_dict(self) -> dict[str, Any]:
        return self.state.state_dict()

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.state.load_state_dict(state_dict)

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.max_epochs == 1 and trainer.is_global_zero:
            warn("mining and label evolution happen between epochs, and this run has only one")
        self._step_before = trainer.global_step

    def on_train_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        steps, parts = pl_module.schedule.steps, self.recipe.mining_passes + 1
        before, done = map(pl_module.schedule.done, (self._step_before, trainer.global_step))
        turn, self._step_before = done * parts // steps, trainer.global_step
        if turn == before * parts // steps or done >= steps:
            return
        frames, predictor = self.data.training_frames, self._predictor(pl_module)
        place = trainer.global_rank, trainer.world_size
        if self.evolves and done >= EVOLVE_FROM * steps:
            chosen = _in_turn(frames, turn, lambda id_: len(frames.info(id_).target_pixels), EVOLVED_PIXELS)
            labelled = self._with_targets(frames, _share(chosen, *place))
            masks = _for_each(predictor, lambda id_: self._evolve(frames, id_, predictor), labelled)
            self.state.evolved_masks |= gather_by_frame(masks)
        if self.recipe.mining:
            chosen = _in_turn(frames, turn, lambda id_: np.minimum(frames.info(id_).shape, WINDOW).prod(), MINED_PIXELS)
            found = _for_each(predictor, lambda id_: self._mine(frames, id_, predictor, turn), _share(chosen, *place))
            for id_, examples in gather_by_frame(found).items():
                self.state.add_hard_examples(id_, examples)

    def _predictor(self, module: Any) -> NetworkPredictor:
        source: Any = self._average.averaged if self._average else module
        network = source.network.for_inference().to(module.device)
        # Each process has batch statistics of its own, so all take the first one's.
        network.load_state_dict(gather({name: value.cpu() for name, value in network.state_dict().items()})[0])
        return NetworkPredictor(network, self.data.training_frames.preprocessing, module.device)

    def _with_targets(self, frames: TrainingFrames, ids: list[str]) -> Iterator[str]:
        """Each id, once its targets are known. Not every labeller can be called from several threads."""
        for id_ in ids:
            if id_ not in self._targets:  # the cache of masks holds no probabilities
                self._targets[id_] = frames.labels.get(id_, use_cache=False).targets
            yield id_

    def _evolve(self, frames: TrainingFrames, id_: str, predictor: NetworkPredictor) -> np.ndarray:
        image_of, shape = partial(frames.image, id_), frames.info(id_).shape
        return np.argwhere(evolve(self._targets[id_], shape, views_of(predictor, image_of), self.recipe.evolution))

    def _mine(self, frames: TrainingFrames, id_: str, predictor: NetworkPredictor, turn: int) -> np.ndarray:
        info = frames.info(id_)
        top, left = (int(unit_hash(turn, id_, axis) * max(info.shape[axis] - WINDOW + 1, 1)) for axis in (0, 1))
        place: Place = np.s_[top : top + WINDOW, left : left + WINDOW]
        image = frames.image(id_, place)
        mirrored = ((), (-2,), (-1,), (-2, -1))[turn % 4]  # each view brings out other mistakes
        probability = np.flip(predictor.probabilities(torch.flip(image, mirrored)[None])[0], mirrored)
        mask = paint(info.target_pixels, (top, left), image.shape[1:])
        return mistakes(probability, mask, info.ignored(place)) + (top, left, 0)


def _for_each(
    predictor: NetworkPredictor, look: Callable[[str], np.ndarray], ids: Iterable[str]
) -> dict[str, np.ndarray]:
    """By frame. Each core takes frames of its own, since a window round a target is too small to share."""
    threads = compute_threads() if predictor.device.type == "cpu" else 1
    with one_thread_each():
        return dict(parallel_map(lambda id_: (id_, look(id_)), ids, threads))


def _in_turn(frames: TrainingFrames, turn: int, cost: Callable[[str], int], budget: int) -> Iterator[str]:
    """As many frames as the budget allows. Each pass starts elsewhere in one fixed round, so all get their turn."""
    start = turn * 0.618 % 1  # the golden ratio spreads any number of starts evenly
    for id_ in sorted(frames.ids, key=lambda id_: (unit_hash("mining", id_) - start) % 1):
        if budget <= 0:
            return
        budget -= cost(id_)
        yield id_


def _share(ids: Iterator[str], rank: int, world_size: int) -> list[str]:
    return sorted(ids)[rank::world_size]
