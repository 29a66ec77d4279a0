"""The outcome of scoring a split."""

from collections.abc import Callable
from dataclasses import dataclass

from mclc.metrics.counting import Counts, total

_OVERLAPS = ("iou", "niou", "pixel_f1")


@dataclass(frozen=True)
class Evaluation:
    """Each frame's counts at each threshold."""

    frames: dict[str, dict[float, Counts]]
    truth: str  # masks, pseudo masks or clicks
    threshold: float  # the one that the figures are quoted at

    def counts(self, threshold: float | None = None) -> Counts:
        """Summed over the frames."""
        return total(each[self.threshold if threshold is None else threshold] for each in self.frames.values())

    @property
    def by_threshold(self) -> dict[float, Counts]:
        """The sums at every threshold that was counted.

        Below the quoted one, a false alarm that has grown into a target still counts.
        """
        frames = [self._without_merging(each) for each in self.frames.values()]
        return {threshold: total(each[threshold] for each in frames) for threshold in frames[0]}

    def _without_merging(self, frame: dict[float, Counts]) -> dict[float, Counts]:
        kept, stricter = dict(frame), frame[self.threshold]
        for cut in sorted((cut for cut in frame if cut < self.threshold), reverse=True):
            if frame[cut].false_alarms < stricter.false_alarms and frame[cut].detected <= stricter.detected:
                pixels = max(frame[cut].false_pixels, stricter.false_pixels)
                kept[cut] = frame[cut]._replace(false_alarms=stricter.false_alarms, false_pixels=pixels)
            stricter = kept[cut]
        return kept

    @property
    def overlaps(self) -> dict[str, list[int]]:
        """Each frame's intersection and union."""
        quoted = {id_: each[self.threshold] for id_, each in self.frames.items()}
        return {id_: [counts.intersection, counts.union] for id_, counts in quoted.items()}

    @property
    def figures(self) -> dict[str, float]:
        """Plain fractions. Only agreement with true masks may be called IoU."""
        figures = self.counts().figures()
        overlaps = {name: figures.pop(name) for name in _OVERLAPS}
        if self.truth == "clicks":
            return figures
        prefix = "" if self.truth == "masks" else "pseudo_"
        return {prefix + name: value for name, value in overlaps.items()} | figures

    def parts(self, part_of: Callable[[str], str]) -> dict[str, "Evaluation"]:
        """One evaluation for each name that `part_of` gives to a frame id."""
        parts: dict[str, Evaluation] = {}
        for id_, counts in self.frames.items():
            parts.setdefault(part_of(id_), Evaluation({}, self.truth, self.threshold)).frames[id_] = counts
        return parts
