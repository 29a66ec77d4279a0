"""TIFF files, of one page or a whole stack."""

import json
import logging
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mclc.errors import UserError, require, warn
from mclc.frames.decode import decode, decode_tiff_page, is_frame_like, reading, upright
from mclc.frames.sources import SOURCES, Source
from mclc.frames.sources.array import MOST_CHANNELS


class _Stack(NamedTuple):
    page_offsets: list[int]  # only the first, if the frames lie back to back
    length: int


@SOURCES.register
class Tiff(Source):
    """TIFF, also as a stack"""

    suffixes = (".tif", ".tiff")

    @cached_property
    def _stack(self) -> _Stack | None:
        import tifffile

        logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # damage is reported in our own words
        try:
            with tifffile.TiffFile(self.path) as tiff:
                stack, stated = _survey(tiff), _stated_length(tiff)
                is_cut = stack.length < stated or (stack.length > 1 and _chain_is_broken(tiff))
        except UserError:
            raise
        except Exception:  # reading it as a picture will say what is wrong
            return None
        if not stack.length or (stack.length == 1 and not is_cut):
            return None
        if is_cut:
            self._warn_of_damage(stack.length)
        return stack

    @property
    def clip_length(self) -> int | None:
        return self._stack.length if self._stack else None

    def shape(self, index: int) -> tuple[int, int]:
        return self._shape

    @cached_property
    def _shape(self) -> tuple[int, int]:
        import tifffile

        with reading(self.path), tifffile.TiffFile(self.path) as tiff:
            page = tiff.pages.first
            is_turned = page.tags.valueof("Orientation") in (5, 6, 7, 8)
            return (page.imagewidth, page.imagelength) if is_turned else (page.imagelength, page.imagewidth)

    @cached_property
    def resolution(self) -> float | None:
        import tifffile

        with reading(self.path), tifffile.TiffFile(self.path) as tiff:
            pixels, units = tiff.pages.first.tags.valueof("XResolution", (1, 1))
        return pixels / units if pixels and units and pixels != units else None

    def no_data(self, index: int, pixels: np.ndarray) -> np.ndarray | None:
        import tifffile

        if not self._declares_no_data:
            return None
        with reading(self.path), tifffile.TiffFile(self.path) as tiff:
            first = tiff.pages.first
            invalid = pixels == first.nodata if "GDAL_NODATA" in first.tags else np.zeros(pixels.shape, bool)
            for mask in _masks(tiff):
                invalid[upright(mask.asarray(), first.tags.valueof("Orientation")) == 0] = True
            return invalid

    @cached_property
    def _declares_no_data(self) -> bool:
        import tifffile

        with reading(self.path), tifffile.TiffFile(self.path) as tiff:
            return "GDAL_NODATA" in tiff.pages.first.tags or (not self._stack and bool(_masks(tiff)))

    def decode(self, index: int) -> np.ndarray:
        import tifffile

        if self._stack is None:
            return decode(self.path)
        offsets = self._stack.page_offsets
        with reading(self.path), tifffile.TiffFile(self.path) as tiff:
            page = tiff.pages.first
            if len(offsets) < self._stack.length:
                assert page.dtype
                tiff.filehandle.seek(page.dataoffsets[0] + index * page.nbytes)
                stored = tiff.filehandle.read_array(page.dtype.newbyteorder(tiff.byteorder), page.size)
                return decode_tiff_page(self.path, page, stored.reshape(page.shape))
            tiff.filehandle.seek(offsets[index])
            return decode_tiff_page(self.path, tifffile.TiffPage(tiff, index=int(index)))


def _survey(tiff: Any) -> _Stack:
    first, size = tiff.pages.first, tiff.filehandle.size
    _check_axes(tiff)
    offsets = []
    for page in tiff.pages:
        if not is_frame_like(page, first):
            continue
        if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > size:
            break
        offsets.append(page.offset)
    # Large ImageJ stacks describe only their first page, and a cut takes the descriptions at the file's end.
    if len(offsets) == 1 and first.is_final and _stated_length(tiff) > 1:
        return _Stack(offsets, min(_stated_length(tiff), (size - first.dataoffsets[0]) // first.nbytes))
    return _Stack(offsets, len(offsets))


def _check_axes(tiff: Any) -> None:
    """Pages of several channels or depths lie interleaved, and would pass for one flickering clip."""
    if tiff.is_imagej:
        sizes = {axis: tiff.imagej_metadata.get(axis, 1) for axis in ("channels", "slices", "frames")}
    elif tiff.is_ome or '"axes"' in (tiff.pages.first.shaped_description or ""):
        lengths = dict(zip(tiff.series[0].axes, tiff.series[0].shape[: -tiff.pages.first.ndim], strict=False))
        sizes = {"channels": lengths.get("C", 1), "slices": lengths.get("Z", 1), "frames": lengths.get("T", 1)}
    else:
        return
    path, stated = tiff.filehandle.path, " of ".join(f"{size} {axis}" for axis, size in sizes.items() if size > 1)
    require(
        sum(size > 1 for size in sizes.values()) <= 1 and not 1 < sizes["channels"] <= MOST_CHANNELS,
        f"{path}: {stated}; save the one to search as a stack of its own. If they are frames, save with the axes TYX",
    )
    if sizes["channels"] > 1:
        warn(f"{path}: its {stated} are read as frames. Save it with the axes TYX to say so")


def _masks(tiff: Any) -> list[Any]:
    return [page for page in tiff.pages[1:] if page.is_mask and page.shape == tiff.pages.first.shape[:2]]


def _stated_length(tiff: Any) -> int:
    """How many frames the first page's description announces."""
    first = tiff.pages.first
    if first.shaped_description and first.shaped_description.startswith("{"):
        return math.prod(json.loads(first.shaped_description)["shape"]) // first.size
    return (tiff.imagej_metadata or {}).get("images", 1)


def _chain_is_broken(tiff: Any) -> bool:
    """A whole file's last page points to no further one."""
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    pointer = tiff.filehandle.read(tiff.tiff.offsetsize)
    return len(pointer) < tiff.tiff.offsetsize or any(pointer)
