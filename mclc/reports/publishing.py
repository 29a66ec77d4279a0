"""From the results of a run on files to all that it leaves behind."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import groupby
from pathlib import Path

from mclc.core.tracks import Track
from mclc.frames.names import folder_of
from mclc.pipeline.results import Result
from mclc.pipeline.sources import MOST_FILE_THREADS, FileSource
from mclc.reports.clips import write_clip
from mclc.reports.events import EventPage
from mclc.reports.exports import WRITERS, Export
from mclc.reports.results import Outputs, ResultWriter, Tally
from mclc.support.threads import compute_threads

REPORT, CLIPS = "report.html", "clips"


class Publisher:
    """Writes these `outputs` of these `files`. The report's commands name `home`, where they will come to lie."""

    def __init__(self, outputs: Outputs, files: FileSource, home: Path | None) -> None:
        self._outputs, self._files, self._page = outputs, files, EventPage(home) if home and outputs.tracks else None
        self._has_time = outputs.tracks or any(frame.number is not None for frame in files.layout.images.values())

    def paths(self) -> Iterator[Path]:
        """All that will be written; of the events' clips, those that might be replaced."""
        outputs = self._outputs
        yield from map(outputs.path, [*outputs.columns(self._has_time), *[REPORT] * outputs.tracks])
        yield from outputs.path(CLIPS).rglob("*.mp4") if outputs.clips else ()
        for sequence, ids in self._files.taken.items():
            yield from (outputs.picture("masks", id_) for id_ in filter(self._has_mask, ids))
            for kind in (kind for kind in ("overlays", "probabilities") if getattr(outputs, kind)):
                yield from (outputs.picture(kind, id_) for id_ in ids)
            yield from [outputs.video(sequence)] if outputs.videos else ()
            for export in self._exports(sequence).values():
                yield from (path for format_ in outputs.exports for path in export.files(format_))

    def write(self, results: Iterable[Result]) -> dict[str, Tally]:
        """Returns what was found in each recording."""
        files, outputs, writer = self._files, self._outputs, ResultWriter(self._outputs, self._has_mask)
        writer.on_frame = self._note
        draws = outputs.overlays or outputs.videos or any(map(self._has_mask, files.layout.images))
        threads = min(compute_threads(), MOST_FILE_THREADS) if draws and files.are_small else 1
        with writer.open_tables(self._has_time, (frame.name(id_) for id_, frame in files.layout.images.items())):
            for sequence, own in groupby(results, lambda result: result.origin.sequence):
                rate = files.recordings[sequence].rate
                writer.write(sequence, self._exported(sequence, own), rate and rate / files.selection.stride, threads)
        if self._page:
            self._page.write(outputs.path(REPORT))
        return writer.tallies

    def _has_mask(self, id_: str) -> bool:
        is_picture = bool(self._outputs.folder) and self._files.layout.images[id_].number is None
        return is_picture if self._outputs.masks is None else self._outputs.masks

    def _exports(self, sequence: str) -> dict[str, Export]:
        """Each segment of a recording has its own, since that is what a labelling tool opens."""
        segments = groupby(self._files.taken[sequence] if self._outputs.exports else (), folder_of)
        layout, classes = self._files.layout, self._outputs.classes
        return {name: Export(self._outputs.path(), layout, name, list(ids), classes) for name, ids in segments}

    def _exported(self, sequence: str, results: Iterable[Result]) -> Iterator[Result]:
        exports = self._exports(sequence)
        for name, own in groupby(results, lambda result: folder_of(result.origin.id)):
            with ExitStack() as stack:
                writers = [stack.enter_context(WRITERS[format_](exports[name])) for format_ in self._outputs.exports]
                for result in own:
                    for add in writers:
                        add(result)
                    yield result

    def _note(self, result: Result, ended: list[Track]) -> None:
        if not self._page:
            return
        origin = result.origin
        self._page.add_frame(origin)
        for track in ended:
            clip = f"{CLIPS}/{origin.sequence or 'frames'}/{track.track}.mp4" if self._outputs.clips else ""
            self._page.add_track(track, result.portraits.get(track.track), clip)
            if clip:
                write_clip(self._outputs.path(clip), track, self._files, origin)
