"""The page's HTTP interface. It answers only to its own page on this machine."""

import logging
import socket
from typing import Any

import numpy as np
from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException
from werkzeug.serving import BaseWSGIServer, make_server

from mclc.annotate.session import Session
from mclc.errors import UserError, raise_problems
from mclc.io.clicks import Click
from mclc.io.frames import display_range
from mclc.io.index import natural_order

HOST = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def listen(session: Session, port: int) -> BaseWSGIServer:
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    try:
        with socket.create_server((HOST, port)) as bound:  # werkzeug would print advice of its own and exit
            return make_server(HOST, bound.getsockname()[1], create_app(session), threaded=True, fd=bound.fileno())
    except (OSError, OverflowError) as error:
        raise UserError(f"cannot listen on port {port} ({error}); choose another --port") from error


def create_app(session: Session) -> Flask:
    app = Flask(__name__)
    app.config.update(TRUSTED_HOSTS=[HOST, "localhost"], MAX_CONTENT_LENGTH=2**22)
    images = session.dataset.layout.images

    @app.before_request
    def refuse_strangers() -> None:
        own = request.host_url.rstrip("/")  # reading it checks the host name, which stops DNS rebinding
        from_elsewhere = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and request.path != "/"
        if from_elsewhere or request.headers.get("Origin", own) != own:
            abort(403, "requests from other origins are refused")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(HTTPException)
    @app.errorhandler(UserError)
    @app.errorhandler(OSError)
    def explain(error: Exception) -> tuple[dict[str, Any], int]:
        if isinstance(error, HTTPException):
            return {"error": error.description}, error.code or 500
        return {"error": str(error)}, 422 if isinstance(error, UserError) else 500

    def frame_id() -> str:
        """A frame is looked up by id, never opened by a path from the request."""
        return id_ if (id_ := request.args.get("id", "")) in images else abort(404, "no such frame")

    def labeller() -> str:
        name = request.args.get("labeller", next(iter(session.labellers)))
        return name if name in session.labellers else abort(400, "no such labeller")

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/api/folder")
    def folder() -> dict[str, Any]:
        name, frames = session.dataset.layout.root.resolve().name, sorted(images, key=natural_order)
        return {
            "name": name,
            "frames": frames,
            "labellers": list(session.labellers),
            "proposes": session.detector is not None,
        }

    @app.get("/api/labelled")
    def labelled() -> list[str]:
        return list(session.store.labelled())

    @app.get("/api/pixels")
    def pixels() -> Response:
        """The frame's own values, so that the page can stretch their contrast."""
        frame = session.pixels(frame_id())
        sent = frame if frame.dtype in (np.uint8, np.uint16) else frame.astype(np.float32)
        described = {
            "X-Type": sent.dtype.name,
            "X-Width": frame.shape[1],
            "X-Range": "{} {}".format(*display_range(frame)),
        }
        return Response(
            sent.tobytes(),
            headers={name: str(value) for name, value in described.items()},
            mimetype="application/octet-stream",
        )

    @app.get("/api/proposals")
    def proposals() -> list[dict[str, Any]]:
        return session.proposals(frame_id())

    @app.get("/api/targets")
    def targets() -> dict[str, Any]:
        return session.state(frame_id(), labeller())

    @app.post("/api/targets")
    def change() -> dict[str, Any]:
        id_, name, body = frame_id(), labeller(), request.get_json()
        try:
            add, remove = ([_click(**given) for given in body.get(key, ())] for key in ("add", "remove"))
        except (AttributeError, TypeError, ValueError):
            abort(400, "not a list of clicks")
        raise_problems("the click", [fault for click in add if (fault := click.fault(session.pixels(id_).shape))])
        session.store.change(id_, add, remove, bool(body.get("lookedAt")))
        return session.state(id_, name)

    return app


def _click(x: Any, y: Any, size: Any = None, box: Any = None, points: Any = ()) -> Click:
    x0, y0, x1, y1 = box or (0, 0, 0, 0)
    numbers = [x, y, x0, y0, x1, y1, *(value for point in points for value in point)]
    if any(type(value) is not int for value in numbers):
        raise ValueError("coordinates are whole numbers")
    return Click(x, y, size, (x0, y0, x1, y1) if box else None, tuple((px, py) for px, py in points))
