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
        """The sums at every threshold that was counted."""
        return {threshold: self.counts(threshold) for threshold in next(iter(self.frames.values()))}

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
