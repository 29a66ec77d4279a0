"""In files, every detection bears its track's final name. So results wait, on disk, until their tracks have ended."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from tempfile import SpooledTemporaryFile
from typing import IO

from mclc.core.detections import Name
from mclc.pipeline.results import Result
from mclc.pipeline.sources import Origin

IN_MEMORY = 2**24  # bytes

Reopen = Callable[[int, str, tuple[int, ...]], Origin]  # from a frame's number, id and shape


def with_final_names(results: Iterable[Result], reopen: Reopen) -> Iterator[Result]:
    """The same results. If they are interrupted, those that wait still come, with the names that they have so far."""
    with SpooledTemporaryFile(IN_MEMORY) as waiting:
        names: dict[int, Name] = {}
        open_tracks: set[int] = set()
        try:
            for result in results:
                origin, tracks = result.origin, result.table.tracks.tolist()
                names.update([*zip(tracks, result.table.names, strict=True), *result.ended.items()])
                open_tracks = open_tracks.union(tracks).difference(result.ended)
                waiting.write(
                    pickle.dumps(((origin.moment.number, origin.id, origin.shape), result.table, result.ended))
                )
                if not open_tracks:
                    yield from _released(waiting, names, reopen)
        except (Exception, KeyboardInterrupt):
            yield from _released(waiting, names, reopen)
            raise


def _released(waiting: IO[bytes], names: dict[int, Name], reopen: Reopen) -> Iterator[Result]:
    end = waiting.tell()
    waiting.seek(0)
    try:
        while waiting.tell() < end:
            place, table, ended = pickle.load(waiting)
            yield Result(reopen(*place), table.named_by_track(names.__getitem__), ended)
    finally:
        waiting.seek(0)
        names.clear()
