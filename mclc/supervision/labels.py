"""A data set's training labels: computed on first use, then read from the cache."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from filelock import FileLock

from mclc.core.clicks import Click
from mclc.datasets.base import Dataset, SplitName
from mclc.datasets.splitting import unit_hash
from mclc.errors import require
from mclc.pseudo.cache import Doubt, Entry, MaskCache
from mclc.pseudo.labeller import Labeller, Target, union
from mclc.supervision.options import Supervision
from mclc.support.places import cache_folder
from mclc.support.progress import progress
from mclc.support.threads import parallel_map, usable_cores

FRAMES_AT_ONCE, PIXELS_AT_ONCE = 64, 2**23


@dataclass
class Labelled:
    """A frame with its label."""

    id: str
    pixels: np.ndarray
    clicks: list[Click]
    ignored: np.ndarray | None
    key: str = ""
    entry: Entry | None = None
    targets: list[Target] = field(default_factory=list)  # only when computed just now

    @property
    def result(self) -> Entry:
        """The mask and the doubts about it."""
        assert self.entry is not None
        return self.entry

    @property
    def mask(self) -> np.ndarray:
        return self.result.mask


class Labels:
    """Grows what `supervision` allows of `dataset` into masks, with `labeller`."""

    def __init__(self, dataset: Dataset, supervision: Supervision, labeller: Labeller) -> None:
        self.dataset, self.supervision, self.labeller = dataset, supervision, labeller
        self.computed, self.seconds = 0, 0.0  # frames that were not in the cache, and the labeller's time on them

    @cached_property
    def cache(self) -> MaskCache:
        """For this labeller and seed."""
        return MaskCache(cache_folder(), {**self.labeller.identity(), "seed": self.supervision.seed})

    def ids(self, split: SplitName) -> list[str]:
        """The frames of a split that have a label. Raises a UserError if there are none."""
        dataset, full = self.dataset, self.labeller.needs_true_masks
        ids = list(filter(self.has_label, dataset.ids(split)))
        require(ids, f"no frame of the {split} split in {dataset.layout.root} has {'a mask' if full else 'clicks'}")
        return self.supervision.affordable(dataset, ids, full)

    def has_label(self, id_: str) -> bool:
        """Whether a frame of the set has the kind of label that is asked for."""
        if self.labeller.needs_true_masks:
            return id_ in self.dataset.layout.masks
        return not self.dataset.clicks or self.dataset.is_clicked(id_)  # given clicks are wanted, and not the masks'

    def has_target(self, id_: str) -> bool:
        """Whether the frame's label will mark anything."""
        shape = self.dataset.layout.images[id_].shape()
        if self.labeller.needs_true_masks:
            return bool(self.dataset.true_mask(id_, shape).any())
        return bool(self.dataset.targets(id_, shape))

    def get(self, id_: str, use_cache: bool = True) -> Labelled:
        """One frame. Only without the cache does it bring its `targets`."""
        frame = self._look_up(id_, use_cache)
        self._compute([frame], threads=1)
        return frame

    def stream(self, ids: Sequence[str], threads: int | None = None, use_cache: bool = True) -> Iterator[Labelled]:
        """Label many frames, a few at a time. A second run on the same job waits, then finds it all cached."""
        threads = threads or usable_cores()
        self.cache.folder.mkdir(parents=True, exist_ok=True)
        job = unit_hash(self.cache.settings, self.supervision, *ids)
        readers = 1 if any(self.dataset.layout.images[id_].source.seeks_slowly for id_ in ids) else threads
        with (
            FileLock(self.cache.folder / f"{job:.12f}.lock"),
            progress(None, "Pseudo masks", len(ids)) as bar,
        ):
            for chunk in _chunks(parallel_map(lambda id_: self._look_up(id_, use_cache), ids, readers)):
                self._compute(chunk, threads)
                bar.update(len(chunk))
                yield from chunk

    def _look_up(self, id_: str, use_cache: bool = True) -> Labelled:
        pixels = self.dataset.frame(id_)
        clicks = self.supervision.clicks(self.dataset, id_, pixels.shape)
        ignored = self.dataset.ignored(id_, pixels.shape, hides_outlines=not self.labeller.needs_true_masks)
        frame = Labelled(id_, pixels, clicks, ignored)
        if self.labeller.needs_true_masks:
            frame.entry = Entry(self.dataset.true_mask(id_, pixels.shape), [])
        else:
            frame.key = self.cache.key(pixels, clicks)
            frame.entry = self.cache.load(frame.key) if use_cache else None
        return frame

    def _compute(self, frames: list[Labelled], threads: int) -> None:
        if not (missing := [frame for frame in frames if frame.entry is None]):
            return
        if not self.computed:
            self.labeller.warm_up()
        start = time.perf_counter()
        results = self.labeller.label_frames(
            [(frame.pixels, frame.clicks) for frame in missing], self.supervision.seed, threads
        )
        self.seconds += time.perf_counter() - start
        self.computed += len(missing)
        for frame, targets in zip(missing, results, strict=True):
            doubts = [Doubt(target.click.x, target.click.y, list(target.doubts)) for target in targets if target.doubts]
            frame.targets, frame.entry = targets, Entry(union(targets, frame.pixels.shape), doubts)
            self.cache.save(frame.key, frame.entry)


def _chunks(frames: Iterator[Labelled]) -> Iterator[list[Labelled]]:
    chunk: list[Labelled] = []
    for frame in frames:
        chunk.append(frame)
        if len(chunk) == FRAMES_AT_ONCE or sum(each.pixels.size for each in chunk) >= PIXELS_AT_ONCE:
            yield chunk
            chunk = []
    yield chunk
