"""The public home of `Detector`."""

from mclc.training.module import Detector

__all__ = ["Detector"]
