"""ImageJ's selections: a .roi file or a RoiSet.zip, named after its frame or stack."""

import zipfile

import numpy as np

from mclc.errors import UserError
from mclc.io.formats import FORMATS, Format
from mclc.io.marks import figures
from mclc.io.marks.book import ClickBook
from mclc.io.marks.document import Document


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

    def read(self, document: Document, book: ClickBook) -> None:
        import roifile

        try:
            found = roifile.roiread(document.path)
        except Exception as error:  # it raises all kinds of things on damaged files
            raise UserError(f"not a readable ImageJ selection ({error})") from error
        kinds = roifile.ROI_TYPE
        for count, selection in enumerate(found if isinstance(found, list) else [found], 1):
            with book.noting(place := f"{document.path}: selection {count}"):
                position = max(selection.position, selection.t_position, selection.z_position)
                places = np.asarray(selection.coordinates()).tolist()
                if selection.roitype == kinds.POINT:  # each point has a slice of its own
                    slices = selection.counter_positions
                    positions = [position] * len(places) if slices is None else slices
                    drawn = [(figures.dot(x + 0.5, y + 0.5), at) for (x, y), at in zip(places, positions, strict=True)]
                elif selection.roitype in (kinds.LINE, kinds.POLYLINE, kinds.FREELINE):
                    drawn = [(figures.stroke(places), position)]
                elif selection.roitype in (kinds.RECT, kinds.OVAL):
                    edges = selection.left, selection.top, selection.right, selection.bottom
                    drawn = [(figures.between_corners(*edges), position)]
                else:
                    drawn = [(figures.polygon(places), position)]
                for figure, at in drawn:
                    book.mark(book.look_at(_frame(document, int(at or position))), [figure], place)


def _frame(document: Document, position: int) -> str:
    """`position` counts a stack's slices from 1, and is 0 outside a stack."""
    return document.frame or (document.numbered(position - 1) if position else document.path.stem)
