"""The base class of labellers. A labeller itself only implements `grow`."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mclc.core.clicks import LARGEST_AREA, Click
from mclc.pseudo.scene import Scene, Window
from mclc.support.threads import parallel_map

TARGETS_PER_TASK = 4
FLOOD_SHARE = 0.5
SIZE_CLASS_SLACK = 3
FAINTEST_CONTRAST = 1.0  # in standard deviations of the rest of the window
BRIGHTEST_NOISE = 3.0  # likewise, for one pixel. The mean of n pixels has the root of n less


class Growth(NamedTuple):
    """What grew from one click. Both arrays have the window's shape."""

    window: Window
    probability: np.ndarray
    mask: np.ndarray


class Target(NamedTuple):
    """A click with its finished mask, and any reasons to doubt it. Both arrays have the window's shape."""

    click: Click
    window: Window
    probability: np.ndarray
    mask: np.ndarray
    doubts: tuple[str, ...]


@dataclass(frozen=True)
class Labeller:
    """A subclass is a frozen dataclass; its fields are its options on the command line."""

    version: ClassVar[int] = 1  # raise it when the same input gives another mask: it is part of the cache key
    parallel: ClassVar[bool] = True  # whether several threads may call `grow`
    needs_true_masks: ClassVar[bool] = False

    def grow(self, scene: Scene, click: Click, seed: int) -> Growth:
        """Grow one click. This is the one method that a labeller must define.

        Args:
            scene: The frame.
            click: A place within it.
            seed: Fixes whatever is random.
        """
        raise NotImplementedError

    def identity(self) -> dict[str, Any]:
        """All that decides this labeller's masks."""
        return {"name": type(self).__name__, "version": self.version, **asdict(self)}

    def targets(self, pixels: np.ndarray, clicks: Sequence[Click], seed: int = 0) -> list[Target]:
        """One target for each of a frame's clicks."""
        return self.label_frames([(pixels, clicks)], seed)[0]

    def label_frames(
        self, frames: Sequence[tuple[np.ndarray, Sequence[Click]]], seed: int = 0, threads: int = 1
    ) -> list[list[Target]]:
        """Each target depends on its own click alone, so neither order nor `threads` changes a mask."""
        scenes = [(Scene(pixels), clicks) for pixels, clicks in frames]
        jobs = [(scene, click) for scene, clicks in scenes for click in clicks]

        def run(start: int) -> list[Target]:
            return [self._target(scene, seed, click) for scene, click in jobs[start : start + TARGETS_PER_TASK]]

        done = parallel_map(run, range(0, len(jobs), TARGETS_PER_TASK), threads if self.parallel else 1)
        targets = iter([target for task in done for target in task])
        return [list(islice(targets, len(clicks))) for _, clicks in frames]

    def warm_up(self) -> None:
        """Load or compile whatever the first click would otherwise wait for."""
        self.targets(np.eye(9, dtype=np.uint8), [Click(4, 4)])

    def _target(self, scene: Scene, seed: int, click: Click) -> Target:
        if click.outline:
            return _as_outlined(scene, click)
        window, probability, mask = self.grow(scene, click, zlib.crc32(f"{seed},{click.x},{click.y}".encode()))
        if click.box:
            mask = mask & window.within(click.box)
        doubts = tuple(_doubts(scene, click, window, mask))
        if "flat window" in doubts:
            mask = np.zeros_like(mask)
        if click.points or not mask.any():
            mask[tuple(window.locate(click).T)] = True
        return Target(click, window, probability, mask, doubts)


def _as_outlined(scene: Scene, click: Click) -> Target:
    window = scene.window(click.x, click.y, click.reach)
    columns, rows = np.transpose(click.outline)
    mask = np.zeros(window.shape, dtype=bool)
    mask[rows - window.top, columns - window.left] = True
    return Target(click, window, mask.astype(np.float32), mask, ())


def _doubts(scene: Scene, click: Click, window: Window, mask: np.ndarray) -> Iterable[str]:
    """Reasons for a person to look at this target."""
    values = scene.pixels[window.slices]
    if values.min() == values.max():
        yield "flat window"
        return
    area = np.count_nonzero(mask)
    if not area:
        yield "nothing grew"
        return
    if area > FLOOD_SHARE * mask.size:
        yield "floods its window"
    height, width = scene.pixels.shape
    rims = (
        (mask[0], window.top),
        (mask[-1], height - window.bottom),
        (mask[:, 0], window.left),
        (mask[:, -1], width - window.right),
    )
    if any(frame_beyond and np.count_nonzero(rim) for rim, frame_beyond in rims):
        yield "reaches its window's edge"
    if click.size in LARGEST_AREA and area > SIZE_CLASS_SLACK * LARGEST_AREA[click.size]:
        yield "far larger than its size class"
    if area < mask.size and _lacks_contrast(values[mask], values[~mask]):
        yield "no contrast with its surroundings"


def _lacks_contrast(target: np.ndarray, rest: np.ndarray) -> bool:
    # Spelled out, because mean() and std() are slow on so few pixels.
    level = rest.sum(dtype=np.float64) / rest.size
    relief = rest - level
    variance = relief @ relief / rest.size
    contrast = target.sum(dtype=np.float64) / target.size - level
    least = max(FAINTEST_CONTRAST, BRIGHTEST_NOISE / target.size**0.5)
    return bool(contrast**2 < least**2 * variance)


def union(targets: Iterable[Target], shape: tuple[int, ...]) -> np.ndarray:
    """The mask of a frame of this shape."""
    mask = np.zeros(shape, dtype=bool)
    for target in targets:
        mask[target.window.slices] |= target.mask
    return mask


def probability_map(targets: Iterable[Target], shape: tuple[int, ...]) -> np.ndarray:
    """For each pixel of the frame, the highest probability that any target gives it."""
    probability = np.zeros(shape, dtype=np.float32)
    for target in targets:
        place = probability[target.window.slices]
        np.maximum(place, target.probability, out=place)
    return probability
