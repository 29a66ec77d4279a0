"""YOLO: one text file a frame, a line a box: class, centre x, centre y, width, height, as shares of the frame."""

from pathlib import Path

from mclc.errors import require
from mclc.io.clicks import Click
from mclc.io.decode import frame_shape
from mclc.io.formats.book import ClickBook, box_from_edges, number
from mclc.io.text import read_text, tidy


def read(path: Path, id_: str, book: ClickBook) -> None:
    book.look_at(id_)
    height, width = frame_shape(book.names.paths[id_])
    for count, line in enumerate(read_text(path).content.splitlines(), 1):
        if not (fields := tidy(line).partition("#")[0].split()):
            continue
        with book.noting(place := f"{path}:{count}"):
            require(len(fields) in (5, 6), "expected: class x y width height")  # a sixth value is a confidence
            x, y, w, h = shares = [number(field) for field in fields[1:5]]
            require(all(0 <= share <= 1 for share in shares), "YOLO coordinates are shares of the frame, from 0 to 1")
            box = box_from_edges((x - w / 2) * width, (y - h / 2) * height, (x + w / 2) * width, (y + h / 2) * height)
            book.add(id_, Click.from_box(box), place)
