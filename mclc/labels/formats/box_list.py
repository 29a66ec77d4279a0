"""The lists with which DAUB and IRDST are passed round: a line for each frame, `path xmin,ymin,xmax,ymax,class ...`."""

from mclc.errors import require
from mclc.frames.layouts.splits import name_and_boxes
from mclc.labels import geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format
from mclc.labels.geometry import number


@FORMATS.register
class BoxList(Format):
    """A path alone means that the frame has no target."""

    title = "list of paths and boxes"
    suffixes = (".txt",)

    def owns(self, document: Document) -> bool:
        return not document.frame and any(name_and_boxes(line)[1] for line in document.text.splitlines())

    def read(self, document: Document, annotations: Annotations) -> None:
        for count, line in enumerate(document.text.splitlines(), 1):
            name, boxes = name_and_boxes(line)
            if not name or name.startswith("#"):
                continue
            with annotations.noting(place := f"{document.path}:{count}"):
                id_ = annotations.look_at(document.near(name))
                for box in boxes:
                    require(len(box) in (4, 5), "expected: xmin,ymin,xmax,ymax,class, with a space between two boxes")
                    left, top, right, bottom = map(number, box[:4])
                    drawn = geometry.between_corners(left, top, right + 1, bottom + 1)
                    annotations.mark(id_, [drawn], place, "".join(box[4:]))
