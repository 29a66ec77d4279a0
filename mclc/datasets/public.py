"""The four sets of the paper."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from mclc.datasets import DATASETS
from mclc.datasets.base import Dataset
from mclc.datasets.download import FRAMES_COMMIT, LISTS_COMMIT, complete_nuaa
from mclc.datasets.splitting import Parted, hold_out
from mclc.errors import UserError
from mclc.frames.layouts.splits import Split, read_split
from mclc.support.places import data_folder


class PublicDataset(Dataset):
    """A published set, which is looked for by its usual folder names."""

    is_searched_for = True
    folder_names: ClassVar[tuple[str, ...]]
    origin: ClassVar[str]
    published_layout: ClassVar[str]
    paper_sizes: ClassVar[tuple[int, int]]
    paper_digest: ClassVar[str | None] = None  # of the paper's lists, where they are known

    def find(self) -> Path:
        given = Path(self.root).expanduser() if self.root else None
        if inner := self._search(given or data_folder()):  # the folder that holds the set will do as well
            return inner
        if given and _has_content(given):
            return given
        looked = self.root or f"{data_folder().absolute()} for {', '.join(self.folder_names)}"
        raise UserError(
            f"{self.name} was not found. Looked in {looked}.\n  Get it: {self.origin}\n"
            f"  Lay it out as {self.folder_names[0]}/ with {self.published_layout},\n"
            "  then put it under $MCLC_DATA or ./data, or give its folder with --data.root."
        )

    def _search(self, parent: Path) -> Path | None:
        folders = {path.name.casefold(): path for path in parent.iterdir()} if parent.is_dir() else {}
        named = (folders.get(name.casefold()) for name in self.folder_names)
        return next((folder for folder in named if folder and _has_content(folder)), None)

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


def _has_content(folder: Path) -> bool:
    return folder.is_dir() and any(folder.iterdir())


@DATASETS.register
@dataclass
class NUAA(PublicDataset):
    """NUAA-SIRST (Dai et al., WACV 2021)

    Args:
        download: Fetch the set and the paper's lists if they are missing.
    """

    download: bool = False

    folder_names = ("NUAA-SIRST", "NUAA", "SIRST", "SIRST-v1", "sirst-master")
    origin = (
        f"add --data.download true. Or take the frames from https://github.com/YimianDai/sirst at {FRAMES_COMMIT}"
        " and dataset/NUAA-SIRST/50_50 from https://github.com/YeRen123455/Infrared-Small-Target-Detection"
        f" at {LISTS_COMMIT}"
    )
    published_layout = "images/, masks/ and the lists 50_50/train.txt and 50_50/test.txt"
    paper_sizes = (213, 214)
    paper_digest = "ea7a9636169d7a28"

    def fetch(self) -> None:
        if self.download:
            try:
                folder = self.find()
            except UserError:
                folder = Path(self.root).expanduser() if self.root else data_folder() / self.folder_names[0]
            complete_nuaa(folder)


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

    def hold_out(self, ids: Sequence[str], share: float, seed: str) -> Parted:
        """The tiles of one scene stay together."""
        return hold_out(ids, share, seed, lambda id_: id_.rpartition("/")[2].partition("-")[0])
