"""The page's HTTP interface. It answers only to its own page on this machine."""

import logging
import socket
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any, TypeVar

import numpy as np
from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException
from werkzeug.serving import BaseWSGIServer, make_server

from mclc.annotate.session import Session
from mclc.errors import UserError, raise_problems
from mclc.io.clicks import Click, Point
from mclc.io.frames import display_range

T = TypeVar("T")
HOST = "127.0.0.1"
# Windows may have other types in its registry, and a browser then refuses the page's scripts.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def listen(session: Session, port: int) -> BaseWSGIServer:
    """A server on loopback that has not begun to serve. Raises a UserError if the port is taken."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    try:
        with socket.create_server((HOST, port)) as bound:  # werkzeug would print advice of its own and exit
            return make_server(HOST, bound.getsockname()[1], create_app(session), threaded=True, fd=bound.fileno())
    except (OSError, OverflowError) as error:
        raise UserError(f"cannot listen on port {port} ({error}); choose another --port") from error


def create_app(session: Session) -> Flask:
    """The page and its interface."""
    app = Flask(__name__)
    app.config.update(TRUSTED_HOSTS=[HOST, "localhost"], MAX_CONTENT_LENGTH=2**22)
    _guard(app)
    _add_frames(app, session)
    _add_targets(app, session)
    _add_detector(app, session)
    return app


def _guard(app: Flask) -> None:
    @app.before_request
    def refuse_strangers() -> None:
        own = request.host_url.rstrip("/")  # reading it checks the host name, which stops DNS rebinding
        from_elsewhere = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and request.path != "/"
        if from_elsewhere or request.headers.get("Origin", own) != own:
            abort(403, "requests from other origins are refused")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        suffix = ".html" if request.path == "/" else PurePosixPath(request.path).suffix
        if response.status_code < 400 and suffix in _TYPES:
            response.mimetype = _TYPES[suffix]
        return response

    @app.errorhandler(HTTPException)
    @app.errorhandler(UserError)
    @app.errorhandler(OSError)
    def explain(error: Exception) -> tuple[dict[str, Any], int]:
        if isinstance(error, HTTPException):
            return {"error": error.description}, error.code or 500
        return {"error": str(error)}, 422 if isinstance(error, UserError) else 500


def _add_frames(app: Flask, session: Session) -> None:
    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/api/folder")
    def folder() -> dict[str, Any]:
        return {
            "name": session.dataset.layout.root.resolve().name,
            "frames": session.frames,
            "labellers": list(session.labellers),
            "proposes": session.proposes,
        }

    @app.get("/api/labelled")
    def labelled() -> list[str]:
        return list(session.store.labelled())

    @app.get("/api/search")
    def search() -> dict[str, Any]:
        wanted = request.args.get("wanted")
        if wanted not in ("doubtful", "disputed"):
            abort(400, "no such filter")
        start, threshold = request.args.get("start", 0, int), request.args.get("threshold", 0.5, float)
        found, reached = session.search(wanted, max(start, 0), _labeller(session), threshold)
        return {"found": found, "reached": reached}

    @app.get("/api/pixels")
    def pixels() -> Response:
        """The frame's own values, so that the page can stretch their contrast."""
        frame = session.pixels(_frame_id(session))
        sent = frame if frame.dtype in (np.uint8, np.uint16) else frame.astype(np.float32)
        low, high = display_range(frame)
        described = {"X-Type": sent.dtype.name, "X-Width": str(frame.shape[1]), "X-Range": f"{low} {high}"}
        return Response(sent.tobytes(), headers=described, mimetype="application/octet-stream")


def _add_targets(app: Flask, session: Session) -> None:
    @app.get("/api/targets")
    def targets() -> dict[str, Any]:
        return session.state(_frame_id(session), _labeller(session))

    @app.post("/api/targets")
    def change() -> dict[str, Any]:
        id_, labeller, body = _frame_id(session), _labeller(session), request.get_json()
        add, remove = _changes(body, lambda given: _click(**given))
        raise_problems("the click", [fault for click in add if (fault := click.fault(session.pixels(id_).shape))])
        session.store.change(id_, add, remove, bool(body.get("lookedAt")))
        return session.state(id_, labeller)

    @app.get("/api/carried")
    def carried() -> list[dict[str, Any] | None]:
        return session.carried(_frame_id(session), _frame_id(session, "onto"), _labeller(session))


def _add_detector(app: Flask, session: Session) -> None:
    @app.get("/api/proposals")
    def proposals() -> dict[str, Any]:
        id_ = _frame_id(session)
        found = session.proposer.proposals(id_)
        return {"proposals": found, "rejected": session.rejections.of(id_), "detector": session.proposer.name}

    @app.post("/api/rejected")
    def reject() -> list[Point]:
        id_ = _frame_id(session)
        session.rejections.change(id_, *_changes(request.get_json(), _point))
        return session.rejections.of(id_)

    @app.get("/api/training")
    def training() -> dict[str, Any]:
        return session.training.status

    @app.post("/api/training")
    def start_or_stop() -> dict[str, Any]:
        body = request.get_json()
        if body == {"action": "start"}:
            session.training.start()
        elif body == {"action": "stop"}:
            session.training.stop()
        else:
            abort(400, "the action is start or stop, and takes no options")
        return session.training.status


def _frame_id(session: Session, key: str = "id") -> str:
    """A frame is looked up by id, never opened by a path from the request."""
    id_ = request.args.get(key, "")
    return id_ if id_ in session.dataset.layout.images else abort(404, "no such frame")


def _labeller(session: Session) -> str:
    name = request.args.get("labeller", next(iter(session.labellers)))
    return name if name in session.labellers else abort(400, "no such labeller")


def _changes(body: Any, parse: Callable[[Any], T]) -> tuple[list[T], list[T]]:
    """What a request adds, and what it removes."""
    try:
        return list(map(parse, body.get("add", ()))), list(map(parse, body.get("remove", ())))
    except (AttributeError, TypeError, ValueError):
        abort(400, "not a list of clicks")


def _point(given: Any) -> Point:
    x, y = given
    if type(x) is not int or type(y) is not int:
        raise ValueError("coordinates are whole numbers")
    return x, y


def _click(x: Any, y: Any, size: Any = None, box: Any = None, points: Any = (), outline: Any = ()) -> Click:
    corners = (*_point(box[:2]), *_point(box[2:])) if box else None
    return Click(*_point((x, y)), size, corners, tuple(map(_point, points)), tuple(sorted(set(map(_point, outline)))))
