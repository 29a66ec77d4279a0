"""The one LightningModule. It hosts any backbone."""

import math
from dataclasses import asdict, replace
from typing import Any

import torch
from lightning import LightningModule
from torch import Tensor, nn
from torch.nn import functional

from mclc.errors import UserError, require
from mclc.inference.predictor import Predictor
from mclc.inference.preprocessing import Preprocessing
from mclc.metrics.counting import Counts
from mclc.metrics.streaming import CURVE_THRESHOLDS, Counting
from mclc.models import losses
from mclc.models.network import Network, xavier_initialise
from mclc.reports.figures import name_figures
from mclc.training.recipe import Recipe

RECOMPUTE_FROM_PIXELS = 2**21  # in a batch; DNANet would need over 16 GB from here on
SLS_WARM_UP_EPOCHS = 6


class Detector(LightningModule):
    def __init__(self, backbone: nn.Module, recipe: Recipe | None = None) -> None:
        super().__init__()
        self.recipe = recipe or Recipe()
        if self.recipe.xavier:
            xavier_initialise(backbone)
        self.network = Network(backbone, self.recipe.output_bias, self.recipe.flip_averaging).channels_last()
        self.preprocessing: Preprocessing | None = None
        self.figures: dict[str, float] = {}  # of the last validation or test
        self.curve: list[dict[str, float]] = []
        self.predicts_nothing = False
        self.log_suffix = ""  # keeps the figures on another data set apart
        self.counting = Counting()
        self._predictor: Predictor | None = None

    def setup(self, stage: str) -> None:
        data = self.trainer.datamodule  # type: ignore[attr-defined]
        known = self.preprocessing or (data.preprocessing if stage == "fit" else Preprocessing())
        self.preprocessing = replace(known, black_hot=data.dataset.black_hot, resize=data.loading.resize)

    def on_fit_start(self) -> None:
        if self.recipe.compile:
            self.network.backbone.compile()

    def forward(self, images: Tensor) -> Tensor:
        return self.network(images)

    def loss(self, images: Tensor, masks: Tensor) -> Tensor:
        automatic = images.numel() >= RECOMPUTE_FROM_PIXELS
        self.network.recompute_activations(
            automatic if self.recipe.checkpointing is None else self.recipe.checkpointing
        )
        outputs = self.network.outputs(images)
        with torch.autocast(images.device.type, enabled=False):
            return getattr(self.network.backbone, "loss", losses.deep_supervision)(outputs, masks, self._criterion)

    def _criterion(self, logits: Tensor, masks: Tensor) -> Tensor:
        if self.recipe.loss == "SoftIoU":
            loss = losses.soft_iou(logits, masks)
        else:
            loss = (losses.per_image_iou if self.current_epoch < SLS_WARM_UP_EPOCHS else losses.scale_and_location)(
                logits, masks
            )
        if self.recipe.cross_entropy:
            loss = loss + self.recipe.cross_entropy * functional.binary_cross_entropy_with_logits(logits, masks)
        return loss

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        loss = self.loss(*batch)
        if not loss.isfinite():
            raise UserError(
                f"the loss is not finite at step {self.global_step}. "
                "Lower --detector.learning_rate, or try --trainer.precision 32"
            )
        self.log("train/loss", loss, prog_bar=True, on_step=True, on_epoch=True, batch_size=len(batch[0]))
        return loss

    def configure_optimizers(self) -> Any:
        recipe, steps = self.recipe, self.trainer.estimated_stepping_batches
        require(
            math.isfinite(steps) and steps >= 0,
            "the schedule needs an end: set --trainer.max_epochs or --trainer.max_steps",
        )
        options: dict[str, Any] = (
            {"fused": self.device.type in ("cpu", "cuda") and not self.trainer.gradient_clip_val}
            if recipe.optimizer == "AdamW"
            else {}
        )
        optimizer = getattr(torch.optim, recipe.optimizer)(
            self.network.parameters(), recipe.learning_rate, weight_decay=recipe.weight_decay, **options
        )
        rising = round(recipe.warm_up * steps)

        def share_of_peak(step: int) -> float:
            if step < rising:
                return (step + 1) / rising
            return (1 + math.cos(math.pi * min((step - rising) / max(steps - rising, 1), 1))) / 2

        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, share_of_peak)
        return {
            "optimizer": optimizer,
            "lr_scheduler": {"scheduler": schedule, "interval": "step", "name": "train/learning_rate"},
        }

    @property
    def final_evaluation(self) -> bool:
        """Only then are the curve and the pictures worth their time."""
        return self.trainer.state.fn != "fit" or self.global_step >= self.trainer.estimated_stepping_batches

    def on_validation_epoch_start(self) -> None:
        self._truth = self.trainer.datamodule.truth(self.trainer.state.fn)  # type: ignore[attr-defined]
        self.counting = Counting(CURVE_THRESHOLDS if self.final_evaluation else (0.5,), self._truth == "clicks").to(
            self.device
        )

    def validation_step(self, sample: Any) -> Any:
        if not sample.counted:
            return None
        assert self.preprocessing
        # Made here and not at the epoch's start: only now has DDP given every process the same batch statistics.
        self._predictor = self._predictor or Predictor(self.network.for_inference(), self.preprocessing, self.device)
        probability = self._predictor.probability(sample.pixels)
        self.counting.update(torch.from_numpy(probability), torch.tensor(sample.mask))
        return probability

    def on_validation_epoch_end(self) -> None:
        rows = zip(self.counting.thresholds, self.counting.compute().tolist(), strict=True)
        by_threshold = {threshold: Counts(*row).figures() for threshold, row in rows}
        self.figures, self._predictor = name_figures(by_threshold[0.5], self._truth), None
        self.curve = [
            {"threshold": cut, "pd": figures["pd"], "fa": figures["fa"]} for cut, figures in by_threshold.items()
        ]
        self.predicts_nothing = not (by_threshold[0.5]["pd"] or by_threshold[0.5]["false_alarms"])
        for name, value in self.figures.items():
            self.log(
                f"{'test' if self.trainer.testing else 'val'}{self.log_suffix}/{name}",
                float(value),
                prog_bar=name.endswith(("_iou", "pd")) or name == "iou",
            )

    def on_test_epoch_start(self) -> None:
        self.on_validation_epoch_start()

    def test_step(self, sample: Any) -> Any:
        return self.validation_step(sample)

    def on_test_epoch_end(self) -> None:
        self.on_validation_epoch_end()

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        assert self.preprocessing
        checkpoint["preprocessing"] = asdict(self.preprocessing)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.preprocessing = Preprocessing(**checkpoint["preprocessing"])
