"""Pascal VOC: one XML file a frame. Its boxes count pixels from 1, both ends included."""

import re
from pathlib import Path
from xml.etree import ElementTree

from mclc.errors import UserError, require
from mclc.io.clicks import Click
from mclc.io.formats.book import ClickBook, box_from_edges, number
from mclc.io.text import read_text


def read(path: Path, book: ClickBook) -> bool:
    """False if the file is some other XML."""
    text = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path).content, flags=re.DOTALL)
    if not re.search(r"<(\w+:)?annotation[\s>/]", text, re.IGNORECASE):
        return False
    require("<!ENTITY" not in text, "XML entities are not supported")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise UserError(f"{path}:{error.position[0]}: not valid XML ({error})") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].casefold()
    by_file = book.names.matches(path.with_suffix("").as_posix())
    id_ = book.look_at(by_file[0] if len(by_file) == 1 else root.findtext("filename") or path.stem)
    book.state_size(id_, root.findtext("size/height"), root.findtext("size/width"), str(path))
    for count, target in enumerate(root.iter("object"), 1):
        with book.noting(place := f"{path}: object {count}"):
            corners = [target.findtext(f"bndbox/{key}") for key in ("xmin", "ymin", "xmax", "ymax")]
            require(all(corners), "it needs a bndbox with xmin, ymin, xmax and ymax")
            x0, y0, x1, y1 = map(number, corners)
            require(x0 <= x1 and y0 <= y1, "the bndbox has a minimum above its maximum")
            book.add(id_, Click.from_box(box_from_edges(max(x0 - 1, 0), max(y0 - 1, 0), x1, y1)), place)
    return True
