"""The one LightningModule that learns. It hosts any backbone: batches in, loss and metrics out."""

import math
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from mclc.datamodules.evaluation import Sample
from mclc.errors import require
from mclc.inference.network import NetworkPredictor
from mclc.inference.preprocessing import Preprocessing
from mclc.models import losses
from mclc.models.network import Network, xavier_initialise
from mclc.support.hardware import without_autocast
from mclc.training.optimisers import cosine_schedule, make_optimiser
from mclc.training.recipe import Recipe
from mclc.training.scoring import Scoring

RECOMPUTE_FROM_PIXELS = 2**21  # in a batch; DNANet would need over 16 GB from here on
SLS_WARM_UP_EPOCHS = 6
CHECK_LOSS_EVERY = 50  # steps; reading a value makes the processor wait for a GPU


class Detector(Scoring):
    """Trains a backbone on crops, and scores it on whole frames.

    Args:
        backbone: From normalised frames to logits.
        recipe: The loss, optimiser and schedule. By default the paper's.
    """

    def __init__(self, backbone: nn.Module, recipe: Recipe | None = None) -> None:
        super().__init__()
        self.recipe = recipe or Recipe()
        if self.recipe.xavier:
            xavier_initialise(backbone)
        self.network = Network(backbone, self.recipe.output_bias, self.recipe.flip_averaging).channels_last()
        self.preprocessing: Preprocessing | None = None
        self._predictor: NetworkPredictor | None = None
        self._unchecked_losses: list[Tensor] = []

    def settle_preprocessing(self, offered: Preprocessing, measure: Callable[[], dict[str, float]]) -> Preprocessing:
        """The data says its polarity and size. Its deviations count only if this detector has learnt none before."""
        if self.preprocessing:
            deviations, by_range = self.preprocessing.deviations, self.preprocessing.by_range
        else:
            by_range = getattr(self.network.backbone, "scales_by_range", False)
            deviations = {} if by_range else measure()
        motion = offered.motion and self.network.takes_motion
        self.preprocessing = replace(offered, deviations=deviations, by_range=by_range, motion=motion)
        return self.preprocessing

    def on_fit_start(self) -> None:
        """Compile, if the recipe says so."""
        if self.recipe.compile:
            self.network.backbone.compile()

    def forward(self, images: Tensor) -> Tensor:
        """Normalised frames (n, channels, height, width) to logits (n, 1, height, width)."""
        return self.network(images)

    def loss(self, images: Tensor, masks: Tensor) -> Tensor:
        """The loss of a batch. Masks are 1 on targets, 0 on background, and `losses.IGNORED` elsewhere."""
        recompute = self.recipe.checkpointing
        self.network.recompute_activations(masks.numel() >= RECOMPUTE_FROM_PIXELS if recompute is None else recompute)
        outputs, masks = losses.without_ignored(self.network.outputs(images), masks)
        combine = getattr(self.network.backbone, "loss", losses.deep_supervision)
        with without_autocast(images.device):
            return combine(outputs, masks, self._criterion)

    def _criterion(self, logits: Tensor, masks: Tensor) -> Tensor:
        if self.recipe.loss == "SoftIoU":
            loss = losses.soft_iou(logits, masks)
        elif self.current_epoch < SLS_WARM_UP_EPOCHS:
            loss = losses.per_image_iou(logits, masks)
        else:
            loss = losses.scale_and_location(logits, masks)
        if self.recipe.cross_entropy:
            loss = loss + self.recipe.cross_entropy * functional.binary_cross_entropy_with_logits(logits, masks)
        return loss

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        """The loss, which stays on its device."""
        loss = self.loss(*batch)
        self.log("train/loss", loss, on_step=True, on_epoch=True, batch_size=1)
        self._unchecked_losses.append(loss.detach())
        if len(self._unchecked_losses) >= CHECK_LOSS_EVERY:
            self._require_finite_losses()
        return loss

    def on_train_epoch_end(self) -> None:
        """This comes before any checkpoint is written."""
        self._require_finite_losses()

    def _require_finite_losses(self) -> None:
        recent, self._unchecked_losses = self._unchecked_losses, []
        require(
            not recent or torch.stack(recent).isfinite().all(),
            f"the loss is not finite by step {self.global_step}. "
            "Lower --detector.learning_rate, or try --trainer.precision 32",
        )

    def configure_optimizers(self) -> Any:
        """The recipe's optimiser, on a cosine that is stepped with every batch."""
        steps = self.trainer.estimated_stepping_batches
        require(
            math.isfinite(steps) and steps >= 0,
            "the schedule needs an end: set --trainer.max_epochs or --trainer.max_steps",
        )
        fused = self.device.type in ("cpu", "cuda") and not self.trainer.gradient_clip_val
        optimiser = make_optimiser(self.network.parameters(), self.recipe, fused)
        schedule = cosine_schedule(optimiser, int(steps), self.recipe.warm_up)
        return {
            "optimizer": optimiser,
            "lr_scheduler": {"scheduler": schedule, "interval": "step", "name": "train/learning_rate"},
        }

    def probability(self, sample: Sample) -> np.ndarray:
        """As `mclc predict` would give it."""
        # Made here and not at the epoch's start: only now has DDP given every process the same batch statistics.
        if self._predictor is None:
            assert self.preprocessing
            self._predictor = NetworkPredictor(self.network.for_inference(), self.preprocessing, self.device)
        return self._predictor.probability(sample.frame)

    def on_validation_epoch_end(self) -> None:
        """The next validation is of other weights."""
        self._predictor = None
        super().on_validation_epoch_end()

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """Weights mean nothing without their preprocessing."""
        assert self.preprocessing
        checkpoint["preprocessing"] = asdict(self.preprocessing)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """The reverse of `on_save_checkpoint`."""
        self.preprocessing = Preprocessing(**checkpoint["preprocessing"])
