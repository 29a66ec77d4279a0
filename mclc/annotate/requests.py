"""Reading the page's requests. Anything malformed is refused before it can change a file."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from flask import Response, abort, request

from mclc.annotate.session import Session
from mclc.core.clicks import CARRIED, Click, Point

T = TypeVar("T")


def frame_id(session: Session, key: str = "id") -> str:
    """A frame is looked up by id, never opened by a path from the request."""
    id_ = request.args.get(key, "")
    return id_ if id_ in session.dataset.layout.images else abort(404, "no such frame")


def labeller_name(session: Session) -> str:
    name = request.args.get("labeller", next(iter(session.labellers)))
    return name if name in session.labellers else abort(400, "no such labeller")


def parsed(parse: Callable[[Any], T]) -> T:
    """The request's body, as `parse` reads it."""
    body = request.get_json()
    try:
        return parse(body)
    except (AttributeError, KeyError, TypeError, ValueError):
        abort(400, "not in the expected form")


def changes(parse: Callable[[Any], T]) -> tuple[list[T], list[T]]:
    """What a request adds, and what it removes."""
    return parsed(lambda body: (list(map(parse, body.get("add", ()))), list(map(parse, body.get("remove", ())))))


def whole(given: Any, allowed: range | None = None) -> int:
    if type(given) is not int or (allowed is not None and given not in allowed):
        raise ValueError("not a whole number in its range")
    return given


def point(given: Any) -> Point:
    x, y = given
    return whole(x), whole(y)


def click(
    x: Any,
    y: Any,
    size: Any = None,
    box: Any = None,
    points: Any = (),
    outline: Any = (),
    track: Any = None,
    carried: Any = None,
    class_name: Any = "",
) -> Click:
    if carried not in (None, *CARRIED):
        raise ValueError("no such way of carrying")
    corners = (*point(box[:2]), *point(box[2:])) if box else None
    pixels = tuple(map(point, points)), tuple(sorted(set(map(point, outline))))
    track = None if track is None else whole(track, range(2**53))  # as far as JavaScript counts exactly
    return Click(*point((x, y)), size, corners, *pixels, track, carried, class_name.strip())


def as_bytes(pictures: np.ndarray) -> Response:
    """(n, height, width) in 8 bits."""
    described = {"X-Width": str(pictures.shape[2]), "X-Height": str(pictures.shape[1])}
    return Response(
        pictures.astype(np.uint8, copy=False).tobytes(), headers=described, mimetype="application/octet-stream"
    )
