"""Infrared small target detection from one click per target. docs/python.md describes these names."""

# ruff: noqa: F401  the imports below are for type checkers

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mclc.api.testing import test, validate
    from mclc.api.training import fit
    from mclc.errors import UserError
    from mclc.inference.network import load_detector
    from mclc.io.clicks import Click
    from mclc.io.frames import read_frame
    from mclc.metrics.streaming import F1, DetectionCounts, Fa, IoU, NIoU, Pd, PdFaCurve, PixelF1, Precision, Recall
    from mclc.models import register_backbone
    from mclc.motion.api import motion_input
    from mclc.pseudo.api import clicks_to_mask
    from mclc.training.recipe import Recipe

# Imported on first use, so that labelling does not wait for PyTorch.
_HOMES = {
    "api.training": ("fit",),
    "api.testing": ("test", "validate"),
    "errors": ("UserError",),
    "inference.network": ("load_detector",),
    "io.clicks": ("Click",),
    "io.frames": ("read_frame",),
    "metrics.streaming": (
        "IoU",
        "NIoU",
        "Pd",
        "Fa",
        "Precision",
        "Recall",
        "F1",
        "PixelF1",
        "PdFaCurve",
        "DetectionCounts",
    ),
    "models": ("register_backbone",),
    "motion.api": ("motion_input",),
    "pseudo.api": ("clicks_to_mask",),
    "training.recipe": ("Recipe",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"mclc.{home}"), name)
    raise AttributeError(f"module 'mclc' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
