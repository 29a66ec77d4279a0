"""Images in which each target is one marked pixel, or one small dot."""

from pathlib import Path

from mclc.errors import require
from mclc.io.clicks import MAX_CLICKS_PER_FRAME, Click, nearest_pixel
from mclc.io.components import components, label
from mclc.io.decode import frame_shape
from mclc.io.formats.book import ClickBook
from mclc.io.masks import read_mask


def read(path: Path, id_: str, book: ClickBook) -> None:
    book.look_at(id_)
    marks = read_mask(path)
    require(label(marks)[1] <= MAX_CLICKS_PER_FRAME, f"over the limit of {MAX_CLICKS_PER_FRAME} clicks a frame")
    height, width = frame_shape(book.names.paths[id_])
    down, across = height / marks.shape[0], width / marks.shape[1]
    if (down, across) != (1, 1):
        read_mask(path, (height, width))  # for its warning or refusal: resizing itself could drop a one-pixel mark
    for dot in components(marks):
        click = Click(nearest_pixel((dot.x + 0.5) * across - 0.5), nearest_pixel((dot.y + 0.5) * down - 0.5))
        book.add(id_, click, str(path))
