"""Pictures in which a three-pixel target can be seen."""

import base64
import math
from collections.abc import Iterable, Sequence
from io import BytesIO
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from mclc.core.clicks import Box, Point
from mclc.frames.pictures import display_range, to_8bit
from mclc.reports.trails import Trail
from mclc.tracking.chips import FULL

Colour = tuple[int, int, int]
TRUE, FOUND, CLICK = (0, 200, 255), (255, 140, 0), (255, 0, 120)  # apart for colour-blind eyes too
TILE = 192
_CAPTION_HEIGHT, _GAP = 18, 4


def surroundings(shape: tuple[int, ...], x: int, y: int, side: int = 32) -> tuple[slice, slice]:
    """A square round (x, y), moved to lie within the frame."""
    top, left = (max(min(centre - side // 2, length - side), 0) for centre, length in zip((y, x), shape, strict=True))
    return slice(top, top + side), slice(left, left + side)


def enlarge(values: np.ndarray, factor: int) -> np.ndarray:
    """Each pixel becomes a square."""
    return values.repeat(factor, axis=0).repeat(factor, axis=1)


def chip_picture(values: np.ndarray) -> np.ndarray:
    """The pixels of chips, in 8 bits."""
    return (50 + 205 * (values / FULL)).clip(0, 255).astype(np.uint8)


def embedded(picture: Image.Image, format_: str = "PNG") -> str:
    """As the source of an image in a page."""
    picture.save(encoded := BytesIO(), format_, quality=85)
    return f"data:image/{format_.lower()};base64,{base64.b64encode(encoded.getvalue()).decode()}"


def zoomed(
    pixels: np.ndarray, outlines: Iterable[tuple[np.ndarray, Colour]] = (), clicks: Iterable[Point] = ()
) -> np.ndarray:
    """A small crop, enlarged and stretched. Each outline is drawn a little further in, so that none hides another."""
    factor = max(TILE // max(pixels.shape), 1)
    picture = np.dstack([enlarge(to_8bit(pixels, float(pixels.min()), float(pixels.max())), factor)] * 3)
    for depth, (mask, colour) in enumerate(outlines):
        inside = _shrink(enlarge(mask, factor), depth)
        picture[inside & ~_shrink(inside, 1)] = colour
    for x, y in clicks:
        if x >= 0 and y >= 0:
            picture[y * factor : (y + 1) * factor, x * factor : (x + 1) * factor] = CLICK
    return picture


def _shrink(mask: np.ndarray, pixels: int) -> np.ndarray:
    for _ in range(pixels):
        padded = np.pad(mask, 1)
        mask = mask & padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:]
    return mask


def sheet(tiles: Sequence[tuple[np.ndarray, str]], columns: int) -> np.ndarray:
    """Captioned pictures in a grid."""
    width, height = TILE + _GAP, TILE + _CAPTION_HEIGHT + _GAP
    page = Image.new(
        "RGB", (min(columns, len(tiles)) * width + _GAP, -(-len(tiles) // columns) * height + _GAP), (24, 24, 28)
    )
    for number, (picture, caption) in enumerate(tiles):
        tile = Image.new("RGB", (TILE, TILE + _CAPTION_HEIGHT), (24, 24, 28))
        tile.paste(Image.fromarray(picture), (0, _CAPTION_HEIGHT))
        ImageDraw.Draw(tile).text((1, 2), " ".join(caption.split()), fill="white", font_size=12)
        page.paste(tile, (number % columns * width + _GAP, number // columns * height + _GAP))
    return np.asarray(page)


class Bracket(NamedTuple):
    """A frame round a target that stands clear of it."""

    box: Box
    caption: str = ""
    colour: Colour = FOUND
    clearance: int = 5  # in line widths


def overlay(
    pixels: np.ndarray,
    brackets: Iterable[Bracket],
    levels: tuple[float, float] | None = None,
    trails: Iterable[Trail] = (),
) -> np.ndarray:
    """The whole frame, at least 512 pixels across. `levels` are shown as black and white; by default its own."""
    factor = -(-512 // max(pixels.shape))
    page = Image.fromarray(enlarge(to_8bit(pixels, *(levels or display_range(pixels))), factor)).convert("RGB")
    pen, line = ImageDraw.Draw(page), max(max(page.size) // 600, 2)
    font = ImageFont.load_default(7 * line)
    for trail in trails:
        places = [((x + 0.5) * factor, (y + 0.5) * factor) for x, y in trail]
        clear_of_target = [place for place in places if math.dist(place, places[-1]) > 5 * line]
        pen.line(clear_of_target, TRUE, line // 2)
    for (x0, y0, x1, y1), caption, colour, clearance in brackets:
        margin = clearance * line
        left, top = x0 * factor - margin, y0 * factor - margin
        bottom = (y1 + 1) * factor + margin
        pen.rectangle((left, top, (x1 + 1) * factor + margin, bottom), outline=colour, width=line)
        if caption:
            x = min(max(left, 0), page.width - pen.textlength(caption, font))
            y = top - 9 * line if top >= 9 * line else bottom + line
            pen.text((x, y), caption, colour, font, stroke_width=1, stroke_fill="black")
    return np.asarray(page)
