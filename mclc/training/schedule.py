"""How far a run is, and its learning rate there."""

import math
from dataclasses import dataclass

from lightning import Trainer

from mclc.errors import require


@dataclass
class Schedule:
    """Counts steps as if the whole run had had its present batch size and number of devices.

    After a resume with others, the trainer's own step no longer says how far the run is.
    """

    warm_up: float
    steps: int = 0
    offset: int = 0  # what to add to the trainer's step

    def begin(self, trainer: Trainer) -> None:
        """Count the run's steps. Call it before any checkpoint is restored."""
        steps = trainer.estimated_stepping_batches
        require(0 <= steps < math.inf, "the schedule needs an end: set --trainer.max_epochs or --trainer.max_steps")
        self.steps, self.offset = int(steps), 0

    def place(self, trainer: Trainer, batch: int) -> None:
        """Align the schedule with the trainer's epoch and batch."""
        if trainer.max_epochs in (None, -1) or math.isinf(trainer.num_training_batches):
            return
        per_epoch = math.ceil(trainer.num_training_batches / trainer.accumulate_grad_batches)
        offset = trainer.current_epoch * per_epoch + batch // trainer.accumulate_grad_batches - trainer.global_step
        steps = per_epoch * (trainer.max_epochs or 0)
        ends_by_steps = 0 <= trainer.max_steps <= steps - offset
        self.steps, self.offset = (trainer.max_steps, 0) if ends_by_steps else (steps, offset)

    def done(self, global_step: int) -> int:
        """How many of `steps` are done at this step of the trainer."""
        return global_step + self.offset

    def is_over(self, global_step: int) -> bool:
        """Whether the last step is done."""
        return self.done(global_step) >= self.steps

    def share_of_peak(self, global_step: int) -> float:
        """The rate rises over the share `warm_up` of the steps, then falls to 0 along a cosine."""
        step, rising = self.done(global_step), round(self.warm_up * self.steps)
        if step < rising:
            return (step + 1) / rising
        progress = min((step - rising) / max(self.steps - rising, 1), 1)
        return (1 + math.cos(math.pi * progress)) / 2
