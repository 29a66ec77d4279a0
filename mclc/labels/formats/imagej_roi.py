"""ImageJ's selections: a .roi file or a RoiSet.zip, named after its frame or stack."""

import zipfile

import numpy as np

from mclc.errors import UserError
from mclc.labels import geometry
from mclc.labels.collection import Annotations
from mclc.labels.document import Document
from mclc.labels.formats import FORMATS, Format


@FORMATS.register
class ImageJROI(Format):
    """What ImageJ saves in its binary format."""

    title = "ImageJ selections"
    suffixes = (".roi", ".zip")

    def owns(self, document: Document) -> bool:
        if document.path.suffix.lower() == ".roi":
            return True
        if not zipfile.is_zipfile(document.path):
            return False
        with zipfile.ZipFile(document.path) as archive:
            return all(name.endswith(".roi") for name in archive.namelist() or [""])

    def read(self, document: Document, annotations: Annotations) -> None:
        import roifile

        try:
            found = roifile.roiread(document.path)
        except Exception as error:  # it raises all kinds of things on damaged files
            raise UserError(f"not a readable ImageJ selection ({error})") from error
        kinds = roifile.ROI_TYPE
        for count, selection in enumerate(found if isinstance(found, list) else [found], 1):
            with annotations.noting(place := f"{document.path}: selection {count}"):
                position = max(selection.position, selection.t_position, selection.z_position)
                places = np.asarray(selection.coordinates()).tolist()
                if selection.roitype == kinds.POINT:  # each point has a slice of its own
                    slices = selection.counter_positions
                    positions = [position] * len(places) if slices is None else slices
                    drawn = [(geometry.dot(x + 0.5, y + 0.5), at) for (x, y), at in zip(places, positions, strict=True)]
                elif selection.roitype in (kinds.LINE, kinds.POLYLINE, kinds.FREELINE):
                    drawn = [(geometry.stroke(places), position)]
                elif selection.roitype in (kinds.RECT, kinds.OVAL):
                    edges = selection.left, selection.top, selection.right, selection.bottom
                    drawn = [(geometry.between_corners(*edges), position)]
                else:
                    drawn = [(geometry.polygon(places), position)]
                for shape, at in drawn:
                    annotations.mark(annotations.look_at(_frame(document, int(at or position))), [shape], place)


def _frame(document: Document, position: int) -> str:
    """`position` counts a stack's slices from 1, and is 0 outside a stack."""
    return document.frame or (document.numbered(position - 1) if position else document.path.stem)
