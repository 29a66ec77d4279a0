"""The public home of `Detector`."""

from mclc.training.detector import Detector

__all__ = ["Detector"]
