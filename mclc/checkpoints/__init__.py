"""What a run stores: the checkpoint format, the run's folder, and the starter's weights."""

from mclc.checkpoints.format import (
    KEY,
    classifier,
    has_weights,
    load,
    load_weights,
    network,
    record,
    save,
    trained_on,
    verifier,
)

__all__ = [
    "KEY",
    "classifier",
    "has_weights",
    "load",
    "load_weights",
    "network",
    "record",
    "save",
    "trained_on",
    "verifier",
]
