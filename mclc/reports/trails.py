"""Each track's recent path, for drawing."""

from collections import defaultdict, deque
from collections.abc import Iterable

from mclc.core.detections import Detection

LENGTH = 40  # frames

Trail = list[tuple[float, float]]


class Trails:
    """Takes a sequence's detections frame by frame. A trail goes with its track."""

    def __init__(self) -> None:
        self._paths: dict[int, deque[tuple[float, float]]] = {}

    def add(self, detections: Iterable[Detection]) -> list[Trail]:
        """The trails that lead up to this frame."""
        earlier, self._paths = defaultdict(lambda: deque(maxlen=LENGTH), self._paths), {}
        for found in detections:
            if found.track:
                self._paths[found.track] = earlier[found.track]
                self._paths[found.track].append((found.x, found.y))
        return [list(path) for path in self._paths.values()]
