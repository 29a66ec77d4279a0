"""A short video of one event."""

from pathlib import Path

from mclc.core.tracks import Track
from mclc.errors import UserError
from mclc.frames.video.writer import video_writer
from mclc.pipeline.sources import FileSource, Origin
from mclc.reports.pictures import overlay
from mclc.reports.results import bracket
from mclc.reports.trails import Trails

MARGIN, LONGEST = 1, 30  # seconds


def write_clip(path: Path, track: Track, files: FileSource, origin: Origin) -> None:
    """With that track marked. `origin` is any frame of its recording."""
    recording, stride = files.recordings[origin.sequence], files.selection.stride
    start, end = recording.seconds(track.first_frame) - MARGIN, recording.seconds(track.last_frame) + MARGIN
    numbers = recording.between(start, min(end, start + LONGEST))
    sightings, trails = {point.frame: [point.detection] for point in track.points}, Trails()
    with video_writer(path, recording.rate and recording.rate / stride) as append:
        for number in numbers[(track.first_frame - numbers.start) % stride :: stride]:
            try:
                pixels = files.origin(origin.sequence, number, origin.shape).read()
            except UserError:  # the run reports it
                continue
            found = sightings.get(number, [])
            append(overlay(pixels, map(bracket, found), trails=trails.add(found)))
