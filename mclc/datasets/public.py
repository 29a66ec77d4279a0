"""The four sets of the paper."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from mclc.datasets import DATASETS, download
from mclc.datasets.base import Dataset
from mclc.errors import UserError
from mclc.io.layouts import Split, child, read_split
from mclc.support.places import data_folder


class PublicDataset(Dataset):
    is_searched_for = True
    folder_names: ClassVar[tuple[str, ...]]
    origin: ClassVar[str]
    published_layout: ClassVar[str]
    paper_sizes: ClassVar[tuple[int, int]]
    paper_digest: ClassVar[str | None] = None  # of the paper's lists, where they are known

    def find(self) -> Path:
        if self.root:
            found, looked = Path(self.root).expanduser(), self.root
            inner = self._search(found)  # the folder that holds the set will do as well
        else:
            found, looked = None, f"{data_folder().absolute()} for {', '.join(self.folder_names)}"
            inner = self._search(data_folder())
        if folder := inner or (found if found and found.is_dir() and any(found.iterdir()) else None):
            return folder
        raise UserError(
            f"{self.name} was not found. Looked in {looked}.\n  Get it: {self.origin}\n"
            f"  Lay it out as {self.folder_names[0]}/ with {self.published_layout},\n"
            "  then put it under $MCLC_DATA or ./data, or give its folder with --data.root."
        )

    def _search(self, parent: Path) -> Path | None:
        folders = (child(parent, name) for name in self.folder_names) if parent.is_dir() else ()
        return next((folder for folder in folders if folder and any(folder.iterdir())), None)

    def choose_split(self) -> Split:
        if split := read_split(self.layout, self.lists):
            return split
        raise UserError(f"found no split lists in {self.layout.root}. {self.name} needs {self.published_layout}")

    def describe(self) -> str:
        train, test = self.split.train, self.split.test
        digest = hashlib.sha256("\n".join([*train, "", *test]).encode()).hexdigest()[:16]
        if digest == self.paper_digest:
            verdict = "the paper's split"
        elif self.paper_digest is None and (len(train), len(test)) == self.paper_sizes:
            verdict = "the paper's split, going by its size"
        else:
            verdict = "NOT the paper's split, which has {} and {} frames".format(*self.paper_sizes)
        return f"{super().describe()} ({verdict})"


@DATASETS.register
@dataclass
class NUAA(PublicDataset):
    """NUAA-SIRST (Dai et al., WACV 2021)

    Args:
        download: Fetch the set and the paper's lists if they are missing.
    """

    download: bool = False

    folder_names = ("NUAA-SIRST", "NUAA", "SIRST", "SIRST-v1", "sirst-master")
    origin = "add --data.download true, or clone https://github.com/YimianDai/sirst"
    published_layout = "images/, masks/ and the lists 50_50/train.txt and 50_50/test.txt"
    paper_sizes = (213, 214)
    paper_digest = "ea7a9636169d7a28"

    def fetch(self) -> None:
        if self.download:
            try:
                folder = self.find()
            except UserError:
                folder = Path(self.root).expanduser() if self.root else data_folder() / self.folder_names[0]
            download.complete_nuaa(folder)


@DATASETS.register
class IRSTD1k(PublicDataset):
    """IRSTD-1k (Zhang et al., CVPR 2022)"""

    folder_names = ("IRSTD-1k", "IRSTD1k", "IRSTD_1k")
    origin = "follow the README of https://github.com/RuiZhang97/ISNet"
    published_layout = "IRSTD1k_Img/, IRSTD1k_Label/, trainval.txt and test.txt"
    paper_sizes = (800, 201)


@DATASETS.register
class NUDT(PublicDataset):
    """NUDT-SIRST (Li et al., TIP 2023)"""

    folder_names = ("NUDT-SIRST", "NUDT")
    origin = "follow the README of https://github.com/YeRen123455/Infrared-Small-Target-Detection"
    published_layout = "images/, masks/ and the lists 50_50/train.txt and 50_50/test.txt"
    paper_sizes = (663, 664)


@DATASETS.register
class NUDTSea(PublicDataset):
    """NUDT-SIRST-Sea (Wu et al., TGRS 2023)"""

    folder_names = ("NUDT-SIRST-Sea", "NUDT-SIRST(sea)", "NUDTSea", "NUDT-Sea")
    origin = (
        "follow the Baidu link in the README of "
        "https://github.com/TianhaoWu16/Multi-level-TransUNet-for-Space-based-Infrared-Tiny-ship-Detection"
    )
    published_layout = "images/, masks/ and the lists idx_4961+847/train.txt and idx_4961+847/test.txt"
    paper_sizes = (4961, 847)
    paper_digest = "1667e302f9e6b82b"
    batch_size = 4
    crop_size = 1024

    def scene(self, id_: str) -> str:
        return id_.rpartition("/")[2].partition("-")[0]
