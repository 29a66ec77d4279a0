"""Output folders and files, which never replace anything unasked."""

from collections.abc import Iterable
from pathlib import Path

from mclc.errors import require
from mclc.files.atomic import FileInUse

OUTPUT_MARK = ".mclc-output"  # in folders that mclc wrote, so that they are never taken for data


def claim(files: Iterable[Path], overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work, to write over an input or, unless asked, over anything."""
    existing = [path for path in files if path.exists()]
    protected = {path.resolve() for path in set(inputs)} if existing else set()
    for path in existing:
        require(path.resolve() not in protected, f"{path} is one of the inputs; choose another --out")
        require(not path.is_dir(), f"{path} is a folder; choose another --out")
    for path in existing:
        require(overwrite, f"{path} exists. Choose another --out, or add --overwrite true")
        if path.suffix not in (".png", ".txt"):  # opening each frame's file would take long
            _require_free(path)


def _require_free(path: Path) -> None:
    try:
        path.open("r+b").close()
    except PermissionError as error:
        raise FileInUse(path) from error


def make_folder(folder: Path) -> None:
    """A new folder is marked as ours, so that its pictures are never read as frames."""
    require(folder.is_dir() or not folder.exists(), f"{folder} is a file; --out takes a folder")
    if not folder.exists() or not any(folder.iterdir()):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / OUTPUT_MARK).touch()
