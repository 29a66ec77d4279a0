"""Data sets on disk and their labels. Nothing here imports PyTorch."""

from mclc.datasets.base import Dataset
from mclc.support.registry import Registry

DATASETS: Registry[Dataset] = Registry("data set", __name__, Dataset)
