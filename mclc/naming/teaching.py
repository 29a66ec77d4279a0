"""A user's classes, from a few tracks of each. Only the last layer learns, since more would learn their scenes."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from mclc.core.detections import UNKNOWN
from mclc.naming.classifier import Classifier
from mclc.naming.learning import Named, batches

BATCHES = 24  # for each class
OWN_SHARE = 0.7  # of a class that the shipped classifier has examples of too
STIFFNESS = 0.01


def teach(shipped: dict[str, Any], tracks: Sequence[tuple[str, np.ndarray]], rng: Generator) -> Classifier:
    """From tracks as a class and records of `SIGHTING`. The class "unknown" is for what is none of the others.

    It keeps the shipped classes unless the tracks bring a new one.
    """
    base = Classifier.from_stored(shipped)
    own = sorted({name for name, _ in tracks} - {UNKNOWN})
    is_new = not set(map(str.casefold, own)) <= set(base.classes)
    classes = own + [name for name in base.classes if not is_new and name not in map(str.casefold, own)]
    outputs = [*classes, UNKNOWN]
    old_rows = {name: row for row, name in enumerate([*base.classes, UNKNOWN])}
    rows = [old_rows.get(name.casefold()) for name in outputs]

    named = [Named(sightings, outputs.index(name)) for name, sightings in tracks]
    new_features, new_labels = examples(base, named, BATCHES * len(outputs), rng)
    features, labels, weights = [], [], []
    for label, row in enumerate(rows):
        old = shipped["examples"][row].float() if row is not None else new_features[:0]
        for part, share in ((new_features[new_labels == label], OWN_SHARE), (old, 1 - OWN_SHARE)):
            features.append(part)
            labels += [label] * len(part)
            weights += [share / max(len(part), 1)] * len(part)
    balanced = np.divide(weights, np.bincount(labels, weights)[labels]) / len(outputs)

    taught = Classifier(classes, temperature=base.temperature).eval()
    head = {
        name: torch.stack([0 * value[0] if row is None else value[row] for row in rows])
        for name, value in base.head.state_dict(prefix="head.").items()
    }
    taught.load_state_dict(base.state_dict() | head)
    _fit(taught.head, torch.cat(features), torch.tensor(labels), torch.tensor(balanced).float())
    return taught


@torch.no_grad()
def examples(classifier: Classifier, tracks: Sequence[Named], count: int, rng: Generator) -> tuple[Tensor, Tensor]:
    """The features and labels of so many batches."""
    pairs = [(classifier.features(windows), labels) for windows, labels in islice(batches(tracks, rng), count)]
    features, labels = map(torch.cat, zip(*pairs, strict=True))
    return features, labels


def _fit(head: torch.nn.Linear, features: Tensor, labels: Tensor, weights: Tensor) -> None:
    """Logistic regression, held near the weights that it starts from."""
    start = head.weight.detach().clone()
    optimiser = torch.optim.LBFGS(head.parameters(), max_iter=200, line_search_fn="strong_wolfe")

    def loss() -> Tensor:
        optimiser.zero_grad()
        losses = functional.cross_entropy(head(features), labels, reduction="none", label_smoothing=0.05)
        total = (weights * losses).sum() + STIFFNESS * (head.weight - start).square().sum()
        total.backward()
        return total

    optimiser.step(loss)
