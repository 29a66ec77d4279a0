"""The page's HTTP interface. It answers only to its own page on this machine."""

import logging
import socket
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException
from werkzeug.serving import BaseWSGIServer, make_server

from mclc.annotate.clip_routes import add_clips
from mclc.annotate.clips.films import motion_range, motion_view
from mclc.annotate.requests import as_bytes, changes, click, frame_id, labeller_name, parsed, point
from mclc.annotate.session import Session
from mclc.errors import UserError, raise_problems
from mclc.frames.pictures import display_range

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
    add_clips(app, session)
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
            "names": [session.dataset.layout.images[id_].name(id_) for id_ in session.frames],
            "groups": session.groups(),
            "labellers": list(session.labellers),
            "proposes": session.proposes,
        }

    @app.get("/api/labelled")
    def labelled() -> list[str]:
        return list(session.store.labelled())

    @app.get("/api/classes")
    def classes() -> dict[str, list[str]]:
        return {"used": session.store.class_names(), "known": session.proposer.class_names()}

    @app.get("/api/search")
    def search() -> dict[str, Any]:
        wanted = request.args.get("wanted")
        if wanted not in ("doubtful", "disputed"):
            abort(400, "no such filter")
        start, threshold = request.args.get("start", 0, int), request.args.get("threshold", 0.5, float)
        found, reached = session.search(wanted, max(start, 0), labeller_name(session), threshold)
        return {"found": found, "reached": reached}

    @app.get("/api/suggestions")
    def suggestions() -> list[str]:
        return session.suggestions.offer(session.store.labels(session.frames))

    @app.get("/api/ignore")
    def ignored() -> Response:
        return as_bytes(
            session.ignored_region.mask(frame_id(session))[None]
            if session.dataset.packed_ignore
            else np.zeros((0, 1, 1))
        )

    @app.post("/api/ignore")
    def ignore() -> dict[str, Any]:
        edit, box = session.edits.begin(), parsed(lambda body: (*point(body["box"][:2]), *point(body["box"][2:])))
        session.ignored_region.draw(edit, frame_id(session), box, bool(request.get_json().get("erases")))
        return {"edit": edit.name}

    @app.get("/api/pixels")
    def pixels() -> Response:
        """The frame's own values, so that the page can stretch their contrast."""
        id_ = frame_id(session)
        if request.args.get("view") == "motion" and (place := session.place_in_clip(id_)):
            with session.clips.reader(place[0], "motion") as reader:
                frame = motion_view(reader.frame(place[1]))
            low, high = motion_range(frame)
        else:
            frame = session.pixels(id_)
            low, high = display_range(frame)
        sent = frame if frame.dtype in (np.uint8, np.uint16) else frame.astype(np.float32)
        described = {"X-Type": sent.dtype.name, "X-Width": str(frame.shape[1]), "X-Range": f"{low} {high}"}
        return Response(sent.tobytes(), headers=described, mimetype="application/octet-stream")


def _add_targets(app: Flask, session: Session) -> None:
    @app.get("/api/targets")
    def targets() -> dict[str, Any]:
        return session.state(frame_id(session), labeller_name(session))

    @app.post("/api/targets")
    def change() -> dict[str, Any]:
        id_, labeller, body = frame_id(session), labeller_name(session), request.get_json()
        add, remove = changes(lambda given: click(**given))
        raise_problems("the click", [fault for each in add if (fault := each.fault(session.pixels(id_).shape))])
        edit = session.change(id_, add, remove, bool(body.get("lookedAt")), bool(body.get("follows")))
        return session.state(id_, labeller) | {"edit": edit.name}

    @app.post("/api/history")
    def undo_or_redo() -> dict[str, Any]:
        edit, redoes = parsed(lambda body: (session.edits[str(body["edit"])], body.get("redoes")))
        (edit.redo if redoes else edit.undo)()
        return {}

    @app.get("/api/carried")
    def carried() -> list[dict[str, Any] | None]:
        return session.carried(frame_id(session), frame_id(session, "onto"), labeller_name(session))


def _add_detector(app: Flask, session: Session) -> None:
    @app.get("/api/proposals")
    def proposals() -> dict[str, Any]:
        id_ = frame_id(session)
        found = session.proposer.proposals(id_)
        return {"proposals": found, "rejected": session.rejections.of(id_), "detector": session.proposer.name}

    @app.post("/api/rejected")
    def reject() -> dict[str, Any]:
        id_, edit = frame_id(session), session.edits.begin()
        add, remove = ({id_: places} for places in changes(point))
        edit.do(lambda: session.rejections.change(add, remove), lambda: session.rejections.change(remove, add))
        return {"rejected": session.rejections.of(id_), "edit": edit.name}

    @app.get("/api/training")
    def training() -> dict[str, Any]:
        return session.training.status

    @app.post("/api/training")
    def start_or_stop() -> dict[str, Any]:
        body = request.get_json()
        if body in ({"action": "start"}, {"action": "resume"}):
            session.training.start(resumes=body["action"] == "resume")
        elif body == {"action": "stop"}:
            session.training.stop()
        else:
            abort(400, "the action is start, resume or stop, and takes no options")
        return session.training.status
