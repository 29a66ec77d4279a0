"""How good a set of pseudo masks is. True masks are read here only to report on them."""

from typing import Any

import numpy as np

from mclc.labels.provision import Labelled, Labels
from mclc.metrics.counting import Counts, count, total


class Quality:
    def __init__(self, labels: Labels) -> None:
        self.labels = labels
        self.frames = self.targets = self.with_class = 0
        self.counts = Counts()
        self.doubtful: list[dict[str, Any]] = []

    def add(self, frame: Labelled) -> np.ndarray | None:
        """Returns the frame's true mask, if it has one."""
        self.frames += 1
        self.targets += len(frame.clicks)
        self.with_class += sum(click.size is not None for click in frame.clicks)
        self.doubtful += [{"frame": frame.id, **doubt._asdict()} for doubt in frame.result.doubts]
        if frame.id not in self.labels.dataset.layout.masks:
            return None
        true = self.labels.dataset.true_mask(frame.id, frame.pixels.shape)
        self.counts = total([self.counts, count(frame.result.mask, true)])
        return true

    def figures(self) -> dict[str, float]:
        scored = {**self.counts.figures(), "frames_with_truth": self.counts.frames} if self.counts.frames else {}
        return scored | {
            "frames": self.frames,
            "targets": self.targets,
            "targets_with_size_class": self.with_class,
            "doubtful_targets": len(self.doubtful),
            "frames_computed": self.labels.computed,
            "seconds": self.labels.seconds,
        }

    def summary(self) -> str:
        iou = (
            f", IoU {100 * self.counts.figures()['iou']:.1f} against {self.counts.frames} true masks"
            if self.counts.frames
            else ""
        )
        return (
            f"{type(self.labels.labeller).__name__} labels for {self.targets} targets "
            f"({self.with_class} with a size class) "
            f"in {self.frames} frames ({self.labels.computed} computed now): {len(self.doubtful)} doubtful{iou}"
        )
