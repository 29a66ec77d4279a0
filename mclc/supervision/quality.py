"""How good a set of pseudo masks is. True masks are read here only to report on them."""

from typing import Any

import numpy as np

from mclc.metrics.counting import Counts, count, total
from mclc.supervision.labels import Labelled, Labels
from mclc.wording import counted


class Quality:
    """Accumulates the figures of the frames that are added."""

    def __init__(self, labels: Labels) -> None:
        self.labels = labels
        self.frames = self.targets = self.with_class = self.corrected = 0
        self.counts = Counts()
        self.doubtful: list[dict[str, Any]] = []

    def add(self, frame: Labelled) -> np.ndarray | None:
        """Returns the frame's true mask, if it has one."""
        self.frames += 1
        self.targets += len(frame.clicks)
        self.with_class += sum(click.size is not None for click in frame.clicks)
        self.corrected += sum(bool(click.outline) for click in frame.clicks)
        self.doubtful += [{"frame": frame.id, **doubt._asdict()} for doubt in frame.result.doubts]
        if frame.id not in self.labels.dataset.layout.masks:
            return None
        true = self.labels.dataset.true_mask(frame.id, frame.pixels.shape)
        self.counts = total([self.counts, count(frame.mask, true, frame.ignored)])
        return true

    def figures(self) -> dict[str, float]:
        """For a report. The scores are there only if some frames have a true mask."""
        scored = {**self.counts.figures(), "frames_with_truth": self.counts.frames} if self.counts.frames else {}
        return scored | {
            "frames": self.frames,
            "targets": self.targets,
            "targets_with_size_class": self.with_class,
            "corrected_targets": self.corrected,
            "doubtful_targets": len(self.doubtful),
            "frames_computed": self.labels.computed,
            "seconds": self.labels.seconds,
        }

    def summary(self) -> str:
        """One line."""
        given = f"{self.with_class} with a size class"
        if self.corrected:
            given += f", {self.corrected} with a corrected outline"
        text = (
            f"{type(self.labels.labeller).__name__} labels for {counted(self.targets, 'target')} ({given}) "
            f"in {counted(self.frames, 'frame')} ({self.labels.computed} computed now): {len(self.doubtful)} doubtful"
        )
        if self.counts.frames:
            text += f", IoU {100 * self.counts.figures()['iou']:.1f} against {counted(self.counts.frames, 'true mask')}"
        return text
