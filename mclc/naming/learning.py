"""Training the classifier. A class often goes with one scene, so all that is the scene's is varied."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional
from torch.optim.lr_scheduler import OneCycleLR

from mclc.naming.classifier import Classifier
from mclc.naming.windows import VIEW, WINDOW, Windows, windows_of

BATCH = 32  # windows
LENGTHS = (1, 8, 16, WINDOW, WINDOW, WINDOW, WINDOW, WINDOW)
STRIDES = (1, 1, 1, 2, 3, 4)  # slower cameras
_STEPS = torch.linspace(-1, 1, VIEW)
_GRID = torch.stack(torch.meshgrid(_STEPS, _STEPS, indexing="xy"))


class Named(NamedTuple):
    """A track, and the number of its class."""

    sightings: np.ndarray
    label: int
    weight: float = 1  # how often it is drawn, among those of its class


def train(
    classifier: Classifier, tracks: Sequence[Named], steps: int, learning_rate: float, rng: Generator
) -> Classifier:
    """In place. Batch statistics are learnt only if it is in training mode."""
    optimiser = torch.optim.AdamW(classifier.parameters(), learning_rate, weight_decay=0.05)
    schedule = OneCycleLR(optimiser, learning_rate, total_steps=steps, pct_start=0.1)
    for _, (windows, labels) in zip(range(steps), batches(tracks, rng), strict=False):
        loss = functional.cross_entropy(classifier(windows), labels, label_smoothing=0.05)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return classifier.eval()


def batches(tracks: Sequence[Named], rng: Generator) -> Iterator[tuple[Windows, Tensor]]:
    """Endless varied windows, with their labels. Every class is drawn equally often."""
    labels, lengths = np.array([(track.label, len(track.sightings)) for track in tracks]).T
    weights = np.array([track.weight for track in tracks]) * np.sqrt(lengths.clip(max=4 * WINDOW))
    longest = min(lengths[labels == label].max() for label in set(labels))  # or the length would tell the class
    while True:
        length = min(rng.choice(LENGTHS), longest)
        chances = weights * (lengths >= length)
        chances /= np.bincount(labels, chances)[labels]
        chosen = rng.choice(len(tracks), BATCH, p=chances / chances.sum())
        sightings = np.stack([_some_of(tracks[each].sightings, length, rng) for each in chosen])
        yield _varied(sightings, rng), torch.from_numpy(labels[chosen])


def _some_of(sightings: np.ndarray, length: int, rng: Generator) -> np.ndarray:
    stride = min(rng.choice(STRIDES), len(sightings) // length)
    start = rng.integers(len(sightings) - stride * (length - 1))
    return sightings[start::stride][:length]


def _varied(sightings: np.ndarray, rng: Generator) -> Windows:
    """As another camera would show them, before another background."""
    count = len(sightings)
    angles, scales = rng.normal(0, 0.12, count), np.exp(rng.normal(0, 0.1, (count, 1, 1)))
    turns = scales * np.array([[np.cos(angles), -np.sin(angles)], [np.sin(angles), np.cos(angles)]]).transpose(2, 0, 1)
    turns[:, :, 0] *= rng.choice([-1, 1], (count, 1))
    views, paths = windows_of(sightings, turns)

    def amount(share: float, most: float) -> Tensor:
        """For each window: 0, or for this share of them up to `most`."""
        return torch.tensor(most * rng.random(count) * (rng.random(count) < share)).float().view(-1, 1, 1, 1)

    def noise(side: int, frames: int) -> Tensor:
        coarse = torch.from_numpy(rng.standard_normal((count, frames, side, side), np.float32))
        return functional.interpolate(coarse, (VIEW, VIEW), mode="bilinear")

    blurred = functional.avg_pool2d(views, 3, 1, 1)
    views = views + (amount(0.4, 1) - amount(0.3, 1.5)) * (blurred - views)
    views = views.sign() * views.abs() ** (amount(0.5, 0.4) - amount(0.5, 0.4)).exp()
    views = (views * (1 + amount(0.2, 1))).clamp(max=1.25)
    views = views * torch.exp(-amount(0.4, 3) * (_GRID**2).sum(0) ** 2)  # a cleaner sky
    views = views + amount(0.5, 0.25) * noise(4, 1) + amount(0.5, 0.08) * noise(12, 1)
    return Windows(views + amount(0.6, 0.12) * noise(int(rng.integers(8, VIEW)), views.shape[1]), paths)
