"""Pictures in which each target is one marked pixel, or one small dot."""

from collections.abc import Mapping

from mclc.core.clicks import MAX_CLICKS_PER_FRAME, Click, nearest_pixel
from mclc.core.components import components, label
from mclc.errors import require
from mclc.frames.masks import load_mask
from mclc.frames.names import FrameNames
from mclc.frames.sources import StoredFrame
from mclc.labels.collection import Annotations


def read(pictures: Mapping[str, StoredFrame], names: FrameNames) -> Annotations:
    """One click for each dot. `pictures` are by frame id; like any folder of masks, they may include strays."""
    annotations = Annotations(names)
    for id_, picture in pictures.items():
        if id_ in names.frames:
            annotations.sources = [f"point masks in {picture.path.parent.name}"]
            with annotations.noting(str(picture)):
                _read_one(picture, annotations.look_at(id_), annotations)
    return annotations


def _read_one(picture: StoredFrame, id_: str, annotations: Annotations) -> None:
    marks = load_mask(picture).targets
    require(label(marks)[1] <= MAX_CLICKS_PER_FRAME, f"over the limit of {MAX_CLICKS_PER_FRAME} clicks a frame")
    height, width = annotations.names.frames[id_].shape()
    down, across = height / marks.shape[0], width / marks.shape[1]
    if (down, across) != (1, 1):
        load_mask(picture, (height, width))  # for its warning or refusal: resizing itself could drop a one-pixel mark
    for dot in components(marks):
        click = Click(nearest_pixel((dot.x + 0.5) * across - 0.5), nearest_pixel((dot.y + 0.5) * down - 0.5))
        annotations.add(id_, click, str(picture))
