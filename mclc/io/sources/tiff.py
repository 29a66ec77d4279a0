"""TIFF files, of one page or a whole stack."""

import json
import logging
import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mclc.errors import UserError, require
from mclc.io.decode import decode, decode_tiff_page, reading
from mclc.io.sources import SOURCES, Source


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
    channels = (tiff.imagej_metadata or {}).get("channels", 1)
    require(channels == 1, f"{tiff.filehandle.path}: {channels} channels; save the one to search as a stack of its own")
    offsets = []
    for page in tiff.pages:
        if page.shape != first.shape:  # thumbnails and overviews are smaller
            continue
        if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > size:
            break
        offsets.append(page.offset)
    # Large ImageJ stacks describe only their first page, and a cut takes the descriptions at the file's end.
    if len(offsets) == 1 and first.is_final and _stated_length(tiff) > 1:
        return _Stack(offsets, min(_stated_length(tiff), (size - first.dataoffsets[0]) // first.nbytes))
    return _Stack(offsets, len(offsets))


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
