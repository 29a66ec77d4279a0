"""Anti-UAV: one JSON file a clip or sequence folder, with one box or none for each frame."""

from mclc.errors import require, warn
from mclc.frames.layouts.conventions import VISIBLE_CLIPS
from mclc.frames.names import NoSuchFrame
from mclc.labels import geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import number


@FORMATS.register
class AntiUAV(Format):
    """One box, or none, for each frame of a clip."""

    title = "Anti-UAV"
    suffixes = (".json",)

    def owns(self, document: Document) -> bool:
        return document.mentions("gt_rect")

    def read(self, document: Document, annotations: Annotations) -> None:
        camera = document.path.stem.casefold().removesuffix("_label")
        if camera in VISIBLE_CLIPS and not any(camera in id_.casefold() for id_ in document.sequence[:1]):
            raise NoSuchFrame("those of the visible-light camera")
        content = document.json()
        boxes = content["gt_rect"]
        exist = content.get("exist", [1] * len(boxes))
        require(len(exist) == len(boxes), f"'exist' has {len(exist)} entries and 'gt_rect' {len(boxes)}")
        frames = document.sequence or [document.numbered(0)]
        mismatch = f"it describes {len(boxes)} frames, but its sequence has {len(frames)}"
        if len(boxes) != len(frames):  # with pictures missing from a folder, the others' places are unknown
            require(annotations.names.frames[frames[0]].number is not None, mismatch)
            warn(f"{document.path}: {mismatch}")
        for count, (id_, is_there, box) in enumerate(zip(frames, exist, boxes, strict=False)):
            with annotations.noting(place := f"{document.path}: frame {count}"):
                annotations.look_at(id_)
                if box and (is_there is True or (is_there and number(is_there))):
                    annotations.mark(id_, [geometry.rectangle(*box)], place, track=1)
