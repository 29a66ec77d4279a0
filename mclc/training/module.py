"""The one LightningModule that learns. It hosts any backbone: batches in, loss and metrics out."""

import json
import secrets
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import torch
from lightning import Callback
from torch import Tensor, nn
from torch.nn import functional
from torch.optim.lr_scheduler import LambdaLR

from mclc import checkpoints
from mclc.checkpoints.run import locate
from mclc.datamodules.base import DataModule
from mclc.errors import UserError, require
from mclc.models import losses
from mclc.models.imagenet import load_encoder
from mclc.models.network import Network, xavier_initialise
from mclc.pipeline.network import NetworkPredictor
from mclc.pipeline.preprocessing import Preprocessing
from mclc.support.hardware import without_autocast
from mclc.tracking.settings import Settings
from mclc.training.averaging import MovingAverage
from mclc.training.mining import MiningAndEvolution
from mclc.training.optimisers import make_optimiser
from mclc.training.recipe import Recipe
from mclc.training.schedule import Schedule
from mclc.training.scoring import Scoring
from mclc.training.tuning import FrozenStatistics, WeightInterpolation
from mclc.training.verifying import VerifierTuning

RECOMPUTE_FROM_PIXELS = 2**21  # in a batch; DNANet would need over 16 GB from here on
SLS_WARM_UP_EPOCHS = 6
CHECK_LOSS_EVERY = 50  # steps, where nothing is logged


