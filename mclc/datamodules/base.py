"""The one DataModule: crops with pseudo masks for training, whole frames for validation and testing."""

import os
from collections.abc import Callable
from dataclasses import asdict, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import torch
from lightning import LightningDataModule
from torch.utils.data import DataLoader

from mclc.datamodules.augmentation import augment, mosaic
from mclc.datamodules.crops import Crops, LazyLoader
from mclc.datamodules.evaluation import Frames, Sample, Truth
from mclc.datamodules.frames import TrainingFrames, thinned
from mclc.datamodules.loading import Loading
from mclc.datamodules.mining_state import MiningState
from mclc.datamodules.sampler import CropSampler
from mclc.datamodules.warping import warp
from mclc.datasets import DATASETS
from mclc.datasets.base import Dataset
from mclc.datasets.splitting import SPLIT_VERSION, unit_hash
from mclc.errors import warn
from mclc.pipeline.preprocessing import Preprocessing
from mclc.pseudo import LABELLERS
from mclc.pseudo.labeller import Labeller
from mclc.supervision.labels import Labels
from mclc.supervision.options import Supervision
from mclc.supervision.quality import Quality
from mclc.supervision.splits import Splits
from mclc.support.hardware import default_device, seed_device
from mclc.support.threads import usable_cores

FRAMES_TO_MEASURE = 256
MOST_WORKERS = 8


@runtime_checkable
class TakesFrames(Protocol):
    """What the DataModule needs from the LightningModule."""

    trained_on: set[int]

    def settle_preprocessing(self, offered: Preprocessing, measure: Callable[[], dict[str, float]]) -> Preprocessing:
        """The preprocessing to use, given the data's own settings and a way to measure its deviations."""


