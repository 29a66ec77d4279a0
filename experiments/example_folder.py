"""A starter's training set on disk: frames, masks and, where there is a past, motion channels."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mclc.datasets import DATASETS
from mclc.datasets.base import Dataset
from mclc.files.atomic import write_text
from mclc.frames.masks import write_mask, write_png
from mclc.motion.channels import LOOK_BACK, WHOLE, Place
from mclc.motion.differences import Differences
from mclc.motion.history import Frame
from mclc.motion.registration import centred
from mclc.synthesis.video.examples import Example


@DATASETS.register
@dataclass
class StarterData(Dataset):
    """What `save` has written"""

    def find(self) -> Path:
        return Path(self.root) / "frames"

    def has_past(self, id_: str) -> bool:
        return self._motion_file(id_).exists()

    def with_past(self, ids: Iterable[str]) -> Iterator[Frame]:
        for id_ in ids:
            yield _StoredFrame(self.frame(id_), file=self._motion_file(id_) if self.has_past(id_) else None)

    def _motion_file(self, id_: str) -> Path:
        return Path(self.root, "motion", f"{id_}.npy")


@dataclass(frozen=True)
class _StoredFrame(Frame):
    file: Path | None = None

    def differences(self) -> Differences | None:
        return self.file and _StoredDifferences(self.pixels, np.load(self.file).astype(np.float32))


class _StoredDifferences(Differences):
    def __init__(self, pixels: np.ndarray, channels: np.ndarray) -> None:
        self.frame, self.longest_lag, self._channels = centred(pixels), LOOK_BACK, channels

    def channels(self, place: Place = WHOLE) -> np.ndarray:
        return self._channels[:, *place]

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self._channels[:-1, rows, columns]


def save(root: Path, id_: str, labelled: Example) -> None:
    """Add one example to the set."""
    frame, mask, motion = labelled
    write_png(root / "frames" / "images" / f"{id_}.png", frame)
    write_mask(root / "frames" / "masks" / f"{id_}.png", mask)
    if motion is not None:
        (root / "motion").mkdir(exist_ok=True)
        np.save(root / "motion" / f"{id_}.npy", motion.astype(np.float16))


def finish(root: Path) -> None:
    """Write the lists of the set."""
    ids = sorted(path.stem for path in (root / "frames" / "images").iterdir())
    write_text(root / "frames" / "train.txt", "\n".join(ids[:-10]))
    write_text(root / "frames" / "test.txt", "\n".join(ids[-10:]))  # last, so that it marks a finished set


def is_finished(root: Path) -> bool:
    """Whether `finish` has run."""
    return (root / "frames" / "test.txt").exists()
