"""Detecting in a stream, unattended: its files are rotated by day, and a restart goes on where they end."""

import signal
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime
from itertools import count, groupby
from pathlib import Path

from mclc.api.predicting import Search
from mclc.errors import require
from mclc.files.output import claim, make_folder
from mclc.files.results import DETECTIONS, TRACKS, all_days
from mclc.frames.video.stream import Stream
from mclc.pipeline.predictor import Predictor
from mclc.pipeline.results import Result
from mclc.reports import tables
from mclc.reports.results import Outputs, ResultWriter, Tally
from mclc.support.memory import keep_freed_memory

STREAM = "stream"  # its name, where a clip has its own


def predict_stream(predictor: Predictor, stream: Stream, outputs: Outputs, search: Search, overwrite: bool) -> Tally:
    """Until Ctrl+C or SIGTERM."""
    for_files = outputs.probabilities or outputs.exports or outputs.clips or search.cluster
    require(not for_files, "--probabilities, --labels, --clips and --cluster are for files, not streams")
    keep_freed_memory()
    last_track = _go_on(stream, outputs, overwrite) if outputs.folder else 0
    if search.announcer:
        stream.on_change = search.announcer.camera
    writer = ResultWriter(outputs, lambda _: bool(outputs.masks))
    with (
        _stopped_by_signals(stream),
        closing(predictor.run_live(stream, search.threshold, outputs.tracks, last_track)) as live,
    ):
        written: date | None = None
        for day, results in groupby(map(search.chosen, map(search.announced, live)), _day_of):
            if outputs.folder:
                _make_way(outputs, day, written, overwrite)
            with writer.open_tables(has_time=True, appends=True):
                writer.write(STREAM, results, stream.rate and stream.rate / stream.stride)
            written = day
    return writer.tallies[STREAM]


def _day_of(result: Result) -> date:
    return date.fromtimestamp(result.origin.moment.received or 0)


def _go_on(stream: Stream, outputs: Outputs, overwrite: bool) -> int:
    """Number the frames on from those of earlier runs. Returns their last track."""
    folder, table = outputs.path(), outputs.path(DETECTIONS)
    is_ours = tables.is_of_a_stream(table, outputs.columns(has_time=True)[DETECTIONS])
    claim([] if is_ours and not overwrite else [table, outputs.path(TRACKS)], overwrite)
    make_folder(folder)
    earlier = [path for path in all_days(table) if not (overwrite and path == table)]
    last_frame, last_track = tables.last_numbers(earlier)
    pictures = (path.stem for kind in ("masks", "overlays") for path in outputs.path(kind).glob("*.png"))
    stream.first_number = 1 + max([last_frame, *map(int, filter(str.isdecimal, pictures))])
    return last_track


def _make_way(outputs: Outputs, day: date, written: date | None, overwrite: bool) -> None:
    """Give an earlier day's tables its date. A video cannot be continued, so it always gets one."""
    for path in (*map(outputs.path, outputs.columns(has_time=True)), outputs.video(STREAM)):
        if not path.exists():
            continue
        own_day = written or datetime.fromtimestamp(path.stat().st_mtime).date()
        if overwrite and not written:
            path.unlink()
        elif own_day != day or path.suffix == ".mp4":
            path.rename(_free_name(path, own_day))


def _free_name(path: Path, day: date) -> Path:
    names = (path.with_stem(f"{path.stem}-{day}" + (f"_{number}" if number > 1 else "")) for number in count(1))
    return next(name for name in names if not name.exists())


@contextmanager
def _stopped_by_signals(stream: Stream) -> Iterator[None]:
    """The first signal lets the frames under way finish, so that every file is whole. A second acts as usual."""
    is_main = threading.current_thread() is threading.main_thread()
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if is_main}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def stop(*_: object) -> None:
        stream.stop()
        restore()

    for number in usual:
        signal.signal(number, stop)
    try:
        yield
    finally:
        restore()
