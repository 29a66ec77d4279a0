"""One sequence, read without disturbing other readers of the same file."""

from copy import copy

from mclc.datasets.base import Dataset
from mclc.frames.pictures import Picture, as_picture
from mclc.frames.sources import Source
from mclc.motion.history import Frame
from mclc.motion.sequences import Reader


class ClipReader:
    """Frames by their number. A video gets a decoder of its own, since sharing one would make both seek."""

    def __init__(self, dataset: Dataset, ids: list[str]) -> None:
        self.dataset, self.ids = dataset, ids
        self._sources: dict[Source, Source] = {}
        self._reader = Reader(lambda _: ids, self._picture)

    def picture(self, number: int) -> Picture:
        return self._picture(self.ids[number])

    def frame(self, number: int) -> Frame:
        """With its past. Rising order is quickest."""
        return self._reader.frame(self.ids[number])

    def _picture(self, id_: str) -> Picture:
        dataset, stored = self.dataset, self.dataset.layout.images[id_]
        if stored.source.seeks_slowly:
            if stored.source not in self._sources:
                self._sources[stored.source] = copy(stored.source)
            stored = stored._replace(source=self._sources[stored.source])
        return as_picture(stored.read(), dataset.black_hot, str(stored), dataset.palette, dataset.packed_ignore)
