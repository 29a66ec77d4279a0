"""From a decoded video frame to an upright array."""

from typing import Any

import numpy as np

from mclc.frames.stacked import looks_stacked, words_of

_FULL, _STRETCH = 2, 255 / 219  # FFmpeg's number for the range 0..255


def is_grey(frame: Any) -> bool:
    """Whether it has no colour to speak of."""
    name, bits = frame.format.name, frame.format.components[0].bits
    if _is_planar_yuv(frame):
        return all(np.ptp(_plane(frame, plane)) <= 2 ** (bits - 7) for plane in (1, 2))
    return name.startswith("gray") and "f" not in name


def pixels_of(frame: Any, converter: Any, as_grey: bool) -> np.ndarray:
    """Grey at the clip's own depth, or RGB. A stacked frame keeps the camera's bytes, if the file has them all."""
    is_deep = frame.format.components[0].bits > 8
    is_limited = _is_planar_yuv(frame) and not (is_deep or "yuvj" in frame.format.name or frame.color_range == _FULL)
    if as_grey and is_limited:  # 16..235 becomes 0..255, as in a still. FFmpeg would take four times as long
        import cv2

        luma = _plane(frame, 0)
        pixels = cv2.addWeighted(luma, _STRETCH, luma, 0, -16 * _STRETCH)
    elif as_grey:
        pixels = _plane(frame, 0).copy()
    else:
        pixels = converter.reformat(frame, format="rgb48le" if is_deep else "rgb24").to_ndarray()
        if "422" in frame.format.name and looks_stacked(pixels):
            pixels = np.asarray(words_of(converter.reformat(frame, format="yuyv422").to_ndarray()))
    return _as_displayed(_first_field(pixels) if frame.interlaced_frame else pixels, frame)


def _first_field(pixels: np.ndarray) -> np.ndarray:
    """The two fields show different moments, so a fast target would be found twice."""
    even = pixels[::2].astype(np.uint32)
    below = np.concatenate([even[1:], even[-1:]])
    pixels = pixels.copy()
    pixels[1::2] = ((even + below + 1) // 2)[: len(pixels) // 2]
    return pixels


def _as_displayed(pixels: np.ndarray, frame: Any) -> np.ndarray:
    """Turned and mirrored as the file's display matrix says."""
    if not (matrix := frame.side_data.get("DISPLAYMATRIX")):
        return pixels
    (a, b), (c, d) = np.frombuffer(matrix, np.int32).reshape(3, 3)[:2, :2]
    across, down = a, d
    if abs(b) > abs(a):
        pixels, across, down = pixels.swapaxes(0, 1), c, b
    return pixels[:: -1 if down < 0 else 1, :: -1 if across < 0 else 1]


def _is_planar_yuv(frame: Any) -> bool:
    return bool(frame.format.name.startswith("yuv") and frame.format.is_planar)


def _plane(frame: Any, number: int) -> np.ndarray:
    plane, bits = frame.planes[number], frame.format.components[0].bits
    dtype = np.dtype("u1" if bits <= 8 else ">u2" if frame.format.is_big_endian else "<u2")
    rows = np.frombuffer(plane, dtype, plane.height * plane.line_size // dtype.itemsize).reshape(plane.height, -1)
    return rows[:, : plane.width]