class DataModule(LightningDataModule):
    """Takes the `--data.*` options as keywords: those of `Loading`, of `Supervision` and of the data set.

    Args:
        name: The data set, unless the class says which.
        labeller: What grows clicks into masks.
        dataset: One that has been read already, in place of `name` and its options.

    Raises:
        UserError: An option is out of range, or a name is unknown.
    """

    dataset_name: str

    def __init__(
        self,
        name: str | None = None,
        labeller: str | Labeller = "MCLC",
        *,
        dataset: Dataset | None = None,
        **options: Any,
    ) -> None:
        super().__init__()

        def take(owner: Any) -> Any:
            return owner(**{field.name: options.pop(field.name) for field in fields(owner) if field.name in options})

        self.loading: Loading = take(Loading)
        supervision = take(Supervision)
        self.dataset = dataset or DATASETS[name or self.dataset_name](**options)
        if isinstance(labeller, str):
            labeller = LABELLERS[labeller]()
        self.labels = Labels(self.dataset, supervision, labeller)
        self.splits = Splits(self.labels, self.loading.val_share)
        self.batch_size = self.loading.batch_size or self.dataset.batch_size
        self.crop_size = self.loading.crop_size or self.dataset.crop_size
        self.mining = MiningState()
        self.quality: Quality | None = None

    def prepare_data(self) -> None:
        """Labelling belongs here: other processes wait for this hook without a time limit."""
        stage = self.trainer.state.fn.value if self.trainer and self.trainer.state.fn else "fit"
        self.splits.check(stage)
        if stage == "test" or self.quality is not None:
            return
        ids = sorted({*self.splits.train, *self.splits.validation}) if stage == "fit" else self.splits.validation
        self.quality = Quality(self.labels)
        for frame in self.labels.stream(ids):
            self.quality.add(frame)
        print(self.quality.summary())

    def setup(self, stage: str) -> None:
        """The loaders share their frames out among processes themselves, so Lightning must not do it again."""
        if self.trainer:
            self.trainer._accelerator_connector.use_distributed_sampler = False

    @property
    def num_workers(self) -> int:
        """As the option says. Else the cores that this process's share of the machine has to spare beside a GPU."""
        if self.loading.num_workers is not None:
            return self.loading.num_workers
        if self._device.type == "cpu":
            return 0
        # SLURM starts each process with cores of its own.
        sharing = self.trainer.num_devices if self.trainer and "SLURM_CPUS_PER_TASK" not in os.environ else 1
        return min(max(usable_cores() // sharing - 1, 0), MOST_WORKERS)

    @property
    def _device(self) -> torch.device:
        return self.trainer.strategy.root_device if self.trainer else default_device()

    @property
    def options(self) -> dict[str, Any]:
        """The `data` section of a config.yaml for this module."""
        labeller = {"name": type(self.labels.labeller).__name__} | asdict(self.labels.labeller)
        own = asdict(self.dataset) | asdict(self.labels.supervision) | asdict(self.loading)
        if self.dataset.split_version == SPLIT_VERSION:
            del own["split_version"]
        root = self.dataset.root and str(Path(self.dataset.root).expanduser().absolute())
        return {"name": self.dataset.name, **own, "root": root, "labeller": labeller}

    @cached_property
    def training_frames(self) -> TrainingFrames:
        """The frames that crops are cut from."""
        preprocessing = self._settle_preprocessing(self._measure)
        ids = thinned(self.dataset, self.splits.train) if preprocessing.motion else self.splits.train
        return TrainingFrames(self.labels, ids, preprocessing, bool(self.loading.clutter_share))

    def train_dataloader(self) -> DataLoader[Any]:
        """Batches of (images, masks)."""
        vars(self).pop("training_frames", None)  # another detector may want another preprocessing
        specs = CropSampler(
            self.training_frames.ids,
            self.mining,
            crops=self.loading.epoch_length(len(self.splits.train), self.batch_size),
            batch_size=self.batch_size,
            side=self.crop_size,
            wide_share=self.loading.wide_share,
            zoom_in_epoch=lambda epoch: self._loading_in(epoch).zoom,
            pasting_in_epoch=lambda epoch: self._loading_in(epoch).pasting,
            seed=run_seed(),
            place=self._place(),
        )
        return LazyLoader(
            Crops(self.training_frames, self.loading),
            batch_size=None,
            sampler=specs,
            num_workers=self.num_workers,
            persistent_workers=self.num_workers > 0,
            pin_memory=self._device.type == "cuda",
        )

    def val_dataloader(self) -> DataLoader[Sample]:
        """The frames held out of training, one at a time."""
        ids = self.splits.validation
        seen = [] if self.splits.validates_on_training_frames else self.splits.among(ids, self._trained_on)
        if seen:
            warn(
                f"the weights were trained on {len(seen)} of the {len(ids)} validation frames, so those score too well"
            )
        truth: Truth = "masks" if self.labels.labeller.needs_true_masks else "pseudo masks"
        return self._whole_frames(ids, truth, self._settle_preprocessing(self._measure))

    def test_dataloader(self) -> DataLoader[Sample]:
        """The test frames, one at a time."""
        ids = self.splits.unseen_test(self._trained_on)
        truth: Truth = "masks" if self.dataset.has_masks(self.splits.test) else "clicks"
        return self._whole_frames(ids, truth, self._settle_preprocessing(dict))

    @property
    def _trained_on(self) -> set[int]:
        module = self.trainer and self.trainer.lightning_module
        return module.trained_on if isinstance(module, TakesFrames) else set()

    def _whole_frames(self, ids: list[str], truth: Truth, preprocessing: Preprocessing) -> DataLoader[Sample]:
        return DataLoader(Frames(self.labels, ids, truth, preprocessing.resize, self._place()), batch_size=None)

    def on_after_batch_transfer(self, batch: Any, dataloader_idx: int) -> Any:
        """Augment on the device."""
        if isinstance(batch, Sample) or self.trainer is None:
            return batch
        # Seeding each step makes a resumed run draw what the unbroken one would have, dropout included.
        step = self.trainer.current_epoch, self.trainer.fit_loop.batch_idx
        seed_device(batch[0].device, int(unit_hash(run_seed(), self.trainer.global_rank, *step) * 2**48))
        loading = self._loading_in(self.trainer.current_epoch)
        images, masks = warp(batch[0], batch[1], loading.warp)
        images, masks = augment(images, masks, loading.gain, loading.distortion)
        if images.shape[-1] > self.crop_size:
            return images, masks
        return mosaic(images, self.loading.mosaic), mosaic(masks, self.loading.mosaic)

    def _loading_in(self, epoch: int) -> Loading:
        progress = 0.0
        if self.loading.plain_finish and (trainer := self.trainer):
            steps_per_epoch = -(-trainer.num_training_batches // trainer.accumulate_grad_batches)
            progress = epoch * steps_per_epoch / trainer.estimated_stepping_batches
        return self.loading.at(progress, len(self.splits.train), self.training_frames.are_stills)

    def _settle_preprocessing(self, measure: Callable[[], dict[str, float]]) -> Preprocessing:
        offered = Preprocessing(
            black_hot=self.dataset.black_hot,
            resize=self.loading.resize,
            palette=self.dataset.palette,
            motion=self.loading.motion,
            ignore=self.dataset.packed_ignore,
        )
        module = self.trainer.lightning_module if self.trainer else None
        if isinstance(module, TakesFrames):
            return module.settle_preprocessing(offered, measure)
        return replace(offered, deviations=measure(), motion=False)

    def _measure(self) -> dict[str, float]:
        """The deviations for normalisation, from training frames only."""
        sample = sorted(self.splits.train, key=unit_hash)[:FRAMES_TO_MEASURE]
        return Preprocessing.measure(map(self.dataset.frame, sorted(sample)))

    def _place(self) -> tuple[int, int]:
        return (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)


def run_seed() -> int:
    """The seed that `lightning.seed_everything` last set."""
    return int(os.environ.get("PL_GLOBAL_SEED", 0))
