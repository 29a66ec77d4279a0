"""The one DataModule: crops with pseudo masks for training, whole frames for validation and testing."""

import os
import warnings
from collections.abc import Callable
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np
import torch
from lightning import LightningDataModule
from torch.utils.data import DataLoader

from mclc.datamodules.augmentation import augment, mosaic
from mclc.datamodules.crops import Crops, CropSampler
from mclc.datamodules.evaluation import Frames, Sample, Truth
from mclc.datamodules.loading import Loading
from mclc.datasets import DATASETS
from mclc.datasets.base import SplitName
from mclc.datasets.splitting import hold_out, lot
from mclc.errors import DataWarning, require
from mclc.inference.preprocessing import Preprocessing
from mclc.labels.provision import Labels
from mclc.labels.quality import Quality
from mclc.labels.supervision import Supervision
from mclc.pseudo import LABELLERS
from mclc.pseudo.labeller import Labeller
from mclc.support.threads import usable_cores

FRAMES_TO_MEASURE = 256


class DataModule(LightningDataModule):
    """Takes the `--data.*` options as keywords: those of `Loading`, of `Supervision` and of the data set."""

    dataset_name: str

    def __init__(self, name: str | None = None, labeller: str | Labeller = "MCLC", **options: Any) -> None:
        super().__init__()

        def take(owner: Any) -> Any:
            return owner(**{field.name: options.pop(field.name) for field in fields(owner) if field.name in options})

        self.loading: Loading = take(Loading)
        supervision = take(Supervision)
        self.dataset = DATASETS[name or self.dataset_name](**options)
        self.labels = Labels(
            self.dataset, supervision, LABELLERS[labeller]() if isinstance(labeller, str) else labeller
        )
        self.batch_size = self.loading.batch_size or self.dataset.batch_size
        self.crop_size = self.loading.crop_size or self.dataset.crop_size
        spare_cores = min(usable_cores() - 1, 4) if torch.cuda.is_available() else 0
        self.num_workers = spare_cores if self.loading.num_workers is None else self.loading.num_workers
        self.quality: Quality | None = None
        self._checked: set[str] = set()

    def check(self, stage: str) -> None:
        """Find the set and every fault in it, before any long work."""
        split: SplitName = "test" if stage == "test" else "train"
        if split not in self._checked:
            self.dataset.fetch()
            self.dataset.check(split)
            _ = self.test_ids if stage == "test" else self.train_and_val_ids
            self._checked.add(split)

    def prepare_data(self) -> None:
        """Labelling belongs here: other processes wait for this hook without a time limit."""
        stage = self.trainer.state.fn.value if self.trainer and self.trainer.state.fn else "fit"
        self.check(stage)
        if stage != "test" and self.quality is None:
            train, val = self.train_and_val_ids
            self.quality = Quality(self.labels)
            for frame in self.labels.stream(sorted({*train, *val}) if stage == "fit" else val):
                self.quality.add(frame)
            print(self.quality.summary())

    @cached_property
    def train_and_val_ids(self) -> tuple[list[str], list[str]]:
        ids = self.labels.ids("train")
        train, val = hold_out(ids, self.loading.val_share, "validation", self.dataset.scene)
        if not val:
            warnings.warn("no frame is held out, so validation uses training frames", DataWarning, stacklevel=1)
        return train, val or train[:16]

    @cached_property
    def test_ids(self) -> list[str]:
        ids, book = self.dataset.ids("test"), self.dataset.book
        if book and not self.dataset.has_masks(ids):
            ids = [id_ for id_ in ids if id_ in book.frames]
        require(
            ids,
            f"the test split of {self.dataset.layout.root} has no labelled frame; label more, or list some in test.txt",
        )
        return ids

    @cached_property
    def preprocessing(self) -> Preprocessing:
        """Measured on training frames only."""
        ids = sorted(self.train_and_val_ids[0], key=lot)[:FRAMES_TO_MEASURE]
        return Preprocessing(
            Preprocessing.measure(map(self.dataset.frame, ids)), self.dataset.black_hot, self.loading.resize
        )

    def truth(self, stage: str) -> Truth:
        """What a stage is scored against."""
        if stage == "test":
            return "masks" if self.dataset.has_masks(self.test_ids) else "clicks"
        return "masks" if self.labels.labeller.needs_true_masks else "pseudo masks"

    def train_dataloader(self) -> DataLoader[Any]:
        ids = self.train_and_val_ids[0]
        # The hosted detector's preprocessing wins: on resuming it is the checkpoint's.
        preprocessing = (
            getattr(self.trainer and self.trainer.lightning_module, "preprocessing", None) or self.preprocessing
        )
        crops = Crops(self.labels, ids, preprocessing, self.loading, self.crop_size, run_seed())
        return DataLoader(
            crops,
            self.batch_size,
            sampler=CropSampler(self.loading.crops_per_epoch or len(ids), *self._place()),
            num_workers=self.num_workers,
            persistent_workers=self.num_workers > 0,
            pin_memory=torch.cuda.is_available(),
        )

    def val_dataloader(self) -> DataLoader[Sample]:
        return self._whole_frames(self.train_and_val_ids[1], self._with_label, "validate")

    def test_dataloader(self) -> DataLoader[Sample]:
        return self._whole_frames(
            self.test_ids, self._with_mask if self.truth("test") == "masks" else self._with_clicks, "test"
        )

    def on_after_batch_transfer(self, batch: Any, dataloader_idx: int) -> Any:
        if isinstance(batch, Sample) or self.trainer is None:
            return batch
        # Seeding each step makes a resumed run draw what the unbroken one would have, dropout included.
        step = self.trainer.current_epoch, self.trainer.fit_loop.batch_idx
        torch.manual_seed(int(lot(run_seed(), self.trainer.global_rank, *step) * 2**48))
        images, masks = batch
        return tuple(mosaic(crops, self.loading.mosaic) for crops in augment(images, masks, self.loading.gain))

    def _place(self) -> tuple[int, int]:
        return (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)

    def _whole_frames(
        self, ids: list[str], read: Callable[[str], tuple[np.ndarray, np.ndarray]], stage: str
    ) -> DataLoader[Sample]:
        frames = Frames(ids, read, self.truth(stage), self.loading.resize, *self._place())
        return DataLoader(frames, batch_size=None, num_workers=self.num_workers)

    def _with_label(self, id_: str) -> tuple[np.ndarray, np.ndarray]:
        frame = self.labels.get(id_)
        return frame.pixels, frame.result.mask

    def _with_mask(self, id_: str) -> tuple[np.ndarray, np.ndarray]:
        pixels = self.dataset.frame(id_)
        return pixels, self.dataset.true_mask(id_, pixels.shape)

    def _with_clicks(self, id_: str) -> tuple[np.ndarray, np.ndarray]:
        assert self.dataset.book
        pixels = self.dataset.frame(id_)
        marks = np.zeros(pixels.shape, dtype=bool)
        for click in self.dataset.book.frames[id_]:
            marks[click.y, click.x] = True
        return pixels, marks


def run_seed() -> int:
    """The seed that `lightning.seed_everything` last set."""
    return int(os.environ.get("PL_GLOBAL_SEED", 0))
