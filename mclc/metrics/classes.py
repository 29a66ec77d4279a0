"""How well targets are named. A target is a true track, or a lone label where the labels have no tracks."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple, TypeVar

from mclc.core.detections import UNKNOWN

MISSED, NO_TARGET = "missed", "no target"

T = TypeVar("T")


class Meeting(NamedTuple):
    """In one frame, a target and the finding that hits it. Either may be alone. A finding is a track or a detection."""

    target: Hashable | None
    true_class: str  # empty if the label has none
    finding: Hashable | None


class Confusion:
    """Each target counts once, under the name of the finding that hits it most often. So does each false finding."""

    def __init__(self, meetings: Iterable[Meeting], names: Mapping[Hashable, str], seconds: float) -> None:
        self._hours = seconds / 3600
        of_targets: defaultdict[tuple[Hashable, str], Counter[Hashable]] = defaultdict(Counter)
        of_findings: defaultdict[Hashable, Counter[str]] = defaultdict(Counter)
        for target, true_class, finding in meetings:
            if target is not None and true_class:
                of_targets[target, true_class].update([] if finding is None else [finding])
            if finding is not None:
                of_findings[finding].update([] if target is None else [true_class])
        truths = {finding: _commonest(hit, NO_TARGET) for finding, hit in of_findings.items()}
        self.wrong = {finding: true for finding, true in truths.items() if true and true != names[finding]}
        self.counts = Counter((true, names.get(_commonest(hit, None), MISSED)) for (_, true), hit in of_targets.items())
        self.counts.update((NO_TARGET, names[finding]) for finding, true in truths.items() if true == NO_TARGET)
        self._wrong_alarms = Counter(names[finding] for finding in self.wrong)
        self.true_classes = sorted({true for _, true in of_targets})
        self.classes = sorted({*self.true_classes, *names.values()} - {UNKNOWN})

    def of_class(self, name: str) -> dict[str, float]:
        """Those of precision, recall and wrong alarms an hour that are defined."""
        true = sum(count for (true, _), count in self.counts.items() if true == name)
        called = sum(count for (_, called), count in self.counts.items() if called == name)
        figures = {"precision": self.counts[name, name] / called} if called else {}
        figures |= {"recall": self.counts[name, name] / true} if true else {}
        return figures | ({"wrong_alarms_per_hour": self._wrong_alarms[name] / self._hours} if self._hours else {})

    @property
    def mean_recall(self) -> float:
        return sum(self.of_class(name)["recall"] for name in self.true_classes) / len(self.true_classes)

    @property
    def figures(self) -> dict[str, float]:
        """Flat, for a report."""
        figures = {"mean_class_recall": self.mean_recall}
        figures |= {f"class/{name}/{key}": value for name in self.classes for key, value in self.of_class(name).items()}
        return figures | {f"confusion/{true}/{called}": count for (true, called), count in sorted(self.counts.items())}


def _commonest(counts: Counter[T], otherwise: T) -> T:
    return counts.most_common(1)[0][0] if counts else otherwise
