"""The part of the HTTP interface that is about clips. Each request names a frame, and means that frame's clip."""

from typing import Any

from flask import Flask, Response, abort, request

from mclc.annotate.clips.films import crops, film
from mclc.annotate.clips.search_jobs import Complete, Listing, NextTrack
from mclc.annotate.clips.tracks import Sighting
from mclc.annotate.requests import as_bytes, frame_id, parsed, point, whole
from mclc.annotate.session import Session
from mclc.errors import require
from mclc.files.text import tidy
from mclc.wording import counted

CROP, LARGEST_CROP = 21, 200  # pixels
MOST_PLAYED, MOST_CROPS, MOST_LISTED = 30, 1000, 1024  # frames in one answer


def add_clips(app: Flask, session: Session) -> None:
    """Add the routes."""
    _add_pictures(app, session)
    _add_tracks(app, session)
    _add_proposed_tracks(app, session)
    _add_work(app, session)


def _add_pictures(app: Flask, session: Session) -> None:
    def played() -> range:
        count = min(max(request.args.get("count", 1, int), 1), MOST_PLAYED)
        return _numbers(session)[_place(session)[1] :][:count]

    @app.get("/api/film")
    def frames_to_play() -> Response:
        with session.clips.reader(_place(session)[0], "playing") as reader:
            return as_bytes(film(reader, played(), request.args.get("view") == "motion"))

    @app.get("/api/clicks")
    def clicks_to_play() -> list[Any]:
        return [label.clicks for label in session.clips.tracks(_place(session)[0]).labels(played()).values()]

    @app.post("/api/crops")
    def strip() -> Response:
        """Round these places; or round a track, in these frames."""
        clip, numbers = _place(session)[0], _numbers(session)
        side = parsed(lambda body: whole(body.get("side", CROP), range(CROP, LARGEST_CROP + 1)))
        places = parsed(lambda body: [(whole(at[0], numbers), *point(at[1:3])) for at in body["places"][:MOST_CROPS]])
        if (track := request.args.get("track", type=int)) is not None:
            clicks = session.clips.tracks(clip).clicks(track, [number for number, _, _ in places])
            places = [(at, clicks[at].x, clicks[at].y) if at in clicks else (at, x, y) for at, x, y in places]
        with session.clips.reader(clip, "crops") as reader:
            return as_bytes(crops(reader, places, side))


def _add_tracks(app: Flask, session: Session) -> None:
    def track() -> int:
        return parsed(lambda body: whole(body["track"]))

    @app.get("/api/timeline")
    def timeline() -> dict[str, Any]:
        return session.clips.timeline(_place(session)[0])

    @app.post("/api/follow")
    def follow_on() -> dict[str, Any]:
        with session.edits.new() as edit:
            session.clips.follow_on(edit, *_place(session), track())
        return edit.answer()

    @app.post("/api/deletion")
    def delete() -> dict[str, Any]:
        with session.edits.new() as edit:
            session.clips.tracks(_place(session)[0]).delete(edit, track(), _range(session))
        return edit.answer()

    @app.post("/api/class")
    def name_track() -> dict[str, Any]:
        with session.edits.new() as edit:
            session.clips.tracks(_place(session)[0]).name(edit, track(), parsed(lambda body: tidy(body["name"])))
        return edit.answer()

    @app.post("/api/completion")
    def complete() -> dict[str, Any]:
        """Frames become complete in the background, once no track in them is left to ask about."""
        (clip, number), numbers = _place(session), _range(session)
        with session.edits.new() as edit:
            jobs = (job for job in session.clips.background.jobs if isinstance(job, Complete) and job.clip == clip)
            if all(label.is_complete for label in session.clips.tracks(clip).labels(numbers).values()):
                edit.note = "complete already; Shift+X takes that back"
            elif not any(job.first <= numbers[0] and numbers[-1] <= job.last for job in jobs):
                session.clips.background.start(Complete(clip, numbers[0], numbers[-1], number), edit)
        return edit.answer()

    @app.post("/api/reopening")
    def reopen() -> dict[str, Any]:
        clip = _place(session)[0]
        with session.edits.new() as edit:
            for job in session.clips.background.jobs:
                if isinstance(job, Complete) and job.clip == clip:
                    session.clips.background.end(job)
            session.clips.tracks(clip).set_complete(edit, _range(session), False)
            edit.note = f"{counted(len(edit.changes), 'frame')} no longer complete"
        return edit.answer()


def _add_proposed_tracks(app: Flask, session: Session) -> None:
    @app.post("/api/next-track")
    def next_track() -> dict[str, Any]:
        """It passes over the track that it is asking about."""
        with session.edits.new() as edit:
            if isinstance(asking := session.clips.asking, NextTrack):
                asking.pass_over()
                return {}
            for job in session.clips.background.jobs:
                if isinstance(job, NextTrack):
                    session.clips.background.end(job)
            session.clips.background.start(NextTrack(*_place(session)), edit)
        return {}

    @app.get("/api/gallery")
    def gallery() -> dict[str, Any]:
        """From this frame to before `reached`."""
        clip, number = _place(session)
        job = Listing(clip, number, min(number + MOST_LISTED, len(_numbers(session))))
        with session.edits.new() as edit:
            session.clips.background.start(job, edit)
        job.ended.wait()
        require(not job.outcome, f"the search for tracks has ended: {job.outcome}")
        return {"found": [track._asdict() for track in job.found], "reached": job.end}

    @app.post("/api/acceptance")
    def accept_track() -> dict[str, Any]:
        name, follows = parsed(lambda body: (tidy(body["name"]), bool(body.get("follows"))))
        with session.edits.new() as edit:
            session.clips.accept(edit, _place(session)[0], _sightings(session), name, follows)
        return edit.answer()

    @app.post("/api/rejection")
    def reject_track() -> dict[str, Any]:
        with session.edits.new() as edit:
            session.clips.reject(edit, _place(session)[0], _sightings(session))
        return edit.answer()


def _add_work(app: Flask, session: Session) -> None:
    @app.get("/api/work")
    def work() -> dict[str, Any]:
        return session.clips.work()

    @app.post("/api/stop")
    def stop() -> dict[str, Any]:
        """The search that is asking, or else all work."""
        only_asking = parsed(lambda body: body.get("question"))
        asking = session.clips.asking
        for job in session.clips.background.jobs:
            if job is asking or not only_asking:
                session.clips.background.end(job, "you stopped it")
        return {}


def _place(session: Session) -> tuple[str, int]:
    return session.place_in_clip(frame_id(session)) or abort(400, "that frame is in no clip")


def _numbers(session: Session) -> range:
    return range(len(session.dataset.sequences[_place(session)[0]]))


def _range(session: Session) -> range:
    """Both ends are inside."""
    numbers = _numbers(session)
    given = parsed(lambda body: range(whole(body["from"], numbers), whole(body["to"], numbers) + 1))
    return given or abort(400, "the range is empty")


def _sightings(session: Session) -> list[Sighting]:
    numbers, (height, width) = _numbers(session), session.dataset.layout.images[frame_id(session)].shape()

    def sighting(number: Any, x: Any, y: Any, box: Any, confidence: Any) -> Sighting:
        place = whole(x, range(width)), whole(y, range(height))
        return Sighting(whole(number, numbers), *place, (*point(box[:2]), *point(box[2:])), float(confidence))

    return parsed(lambda body: sorted(sighting(*each) for each in body["sightings"])) or abort(400, "no sightings")
