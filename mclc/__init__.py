"""Infrared small target detection from one click per target. docs/python.md describes the names in __init__.pyi."""

import lazy_loader

# Each is imported on first use, so that labelling does not wait for PyTorch.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
