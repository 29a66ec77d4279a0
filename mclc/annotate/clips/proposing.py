"""The tracks that the detector itself finds in a clip."""

from collections.abc import Sequence
from typing import NamedTuple

from mclc.annotate.clips.scanning import Scan
from mclc.core.clicks import Box, Point, is_in_box, nearest_pixel
from mclc.tracking.evidence import target_steps
from mclc.tracking.linking import Linker
from mclc.tracking.rules import Rules

SECTION = 1024  # frames that are tracked together
SLACK = 6  # pixels round a sighting's box within which a click is on the same thing


class Sighting(NamedTuple):
    """A proposed track in one frame."""

    number: int
    x: int
    y: int
    box: Box
    confidence: float

    def is_among(self, places: Sequence[Point]) -> bool:
        return any(is_in_box(x, y, self.box, SLACK) for x, y in places)


def proposed_tracks(scan: Scan, numbers: range) -> list[list[Sighting]]:
    """Those that `predict --track` would report in these frames."""
    rules, tracks = Rules(), []
    linker = Linker(rules)
    for number in numbers:
        if scan.is_cut_before(number):
            tracks += linker.end()
        if not scan[number].is_repeat:
            ended = linker.add(number, scan[number].candidates, scan[number].camera)
            tracks += [track for track in ended if track.sightings > 1]
    length = min(rules.length, (len(numbers) + 1) // 2)
    proposed = []
    for track in tracks + linker.end():
        seen = [(step.frame, step.candidate.detection) for step in target_steps(track, rules, length) if step.candidate]
        proposed.append(
            [
                Sighting(number, nearest_pixel(x), nearest_pixel(y), box, confidence)
                for number, (x, y, box, _, confidence) in seen
            ]
        )
    return sorted(filter(None, proposed))
