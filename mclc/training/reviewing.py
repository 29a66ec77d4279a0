"""A few times a run, the detector looks at its own training frames: to mine its mistakes and to evolve the labels."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from lightning import Callback, LightningModule, Trainer

from mclc.datamodules.frames import TrainingFrames, paint
from mclc.datamodules.mining_state import MiningState
from mclc.datasets.splitting import unit_hash
from mclc.errors import warn
from mclc.inference.network import NetworkPredictor
from mclc.inference.preprocessing import Place
from mclc.pseudo.labeller import Target
from mclc.supervision.evolution import evolve
from mclc.training.gathering import gather, gather_by_frame
from mclc.training.mining import mistakes
from mclc.training.recipe import Recipe

MINED_PIXELS = 2**25  # a review, however large the set
EVOLVED_PIXELS = 2**16  # of labels, likewise: one or two thousand targets
WINDOW = 1024  # of a larger frame, a review mines one such square
EVOLVE_FROM = 0.4  # of the run; before that the detector knows less than the labeller


class Reviewing(Callback):
    """Writes `state`, which the next epochs' crops follow.

    Args:
        recipe: Says what to do, and how often.
        state: Shared with the data loader. Checkpoints keep it, so a resumed run goes on alike.
        frames: Gives the training frames, once they are known.
        predictor: Gives the detector as it is now.
    """

    def __init__(
        self,
        recipe: Recipe,
        state: MiningState,
        frames: Callable[[], TrainingFrames],
        predictor: Callable[[], NetworkPredictor],
    ) -> None:
        self.recipe, self.state = recipe, state
        self._frames, self._predictor = frames, predictor
        self._targets: dict[str, list[Target]] = {}
        state.mined_share = recipe.mining

    @property
    def evolves(self) -> bool:
        """True masks are left alone, and so are resized ones, which no labeller has seen."""
        frames = self._frames()
        return bool(self.recipe.evolution) and not (
            frames.labels.labeller.needs_true_masks or frames.preprocessing.resize
        )

    def state_dict(self) -> dict[str, Any]:
        return self.state.state_dict()

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.state.load_state_dict(state_dict)

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.max_epochs == 1 and trainer.is_global_zero:
            warn("mining and label evolution happen between epochs, and this run has only one")
        self._step_before = trainer.global_step

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        steps, parts = trainer.estimated_stepping_batches, self.recipe.reviews + 1
        review = int(trainer.global_step * parts // steps)
        is_due = review > self._step_before * parts // steps and trainer.global_step < steps
        self._step_before = trainer.global_step
        if not is_due:
            return
        frames, predictor = self._frames(), self._same_in_all_processes(self._predictor())
        place = trainer.global_rank, trainer.world_size
        if self.evolves and trainer.global_step >= EVOLVE_FROM * steps:
            chosen = _in_turn(frames, review, lambda id_: len(frames.info(id_).target_pixels), EVOLVED_PIXELS)
            outlines = {id_: self._evolve(frames, id_, predictor) for id_ in _share(chosen, *place)}
            self.state.evolved_masks |= gather_by_frame(outlines)
        if self.recipe.mining:
            chosen = _in_turn(
                frames, review, lambda id_: np.minimum(frames.info(id_).shape, WINDOW).prod(), MINED_PIXELS
            )
            found = {id_: self._mine(frames, id_, predictor, review) for id_ in _share(chosen, *place)}
            for id_, spots in gather_by_frame(found).items():
                self.state.add_hard_examples(id_, spots)

    @staticmethod
    def _same_in_all_processes(predictor: NetworkPredictor) -> NetworkPredictor:
        """Each process has batch statistics of its own."""
        weights = {name: value.cpu() for name, value in predictor.network.state_dict().items()}
        predictor.network.load_state_dict(gather(weights)[0])
        return predictor

    def _evolve(self, frames: TrainingFrames, id_: str, predictor: NetworkPredictor) -> np.ndarray:
        if id_ not in self._targets:  # the cache of masks holds no probabilities
            self._targets[id_] = frames.labels.get(id_, use_cache=False).targets

        def look(place: Place) -> np.ndarray:
            return predictor.from_all_sides(frames.image(id_, place))

        return np.argwhere(evolve(self._targets[id_], frames.info(id_).shape, look, self.recipe.evolution))

    def _mine(self, frames: TrainingFrames, id_: str, predictor: NetworkPredictor, review: int) -> np.ndarray:
        info = frames.info(id_)
        top, left = (int(unit_hash(review, id_, axis) * max(info.shape[axis] - WINDOW + 1, 1)) for axis in (0, 1))
        place: Place = np.s_[top : top + WINDOW, left : left + WINDOW]
        image = frames.image(id_, place)
        mirrored = ((), (-2,), (-1,), (-2, -1))[review % 4]  # each view brings out other mistakes
        probability = np.flip(predictor.run(torch.flip(image, mirrored)[None])[0], mirrored)
        mask = paint(info.target_pixels, (top, left), image.shape[1:])
        return mistakes(probability, mask, info.ignored(place)) + (top, left, 0)


def _in_turn(frames: TrainingFrames, review: int, cost: Callable[[str], int], budget: int) -> Iterator[str]:
    """As many frames as the budget allows. Each review starts elsewhere in one fixed round, so all get their turn."""
    start = review * 0.618 % 1  # the golden ratio spreads any number of starts evenly
    for id_ in sorted(frames.ids, key=lambda id_: (unit_hash("review", id_) - start) % 1):
        if budget <= 0:
            return
        budget -= cost(id_)
        yield id_


def _share(ids: Iterator[str], rank: int, world_size: int) -> list[str]:
    return sorted(ids)[rank::world_size]
