"""Fetching NUAA-SIRST and the paper's lists from their authors, at pinned commits."""

import hashlib
import io
import zipfile
from http.client import HTTPException
from pathlib import Path

from mclc.errors import UserError, require
from mclc.files.atomic import atomic_write

FRAMES_COMMIT = "84302ab351af09dde227aa13ee9887f081bc3d4f"  # later ones hold the frames as zip files
LISTS_COMMIT = "21584be00d19bc3080c78deee0953af250bed99b"
ARCHIVE_URL = f"https://codeload.github.com/YimianDai/sirst/zip/{FRAMES_COMMIT}"
LISTS_URL = (
    "https://raw.githubusercontent.com/YeRen123455/Infrared-Small-Target-Detection/"
    f"{LISTS_COMMIT}/dataset/NUAA-SIRST/50_50"
)
# Of the files' content, because the bytes of a generated archive change over time.
LISTS_DIGEST = "55b4c076ed42caf2a97bc5442de92574fc9ee0d5d9c83ad166f4e37b39142959"
FRAMES_DIGEST = "e07700a30b3cd01f8593a2696ddc3328410f9cd68e87345e0028f149c3fe7274"


def digest(files: dict[str, bytes]) -> str:
    """One hash of these files' names and contents, whatever archive they came in."""
    lines = (f"{hashlib.sha256(files[name]).hexdigest()} {name}\n" for name in sorted(files))
    return hashlib.sha256("".join(lines).encode()).hexdigest()


def complete_nuaa(folder: Path) -> None:
    """Add what `folder` lacks. Nothing unverified is written, and the lists, which go last, mark the end."""
    names = [f"50_50/{split}.txt" for split in ("train", "test")]
    if all((folder / name).exists() for name in names) and (folder / "images").is_dir():
        return
    lists = {name: _get(f"{LISTS_URL}/{Path(name).name}") for name in names}
    _verify(lists, LISTS_DIGEST, LISTS_URL)
    ids = b" ".join(lists.values()).decode().split()
    wanted = [name for id_ in ids for name in (f"images/{id_}.png", f"masks/{id_}_pixels0.png")]
    frames = {}
    if not all((folder / name).exists() or (folder / name.replace("_pixels0", "")).exists() for name in wanted):
        frames = _unzip(_get(ARCHIVE_URL), set(wanted))
        _verify(frames, FRAMES_DIGEST, ARCHIVE_URL)
    for name, content in (frames | lists).items():
        if not (folder / name).exists():
            with atomic_write(folder / name, durable=False) as file:
                file.write(content)


def _get(url: str) -> bytes:
    from urllib.request import urlopen

    print(f"Downloading {url}")
    try:
        with urlopen(url, timeout=60) as response:
            return response.read()
    except (OSError, HTTPException) as error:
        raise UserError(f"could not download {url}: {error}") from error


def _unzip(content: bytes, wanted: set[str]) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return {
                name: archive.read(member)
                for member in archive.namelist()
                if (name := member.partition("/")[2]) in wanted
            }
    except zipfile.BadZipFile as error:
        raise UserError(f"{ARCHIVE_URL} did not give a whole zip archive ({error}); try again") from error


def _verify(files: dict[str, bytes], expected: str, url: str) -> None:
    require(digest(files) == expected, f"the content of {url} does not match its checksum; nothing was saved")
