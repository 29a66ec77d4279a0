"""What the columns of a click table may be called."""

import re
import unicodedata
from collections.abc import Sequence

BOX = ("xmin", "ymin", "xmax", "ymax")
OWN = ("image", "x", "y", "size", *BOX, "points", "outline")  # as mclc writes them
HEADINGS = {"track": "mclc_track"}  # so that a plain "track" column, which is somebody's own, is never written to
TRACK_NAMES = ("track", "trackid", "trackn", "trackno", "tracknumber", "trackerid", "instanceid")

# In order of preference. Case, spaces, signs and bracketed units do not count.
_NAMES = {
    "image": "image filename file imagename imagefile imagepath img frame name video clip path",
    "number": "frame framenumber frameindex frameno frameid",  # in the clip that `image` names
    "x": "x cx xc xcenter xcentre centerx centrex",
    "y": "y cy yc ycenter ycentre centery centrey",
    "size": "size sizeclass",
    "xmin": "xmin x1 left xtl bboxx",
    "ymin": "ymin y1 top ytl bboxy",
    "xmax": "xmax x2 right xbr",
    "ymax": "ymax y2 bottom ybr",
    "w": "w boxwidth bboxwidth bboxw width",
    "h": "h boxheight bboxheight bboxh height",
    "class": "class label category classname labelname",
    "ignore": "ignore ignored difficult iscrowd",
    "visible": "visible visibility exist exists present",
    "track": "mclctrack",
    "given_track": " ".join(TRACK_NAMES),
    "carried": "carried",
    "complete": "complete",
    "points": "points",
    "outline": "outline",
}


def key(cell: str) -> str:
    """A heading without case, spaces, signs and bracketed units."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", unicodedata.normalize("NFKC", cell).casefold())


def find_columns(header: Sequence[str]) -> dict[str, int]:
    """The place of each column that the header has, under its own name."""
    keys = [key(cell) for cell in header]
    columns: dict[str, int] = {}
    for column, names in _NAMES.items():
        places = (keys.index(name) for name in names.split() if name in keys)
        place = next((place for place in places if place not in columns.values()), None)
        if place is not None:
            columns[column] = place
    return columns


def is_header(cells: Sequence[str]) -> bool:
    """Whether these headings name a frame and a place in it."""
    found = find_columns(cells).keys()
    has_place = found >= {"x", "y"} or found >= {*BOX} or found >= {"xmin", "ymin", "w", "h"}
    return "image" in found and has_place
