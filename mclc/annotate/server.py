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
from mclc.annotate.guard import guard
from mclc.annotate.requests import as_bytes, changes, click, frame_id, labeller_name, parsed, point
from mclc.annotate.session import Session
from mclc.core.clicks import is_in_box
from mclc.errors import UserError, raise_problems
from mclc.frames.pictures import display_range
from mclc.wording import counted

HOST = "127.0.0.1"
# Windows may have other types in its registry, and a browser then refuses the page's scripts.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}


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
    guard(app, session.token)
    _add_answers(app)
    _add_frames(app, session)
    _add_targets(app, session)
    _add_detector(app, session)
    add_clips(app, session)
    return app


def _add_answers(app: Flask) -> None:
    @app.after_request
    def set_type(response: Response) -> Response:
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
            "cannotIgnore": session.ignored_region.obstacle,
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
        mask = session.ignored_region.mask(frame_id(session))
        return as_bytes(mask[None] if mask.any() else np.zeros((0, 1, 1)))

    @app.post("/api/ignore")
    def ignore() -> dict[str, Any]:
        id_, box = frame_id(session), parsed(lambda body: (*point(body["box"][:2]), *point(body["box"][2:])))
        erases = bool(request.get_json().get("erases"))
        with session.edits.new() as edit:
            session.ignored_region.draw(edit, id_, box, erases)
        labels = [] if erases else session.store.labels(session.store.labelled())
        if covered := sum(is_in_box(click.x, click.y, box, 0) for label in labels for click in label.clicks):
            edit.note = f"it covers {counted(covered, 'label')}, which training will leave out"
        return edit.answer()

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
        return session.state(id_, labeller) | edit.answer()

    @app.post("/api/no-target")
    def clear() -> dict[str, Any]:
        edit = session.clear(frame_id(session))
        return session.state(frame_id(session), labeller_name(session)) | edit.answer()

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
        edit = session.reject(frame_id(session), changes(point)[0])
        return {"rejected": session.rejections.of(frame_id(session))} | edit.answer()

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