class Detector(Scoring):
    """Trains a backbone on crops, and scores it on whole frames. It brings the callbacks that its recipe needs.

    Args:
        backbone: From normalised frames to logits.
        recipe: How to train it. By default as in the paper.
    """

    def __init__(self, backbone: nn.Module, recipe: Recipe | None = None) -> None:
        super().__init__()
        self.recipe = recipe or Recipe()
        if self.recipe.xavier:
            xavier_initialise(backbone)
        if self.recipe.imagenet:
            takes_them = getattr(backbone, "takes_imagenet", False)
            require(takes_them, f"{type(backbone).__name__} has no ImageNet encoder; drop --detector.imagenet")
            load_encoder(backbone.get_submodule("encoder"), Path(self.recipe.imagenet).expanduser())
        self.network = Network(backbone, self.recipe.output_bias).channels_last()
        self.preprocessing: Preprocessing | None = None
        self.settings = Settings()
        self.verifier_weights = checkpoints.verifier().state_dict()  # no submodule, since no step trains it
        self.stored_classifier = checkpoints.classifier().stored()
        self.trained_on: set[int] = set()  # the digests of the frames, those of the starting weights included
        self.fine_tunes = False
        self.schedule = Schedule(self.recipe.warm_up)
        self._unchecked_losses: list[Tensor] = []

    @classmethod
    def from_weights(cls, ckpt_path: str | Path, recipe: Recipe | None = None) -> "Detector":
        """To fine-tune a run, a checkpoint or "starter", as --init does. By default with the recipe stored in it."""
        checkpoint = checkpoints.load(locate(ckpt_path))
        stored = Recipe(**checkpoint[checkpoints.KEY]["config"]["detector"])
        recipe = replace(recipe or stored, output_bias=stored.output_bias, imagenet=None)
        detector = cls(checkpoints.network(checkpoint).backbone, recipe)
        detector.start_from(checkpoint)
        return detector

    def start_from(self, checkpoint: dict[str, Any]) -> None:
        """Take its weights, to fine-tune them."""
        checkpoints.load_weights(self.network, checkpoint)
        self.trained_on, self.fine_tunes = checkpoints.trained_on(checkpoint), True
        self.verifier_weights = checkpoints.verifier(checkpoint).state_dict()
        self.stored_classifier = checkpoints.classifier(checkpoint).stored()

    def configure_callbacks(self) -> list[Callback]:
        """The parts of the recipe that act between steps."""
        if self.trainer.state.fn != "fit":
            return []
        recipe = self.recipe
        average = MovingAverage(recipe.averaging) if recipe.averaging else None
        callbacks: list[Callback] = [average] if average else []
        if self.fine_tunes and recipe.frozen_statistics:
            callbacks.append(FrozenStatistics())
        if self.fine_tunes and recipe.weight_interpolation:
            callbacks.append(
                WeightInterpolation(recipe.weight_interpolation, self._data("weight interpolation"), average)
            )
        if recipe.mining or recipe.evolution:
            callbacks.append(MiningAndEvolution(recipe, self._data("mining and evolution"), average))
        if recipe.tune_verifier:
            callbacks.append(VerifierTuning(self._data("verifier"), average))
        return callbacks

    def _data(self, purpose: str) -> DataModule:
        data = getattr(self.trainer, "datamodule", None)
        if not isinstance(data, DataModule):
            raise UserError(f"the recipe's {purpose} can only be used with a DataModule from mclc.datamodules")
        return data

    def settle_preprocessing(self, offered: Preprocessing, measure: Callable[[], dict[str, float]]) -> Preprocessing:
        """Take polarity and size from the data. Measure its deviations only if this detector has none yet."""
        trained = self.preprocessing
        if trained is None:
            by_range = getattr(self.network.backbone, "scales_by_range", False)
            trained = Preprocessing({} if by_range else measure(), by_range=by_range)
        self.preprocessing = replace(
            offered,
            deviations=trained.deviations,
            by_range=trained.by_range,
            motion=offered.motion and self.network.takes_motion,
        )
        return self.preprocessing

    def setup(self, stage: str) -> None:
        """Refuse weights in another type than float32, which a checkpoint could not be used with."""
        require(
            self.trainer.precision in ("32-true", "bf16-mixed", "16-mixed"),
            f"precision {self.trainer.precision} is not supported. Use bf16-mixed, 16-mixed or 32",
        )

    def on_fit_start(self) -> None:
        """Compile, if the recipe says so."""
        if self.recipe.compile:
            self.network.backbone.compile()

    def on_train_start(self) -> None:
        """Note the frames that the weights are about to learn from, and what they say of the targets."""
        if isinstance(data := getattr(self.trainer, "datamodule", None), DataModule):
            self.trained_on |= set(map(data.dataset.digest, data.splits.train))
            frames = data.training_frames
            tta = self.recipe.tta and frames.are_stills
            self.settings = replace(self.settings, tta=tta, targets_stand_still=frames.targets_stand_still)

    def on_train_batch_start(self, batch: Any, batch_idx: int) -> None:
        """Place the schedule. Before this hook, Lightning has not restored all of its counters."""
        self.schedule.place(self.trainer, batch_idx)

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
        done = (self.schedule.done(self.global_step) + 1) / self.schedule.steps
        self.log("train/progress", loss.new_full((), done), batch_size=1)  # to copy a float would stall a GPU
        self._unchecked_losses.append(loss.detach())
        return loss

    def on_train_batch_end(self, *step: Any) -> None:
        """Check the losses when one is logged. Reading a value makes the host wait for a GPU."""
        if self.global_step % (self.trainer.log_every_n_steps or CHECK_LOSS_EVERY) == 0:  # type: ignore[attr-defined]
            self._require_finite_losses()

    def on_train_epoch_end(self) -> None:
        """Check the losses before any checkpoint is written."""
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
        fused = self.device.type not in ("mps", "xla") and not self.trainer.gradient_clip_val
        self.schedule.begin(self.trainer)
        optimiser = make_optimiser(self.network.parameters(), self.recipe, fused)
        schedule = LambdaLR(optimiser, lambda step: self.schedule.share_of_peak(step))  # a lambda is not stored
        return {
            "optimizer": optimiser,
            "lr_scheduler": {"scheduler": schedule, "interval": "step", "name": "train/learning_rate"},
        }

    @property
    def final_evaluation(self) -> bool:
        """True outside training, and for a run's last validation."""
        return self.trainer.state.fn != "fit" or self.schedule.is_over(self.global_step)

    def predictor(self, network: Network | None = None) -> NetworkPredictor:
        """With a frozen copy of its present weights, or of these."""
        assert self.preprocessing
        stored = {"verifier": self.verifier_weights, "classifier": self.stored_classifier}
        return NetworkPredictor(
            (network or self.network).for_inference(),
            self.preprocessing,
            self.device,
            settings=self.settings,
            verifier=checkpoints.verifier(stored),
            classifier=checkpoints.classifier(stored),
        )

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """Add all that `load_detector` needs, unless `mclc fit` has stored its whole configuration already."""
        checkpoint["preprocessing"] = asdict(self.preprocessing or Preprocessing())
        checkpoint["detection"], checkpoint["verifier"] = asdict(self.settings), self.verifier_weights
        checkpoint["classifier"] = self.stored_classifier
        checkpoint["trained_on"] = torch.tensor(sorted(self.trained_on), dtype=torch.int64)
        if checkpoints.KEY not in checkpoint:
            backbone, data = self.network.backbone, getattr(self.trainer, "datamodule", None)
            model = {"name": type(backbone).__name__} | getattr(backbone, "model_options", {})
            config = {"model": model, "detector": asdict(self.recipe), "data": getattr(data, "options", {})}
            checkpoint |= checkpoints.record(json.loads(json.dumps(config, default=str)), secrets.token_hex(6))

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """The reverse of `on_save_checkpoint`."""
        self.preprocessing = Preprocessing(**checkpoint["preprocessing"])
        self.settings = Settings.from_dict(checkpoint["detection"])
        self.verifier_weights = checkpoints.verifier(checkpoint).state_dict()
        self.stored_classifier = checkpoints.classifier(checkpoint).stored()
        self.trained_on = checkpoints.trained_on(checkpoint)
