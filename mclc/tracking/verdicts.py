"""The verifier at work, in NumPy. On a picture's few rows, PyTorch's calls would cost five times the arithmetic.

Each function computes what the `Verifier`'s method of the same name does.
"""

from functools import lru_cache

import numpy as np
from scipy.special import expit

from mclc.tracking.verifier import LARGEST_LOGIT, LOGIT_UNIT, WIDTH, Verifier


def alone(verifier: Verifier, looks: np.ndarray) -> np.ndarray:
    weights = _weights(verifier)
    return looks[:, 0] + _linear(weights, "candidate_head", _encoded(weights, looks))[:, 0]


def follow(verifier: Verifier, looks: np.ndarray, paths: np.ndarray, states: np.ndarray) -> np.ndarray:
    """For one sighting of each track."""
    weights = _weights(verifier)
    inputs = np.concatenate([_encoded(weights, looks), paths], axis=1)
    new, old = _linear(weights, "memory", inputs, "_ih_l0"), _linear(weights, "memory", states, "_hh_l0")
    gates = expit(new[:, :-WIDTH] + old[:, :-WIDTH])
    reset, kept = gates[:, :WIDTH], gates[:, WIDTH:]
    proposed = np.tanh(new[:, -WIDTH:] + reset * old[:, -WIDTH:])
    return proposed + kept * (states - proposed)


def on_track(
    verifier: Verifier, states: np.ndarray, latest: np.ndarray, ahead: np.ndarray, silence: np.ndarray
) -> np.ndarray:
    weights = _weights(verifier)
    inputs = np.concatenate([states, latest, np.log1p(ahead)[:, None], np.log1p(silence)[:, None]], axis=1)
    return _linear(weights, "track_head.2", _silu(_linear(weights, "track_head.0", inputs)))[:, 0]


@lru_cache(4)
def _weights(verifier: Verifier) -> dict[str, np.ndarray]:
    """They share the tensors' memory, so they follow further training."""
    return {name: tensor.numpy() for name, tensor in verifier.state_dict().items()}


def _encoded(weights: dict[str, np.ndarray], looks: np.ndarray) -> np.ndarray:
    looks = looks.copy()
    looks[:, 0] = np.minimum(looks[:, 0], LARGEST_LOGIT) / LOGIT_UNIT
    return _silu(_linear(weights, "looks.2", _silu(_linear(weights, "looks.0", looks))))


def _linear(weights: dict[str, np.ndarray], layer: str, inputs: np.ndarray, suffix: str = "") -> np.ndarray:
    return inputs @ weights[f"{layer}.weight{suffix}"].T + weights[f"{layer}.bias{suffix}"]


def _silu(values: np.ndarray) -> np.ndarray:
    return values * expit(values)
