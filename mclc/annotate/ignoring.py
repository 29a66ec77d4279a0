"""Drawing the region that `--ignore` takes."""

from collections.abc import Callable

import numpy as np

from mclc.annotate.edits import Edit
from mclc.core.clicks import Box
from mclc.datasets.base import Dataset
from mclc.errors import require
from mclc.frames.ignoring import DRAWN, packed, region_in
from mclc.frames.masks import write_mask

SIZES_CHECKED = 200  # frames


class IgnoredRegion:
    """It is kept in the folder, where `mclc fit` finds it. `adopt` is called after each change."""

    def __init__(self, dataset: Dataset, adopt: Callable[[], None]) -> None:
        self.dataset, self._adopt, self.path = dataset, adopt, dataset.find() / DRAWN

    def mask(self, id_: str) -> np.ndarray:
        """At this frame's size."""
        shape, region = self.dataset.layout.images[id_].shape(), self.dataset.packed_ignore
        return region_in(shape, region, id_) if region else np.zeros(shape, bool)

    def draw(self, edit: Edit, id_: str, box: Box, erases: bool) -> None:
        """Add a rectangle, or take one out."""
        require(self.dataset.ignore is None, "the region comes from --ignore; start without that to draw one")
        before, frames = self.mask(id_), list(self.dataset.layout.images.values())
        shapes = {frame.shape() for frame in frames[:: -(-len(frames) // SIZES_CHECKED)]}
        require(shapes == {before.shape}, "a region belongs to one camera, and these frames differ in size")
        x0, y0, x1, y1 = (max(edge, 0) for edge in box)
        after = before.copy()
        after[y0 : y1 + 1, x0 : x1 + 1] = not erases
        require(not after.all(), "that would leave nothing to search")
        edit.do(lambda: self._save(after), lambda: self._save(before))

    def _save(self, mask: np.ndarray) -> None:
        if mask.any():
            write_mask(self.path, mask)
        else:
            self.path.unlink(missing_ok=True)
        self.dataset.packed_ignore = packed(self.path) if mask.any() else None
        self._adopt()
