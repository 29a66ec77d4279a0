"""The network that names a window of a track."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from scipy.special import softmax
from torch import Tensor, nn

from mclc.core.detections import NO_NAME, Name
from mclc.naming.windows import PATH_FEATURES, Windows

WIDTH = 64
LEAST_CONFIDENCE = 0.35


class Classifier(nn.Module):
    """Each view and its change are encoded, convolved along time with the path, and pooled.

    Args:
        classes: It has one more output, for whatever is none of them.
        names_stills: It was taught from stills, so it also names detections that have no track.
        temperature: Divides the logits, so that a confidence is the chance of being right in a new scene.
    """

    def __init__(self, classes: Sequence[str], names_stills: bool = False, temperature: float = 1.0) -> None:
        super().__init__()
        self.classes, self.names_stills, self.temperature = list(classes), names_stills, temperature
        self.looks = nn.Sequential(
            *_normed(nn.Conv2d(2, 16, 4, 2, 1, bias=False), nn.BatchNorm2d(16)),
            *_normed(nn.Conv2d(16, 32, 3, 2, 1, bias=False), nn.BatchNorm2d(32)),
            *_normed(nn.Conv2d(32, 32, 3, 2, 1, bias=False), nn.BatchNorm2d(32)),
            nn.Flatten(),
            nn.Linear(32 * 9, WIDTH),
            nn.SiLU(),
        )
        self.joined = nn.Conv1d(WIDTH + PATH_FEATURES, WIDTH, 1)
        self.along = nn.ModuleList(
            nn.Sequential(*_normed(nn.Conv1d(WIDTH, WIDTH, 3, 1, step, step, bias=False), nn.BatchNorm1d(WIDTH)))
            for step in (1, 2, 4)
        )
        self.head = nn.Linear(2 * WIDTH, len(self.classes) + 1)

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Classifier":
        classifier = cls(**stored["options"]).eval()
        classifier.load_state_dict(stored["weights"])
        return classifier

    def stored(self) -> dict[str, Any]:
        """As tensors and plain values."""
        options = {"classes": self.classes, "names_stills": self.names_stills, "temperature": self.temperature}
        return {"options": options, "weights": dict(self.state_dict())}

    def name(self, logits: np.ndarray) -> Name:
        """Unknown, if it is like none of the classes or like several."""
        chances = softmax(logits / self.temperature)
        best = int(chances.argmax())
        is_known = best < len(self.classes) and chances[best] >= LEAST_CONFIDENCE
        return Name(self.classes[best], float(chances[best])) if is_known else NO_NAME

    def forward(self, windows: Windows) -> Tensor:
        """(windows, classes + 1) logits."""
        return self.head(self.features(windows))

    def features(self, windows: Windows) -> Tensor:
        """(windows, 2 * WIDTH): of the looks alone, and of all that happens in the window."""
        views = windows.views
        changes = 3 * torch.diff(views, dim=1, prepend=views[:, :1])
        images = torch.stack([views, changes], dim=-1).flatten(0, 1).permute(0, 3, 1, 2)
        looks = self.looks(images).unflatten(0, views.shape[:2])
        features = self.joined(torch.cat([looks, windows.paths], dim=-1).transpose(1, 2))
        for layer in self.along:
            features = features + layer(features)
        return torch.cat([looks.mean(dim=1), features.mean(dim=2)], dim=1)


def _normed(layer: nn.Module, norm: nn.Module) -> tuple[nn.Module, ...]:
    return layer, norm, nn.SiLU()
