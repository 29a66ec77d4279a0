"""A LightningDataModule for each data set in `mclc.datasets`, under the set's own name.

They are made on first use, so that `loading` can be imported without Lightning.
"""

from typing import Any

from mclc.datasets import DATASETS


def __getattr__(name: str) -> Any:
    if name != "DataModule" and name not in list(DATASETS):
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    from mclc.datamodules.base import DataModule

    if name == "DataModule":
        return DataModule
    members = {"dataset_name": name, "__module__": __name__, "__doc__": DATASETS[name].__doc__}
    return globals().setdefault(name, type(name, (DataModule,), members))


def __dir__() -> list[str]:
    return ["DataModule", *DATASETS]
