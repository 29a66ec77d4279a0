"""A LightningDataModule for each data set. The sets themselves are declared in `mclc.datasets`."""

from mclc.datamodules.base import DataModule


class NUAA(DataModule):
    dataset_name = "NUAA"


class IRSTD1k(DataModule):
    dataset_name = "IRSTD1k"


class NUDT(DataModule):
    dataset_name = "NUDT"


class NUDTSea(DataModule):
    dataset_name = "NUDTSea"


class Synthetic(DataModule):
    dataset_name = "Synthetic"


class Folder(DataModule):
    dataset_name = "Folder"
