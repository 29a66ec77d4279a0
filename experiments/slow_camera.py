"""Halmstad's clips as a 640x512 camera of 7.5 Hz would give them. Many thermal cameras are limited to 9 Hz."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import av
import cv2

from mclc.datasets.base import Dataset
from mclc.files.atomic import write_text
from mclc.metrics.matching import BOX_MARGIN

STRIDE, SCALE = 4, 2


def write(source: Dataset, names: Iterable[str], folder: Path) -> Path:
    """These clips, with their labels. Does nothing if they are there already."""
    if (folder / "points.csv").exists():
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    rows = ["image,xmin,ymin,xmax,ymax,class,track"]
    for name in names:
        ids = source.sequences[name][::STRIDE]
        _write_clip(source, ids, folder / f"{name}.mp4")
        for number, id_ in enumerate(ids):
            if source.is_clicked(id_):
                cells = [
                    [*_scaled(click.box), click.class_name, click.track] for click in source.annotations.frames[id_]
                ]
                rows += [",".join(map(str, [f"{name}.mp4#{number}", *own])) for own in cells or [[]]]
    write_text(folder / "points.csv", "\n".join(rows))
    return folder


def _scaled(box: tuple[int, ...]) -> list[int]:
    """Widened, so that the hit rule's margin stays what it is at the original scale."""
    margin = (SCALE - 1) * BOX_MARGIN
    return [SCALE * edge - margin for edge in box[:2]] + [SCALE * edge + SCALE - 1 + margin for edge in box[2:]]


def _write_clip(source: Dataset, ids: list[str], path: Path) -> None:
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", Fraction(30, STRIDE), {"crf": "16", "threads": "1"})
        stream.height, stream.width = (SCALE * side for side in source.frame(ids[0]).shape)
        for id_ in ids:
            enlarged = cv2.resize(source.frame(id_), None, fx=SCALE, fy=SCALE, interpolation=cv2.INTER_CUBIC)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(enlarged, format="gray")))
        container.mux(stream.encode())
