"""The part of the HTTP interface that is about clips. Each request names a frame, and means that frame's clip."""

from typing import Any

from flask import Flask, Response, abort, request

from mclc.annotate.clips.films import crops, film
from mclc.annotate.requests import as_bytes, frame_id, parsed, point, whole
from mclc.annotate.session import Session
from mclc.core.clicks import nearest_pixel
from mclc.core.tracks import Track
from mclc.files.text import tidy

CROP, LARGEST_CROP = 21, 200  # pixels
MOST_PLAYED, MOST_CROPS = 30, 1000  # in one answer


def add_clips(app: Flask, session: Session) -> None:
    """Add the routes."""
    _add_pictures(app, session)
    _add_tracks(app, session)
    _add_classes(app, session)


def _add_pictures(app: Flask, session: Session) -> None:
    @app.get("/api/film")
    def frames_to_play() -> Response:
        clip, start = _place(session)
        stop = min(start + min(max(request.args.get("count", 1, int), 1), MOST_PLAYED), len(_numbers(session)))
        with session.clips.reader(clip, "playing") as reader:
            return as_bytes(film(reader, range(start, stop), request.args.get("view") == "motion"))

    @app.post("/api/crops")
    def strip() -> Response:
        with session.clips.reader(_place(session)[0], "crops") as reader:
            side = parsed(lambda body: whole(body.get("side", CROP), range(CROP, LARGEST_CROP + 1)))
            return as_bytes(crops(reader, _sightings(session)[:MOST_CROPS], side))


def _add_tracks(app: Flask, session: Session) -> None:
    @app.get("/api/timeline")
    def timeline() -> dict[str, Any]:
        is_following = session.clips.is_following
        if is_following and request.args.get("version", type=int) == session.store.version:
            return {"following": True}
        return session.clips.timeline(_place(session)[0])

    @app.post("/api/follow")
    def follow_again() -> dict[str, Any]:
        edit, (x, y) = session.edits.begin(), parsed(lambda body: point(body["at"]))
        own = [click for click in session.store.clicks(frame_id(session)) or () if (click.x, click.y) == (x, y)]
        session.clips.click(edit, *_place(session), own, own, follows=True, even_unmoved=True)
        return {"edit": edit.name}

    @app.post("/api/deletion")
    def delete() -> dict[str, Any]:
        edit, track, numbers = session.edits.begin(), parsed(lambda body: whole(body["track"])), _range(session)
        tracks = session.clips.tracks(_place(session)[0])
        session.clips.in_background(
            lambda: tracks.delete(edit, track, numbers)
        ).result()  # or following would refill it
        return {"edit": edit.name}

    @app.post("/api/proposed")
    def proposed() -> list[list[Any]]:
        tracks, numbers = session.clips.tracks(_place(session)[0]), _range(session)
        return _as_rows(session.clips.in_background(lambda: tracks.proposals(numbers)).result())

    @app.post("/api/rejection")
    def reject_track() -> dict[str, Any]:
        edit = session.edits.begin()
        session.clips.tracks(_place(session)[0]).reject(edit, _sightings(session))
        return {"edit": edit.name}

    @app.post("/api/completion")
    def complete() -> dict[str, Any]:
        """It first asks about any further track, and completes nothing then."""
        tracks, numbers = session.clips.tracks(_place(session)[0]), _range(session)
        is_complete = parsed(lambda body: bool(body["complete"]))
        if is_complete and (further := session.clips.in_background(lambda: tracks.proposals(numbers)).result()):
            return {"proposed": _as_rows(further)}
        edit = session.edits.begin()
        tracks.set_complete(edit, numbers, is_complete)
        return {"edit": edit.name}


def _add_classes(app: Flask, session: Session) -> None:
    @app.post("/api/class")
    def name_track() -> dict[str, Any]:
        edit, (track, name) = session.edits.begin(), parsed(lambda body: (whole(body["track"]), tidy(body["name"])))
        return {"frames": session.clips.tracks(_place(session)[0]).name(edit, track, name), "edit": edit.name}

    @app.get("/api/gallery")
    def gallery() -> list[dict[str, Any]]:
        tracks, numbers = session.clips.tracks(_place(session)[0]), _numbers(session)
        found = session.clips.in_background(lambda: tracks.unsettled(numbers)).result()
        return [
            {"sightings": rows, "name": track.class_name, "confidence": track.class_confidence}
            for track, rows in zip(found, _as_rows(found), strict=True)
        ]

    @app.post("/api/acceptance")
    def accept_track() -> dict[str, Any]:
        edit, name = session.edits.begin(), parsed(lambda body: tidy(body["name"]))
        session.clips.tracks(_place(session)[0]).accept(edit, _sightings(session), name)
        return {"edit": edit.name}


def _as_rows(tracks: list[Track]) -> list[list[Any]]:
    return [
        [
            (frame, nearest_pixel(found.x), nearest_pixel(found.y), found.box, found.confidence)
            for frame, _, found in track.points
        ]
        for track in tracks
    ]


def _place(session: Session) -> tuple[str, int]:
    return session.place_in_clip(frame_id(session)) or abort(400, "that frame is in no clip")


def _numbers(session: Session) -> range:
    return range(len(session.dataset.sequences[_place(session)[0]]))


def _range(session: Session) -> range:
    """Both ends are inside."""
    numbers = _numbers(session)
    return parsed(lambda body: range(whole(body["from"], numbers), whole(body["to"], numbers) + 1))


def _sightings(session: Session) -> list[tuple[int, int, int]]:
    numbers = _numbers(session)
    return parsed(lambda body: [(whole(each[0], numbers), *point(each[1:3])) for each in body["sightings"]])
