"""Infrared small target detection from one click per target. docs/python.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mclc.errors import UserError
    from mclc.inference.network import load_detector
    from mclc.io.clicks import Click
    from mclc.io.frames import read_frame
    from mclc.metrics.streaming import F1, Fa, IoU, NIoU, Pd, PdFaCurve, PixelF1, Precision, Recall
    from mclc.models import register_backbone
    from mclc.motion.api import motion_input
    from mclc.pseudo.api import clicks_to_mask

__all__ = [
    "Click",
    "F1",
    "Fa",
    "IoU",
    "NIoU",
    "Pd",
    "PdFaCurve",
    "PixelF1",
    "Precision",
    "Recall",
    "UserError",
    "clicks_to_mask",
    "load_detector",
    "motion_input",
    "read_frame",
    "register_backbone",
]

# Imported on first use, so that labelling does not wait for PyTorch.
_HOMES = {
    "Click": "io.clicks",
    "UserError": "errors",
    "clicks_to_mask": "pseudo.api",
    "load_detector": "inference.network",
    "motion_input": "motion.api",
    "read_frame": "io.frames",
    "register_backbone": "models",
    **dict.fromkeys(
        ("F1", "Fa", "IoU", "NIoU", "Pd", "PdFaCurve", "PixelF1", "Precision", "Recall"), "metrics.streaming"
    ),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mclc' has no attribute '{name}'")
    return getattr(import_module(f"mclc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
