"""The pipeline's candidates in each frame of a clip, worked out a chunk at a time, and kept."""

from collections import OrderedDict
from collections.abc import Callable, Generator

import numpy as np

from mclc.annotate.clips.clip import ClipReader
from mclc.annotate.lookalikes import no_candidates
from mclc.core.tracks import Track
from mclc.errors import UserError
from mclc.motion.history import Frame
from mclc.pipeline.predictor import Predictor
from mclc.pipeline.results import tracks_of
from mclc.pipeline.sources import Origin
from mclc.tracking.candidates import Candidates

CHUNK = 64  # frames
CHUNKS_KEPT, PIXELS_KEPT = 48, 2**27


class Scan:
    """For one thread. `search` gives a frame's candidates, as `predictor` would."""

    def __init__(self, reader: ClipReader, predictor: Predictor, search: Callable[[Frame], Candidates]) -> None:
        self._reader, self._predictor, self._search = reader, predictor, search
        self.length, self.linking = len(reader.ids), predictor.settings.linking
        self._chunks: OrderedDict[int, list[tuple[Origin, Candidates]]] = OrderedDict()
        self._pixels: OrderedDict[int, np.ndarray] = OrderedDict()

    def __getitem__(self, number: int) -> tuple[Origin, Candidates]:
        start = number - number % CHUNK
        if start not in self._chunks:
            self._chunks[start] = list(map(self._look, range(start, min(start + CHUNK, self.length))))
            if len(self._chunks) > CHUNKS_KEPT:
                self._chunks.popitem(last=False)
        self._chunks.move_to_end(start)
        return self._chunks[start][number - start]

    def tracks(self, numbers: range) -> Generator[None, None, list[Track]]:
        """Those that `predict --track` would report in these frames. It pauses after each chunk."""
        decider, results = self._predictor.decider(threshold=0.5), []
        for number in range(max(numbers.start, 0), min(numbers.stop, self.length)):
            results += decider.add(*self[number])
            if (number + 1) % CHUNK == 0:
                yield
        return list(tracks_of([*results, *decider.finish()]))

    def pixels(self, number: int) -> np.ndarray:
        """Raises a UserError for a frame that cannot be read."""
        if number not in self._pixels:
            self._keep(number, self._reader.picture(number).pixels)
        return self._pixels[number]

    def _look(self, number: int) -> tuple[Origin, Candidates]:
        layout, id_ = self._reader.dataset.layout, self._reader.ids[number]
        try:
            frame = self._reader.frame(number)
        except UserError:  # opening the frame will say what is wrong
            known = next(reversed(self._pixels.values()), np.zeros((1, 1)))
            candidates = no_candidates(known)
        else:
            self._keep(number, frame.pixels)
            candidates = self._search(frame)
        return Origin.in_layout(layout, id_, number, candidates.shape, lambda: self.pixels(number)), candidates

    def _keep(self, number: int, pixels: np.ndarray) -> None:
        self._pixels[number] = pixels
        while len(self._pixels) > max(PIXELS_KEPT // pixels.size, 2):
            self._pixels.popitem(last=False)
