"""The starter's training set: generated frames with and without a past, and real ones labelled from clicks.

Only the training lists of IRSTD-1k and Halmstad are read. Of a true mask or box, only its middle is used.
"""

import multiprocessing
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from tqdm import tqdm

from mclc import clicks_to_mask
from mclc.datasets import DATASETS
from mclc.datasets.base import Dataset
from mclc.datasets.splitting import unit_hash
from mclc.io.atomic import write_text
from mclc.io.masks import write_mask, write_png
from mclc.motion.channels import LOOK_BACK, WHOLE, Place
from mclc.motion.differences import Differences, brightening
from mclc.motion.history import Frame, with_history
from mclc.motion.registration import centred
from mclc.support.places import data_folder
from mclc.support.threads import usable_cores
from mclc.synthesis.backgrounds import log_uniform
from mclc.synthesis.landscapes import landscape
from mclc.synthesis.video.examples import SIDE, Example, backdrop, example, without_targets

PASSAGES, LANDSCAPES = 16000, 7000
REAL_SIDE, CROPS_OF_A_STILL = 256, 3
CLIP_STRIDE = 3
# Three scenes of Halmstad's training list stay unseen, so that `fit` and the tracker can be tuned on real drones.
HELD_OUT = "AIRPLANE_005", "AIRPLANE_006", "BIRD_007", "DRONE_039", "DRONE_042", "HELICOPTER_046", "HELICOPTER_048"


@DATASETS.register
@dataclass
class StarterData(Dataset):
    """What `write` has written"""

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

    def rough_brightening(self) -> np.ndarray:
        return brightening(*self._channels[1:4])


def write(root: Path, seed: int) -> None:
    """Does nothing if the set is there already."""
    if (root / "frames" / "test.txt").exists():
        return
    (root / "motion").mkdir(parents=True, exist_ok=True)
    backdrops = _write_real(root, np.random.default_rng(seed))
    _write_generated(root, backdrops, seed)
    ids = sorted(path.stem for path in (root / "frames" / "images").iterdir())
    write_text(root / "frames" / "train.txt", "\n".join(ids[:-10]))
    write_text(root / "frames" / "test.txt", "\n".join(ids[-10:]))  # last, so that it marks a finished set


def real_frames() -> set[int]:
    """The digests of the real frames that went into the set, whole, in part or as another frame's past."""
    stills, clips = _real_sets()
    in_clips = {clips.digest(id_) for ids in _training_clips(clips).values() for id_ in ids}
    return in_clips | {stills.digest(id_) for id_ in stills.ids("train")}


def _real_sets() -> tuple[Dataset, Dataset]:
    halmstad = data_folder() / "Halmstad-drones"
    return DATASETS["IRSTD1k"](), DATASETS["Folder"](root=str(halmstad))


def _training_clips(clips: Dataset) -> dict[str, list[str]]:
    training = set(clips.ids("train"))
    return {
        name: ids
        for name, ids in clips.layout.names.sequences.items()
        if training.issuperset(ids) and not name.endswith(HELD_OUT)
    }


def _write_real(root: Path, rng: Generator) -> list[np.ndarray]:
    """Returns some of the frames without their targets, as backdrops for generated ones."""
    backdrops, (stills, clips) = [], _real_sets()
    for id_, frame, mask in tqdm(_irstd(stills), "IRSTD-1k"):
        backdrops.append(without_targets(frame, mask))
        for number in range(CROPS_OF_A_STILL):
            _save(root, f"irstd_{id_}_{number}", _crop(rng, frame, mask, on_target=number > 0))
    for id_, (frame, mask, motion) in tqdm(_halmstad(clips), "Halmstad"):
        real = Example(frame, mask, motion if rng.random() < 0.85 else None)
        _save(root, f"halmstad_{id_}", _rescaled(rng, real) if rng.random() < 0.6 else real)
        if rng.random() < 0.04:
            backdrops.append(without_targets(frame, mask))
    return backdrops


def _write_generated(root: Path, backdrops: list[np.ndarray], seed: int) -> None:
    """On all cores. Each example has its own seed, so their number does not matter."""
    cores = usable_cores()
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(partial(_write_share, root, backdrops, seed, cores), range(cores)))


def _write_share(root: Path, backdrops: list[np.ndarray], seed: int, shares: int, share: int) -> None:
    for number in tqdm(range(share, PASSAGES, shares), "Passages", disable=share > 0):
        _save(root, f"passage_{number}", example(np.random.default_rng((seed, 1, number)), backdrops))
    for number in tqdm(range(share, LANDSCAPES, shares), "Landscapes", disable=share > 0):
        rng = np.random.default_rng((seed, 2, number))
        _save(root, f"landscape_{number}", Example(*landscape(rng, SIDE, backdrop(rng, backdrops)), None))


def _save(root: Path, id_: str, labelled: Example) -> None:
    frame, mask, motion = labelled
    write_png(root / "frames" / "images" / f"{id_}.png", frame)
    write_mask(root / "frames" / "masks" / f"{id_}.png", mask)
    if motion is not None:
        np.save(root / "motion" / f"{id_}.npy", motion.astype(np.float16))


def _irstd(stills: Dataset) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    for id_ in stills.ids("train"):
        frame = stills.frame(id_)
        yield id_, frame, _pseudo_mask(stills, id_, frame)


def _halmstad(clips: Dataset) -> Iterator[tuple[str, Example]]:
    for name, ids in _training_clips(clips).items():
        chosen = set(ids[int(unit_hash(name) * CLIP_STRIDE) :: CLIP_STRIDE])
        for id_, frame in with_history((id_, clips.frame(id_)) for id_ in ids):
            if id_ in chosen:
                mask = _pseudo_mask(clips, id_, frame.pixels)
                yield id_.replace("/", "_"), Example(frame.pixels, mask, frame.motion())


def _pseudo_mask(dataset: Dataset, id_: str, frame: np.ndarray) -> np.ndarray:
    clicks = [(click.x, click.y) for click in dataset.targets(id_, frame.shape)]
    return clicks_to_mask(frame, clicks, "Learned")


def _crop(rng: Generator, frame: np.ndarray, mask: np.ndarray, on_target: bool) -> Example:
    room = np.subtract(frame.shape, REAL_SIDE)
    top, left = rng.integers(room + 1)
    if on_target and mask.any():
        top, left = np.clip(rng.choice(np.argwhere(mask)) - rng.integers(32, REAL_SIDE - 32, 2), 0, room)
    place = np.s_[top : top + REAL_SIDE, left : left + REAL_SIDE]
    return Example(frame[place], mask[place], None)


def _rescaled(rng: Generator, real: Example) -> Example:
    """As another lens would show it. The few scenes are otherwise learnt by heart."""
    frame, mask, motion = real
    scale = log_uniform(rng, 0.6, 1.4)

    def resized(plane: np.ndarray) -> np.ndarray:
        method = cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
        return cv2.resize(plane, None, fx=scale, fy=scale, interpolation=method)

    mask = resized(mask.astype(np.float32)) > 0.4 * min(scale, 1) ** 4  # low enough to keep a lone pixel
    return Example(resized(frame), mask, None if motion is None else np.stack([resized(plane) for plane in motion]))
