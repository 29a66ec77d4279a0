"""Drawing the region that `--ignore` takes."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mclc.annotate.edits import Edit
from mclc.annotate.store import file_stamp
from mclc.core.clicks import Box
from mclc.datasets.base import Dataset
from mclc.errors import UserError, require
from mclc.frames.ignoring import DRAWN, packed, region_in
from mclc.frames.masks import write_mask

SIZES_CHECKED = 200  # frames


class _Stroke(NamedTuple):
    edit: str
    place: tuple[slice, slice]
    is_ignored: bool


class IgnoredRegion:
    """It is kept in the folder, where `mclc fit` finds it. `adopt` is called after each change."""

    def __init__(self, dataset: Dataset, adopt: Callable[[], None]) -> None:
        self.dataset, self._adopt, self.path = dataset, adopt, dataset.find() / DRAWN
        self._stamp = file_stamp(self.path)
        self._strokes: list[_Stroke] = []  # of all tabs, less those that are undone

    @cached_property
    def obstacle(self) -> str:
        """Why none can be drawn, if so."""
        frames, shapes = list(self.dataset.layout.images.values()), set()
        for frame in frames[:: -(-len(frames) // SIZES_CHECKED)]:
            with suppress(UserError):
                shapes.add(frame.shape())
        if self.dataset.ignore is not None:
            return "the region comes from --ignore; start without that to draw one"
        return "a region belongs to one camera, and these frames differ in size" if len(shapes) > 1 else ""

    def mask(self, id_: str) -> np.ndarray:
        """At this frame's size."""
        self._refresh()
        shape, region = self.dataset.layout.images[id_].shape(), self.dataset.packed_ignore
        return region_in(shape, region, id_) if region else np.zeros(shape, bool)

    def draw(self, edit: Edit, id_: str, box: Box, erases: bool) -> None:
        """Add a rectangle, or take one out. Undoing that leaves what others have drawn since."""
        require(not self.obstacle, self.obstacle)
        x0, y0, x1, y1 = (max(edge, 0) for edge in box)
        stroke = _Stroke(edit.name, np.s_[y0 : y1 + 1, x0 : x1 + 1], not erases)
        changed = self.mask(id_)[stroke.place] != stroke.is_ignored

        def forwards() -> None:
            mask = self.mask(id_).copy()
            mask[stroke.place] = stroke.is_ignored
            require(not mask.all(), "that would leave nothing to search")
            self._save(mask)
            self._strokes.append(stroke)

        def backwards() -> None:
            mask, at = self.mask(id_).copy(), self._strokes.index(stroke)
            mask[stroke.place][changed] = erases
            for later in self._strokes[at + 1 :]:
                mask[later.place] = later.is_ignored
            self._save(mask)
            del self._strokes[at]

        edit.do(forwards, backwards)

    def _save(self, mask: np.ndarray) -> None:
        if mask.any():
            write_mask(self.path, mask)
        else:
            self.path.unlink(missing_ok=True)
        self._refresh()

    def _refresh(self) -> None:
        if self.dataset.ignore is None and (stamp := file_stamp(self.path)) != self._stamp:
            self.dataset.packed_ignore, self._stamp = packed(self.path) if stamp else None, stamp
            self._adopt()
