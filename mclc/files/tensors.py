"""Files of tensors, read without ever running code from them."""

import zipfile
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file

from mclc.errors import UserError, require
from mclc.files.atomic import atomic_write


def save_tensors(content: dict[str, Any], path: Path) -> None:
    """Write tensors and plain values, whole or not at all."""
    with atomic_write(path) as file:
        try:
            torch.save(content, file)
        except RuntimeError as error:  # PyTorch's clean-up hides why the write failed
            raise error.__context__ if isinstance(error.__context__, OSError) else error from None


def load_tensors(path: Path, kind: str, may_be_old: bool = False) -> Any:
    """Read tensors and plain values onto the CPU.

    Args:
        path: The file.
        kind: What the file should be, for messages.
        may_be_old: Also take the form from before PyTorch 1.6, which has no checksums.

    Raises:
        UserError: The file is missing, damaged, or holds objects.
    """
    require(path.is_file(), f"{path}: no such {kind} file")
    try:
        with zipfile.ZipFile(path) as archive:
            intact = archive.testzip() is None  # torch.load would accept changed bytes
    except Exception:  # damage to the directory shows as all kinds of errors
        intact = may_be_old and not zipfile.is_zipfile(path)
    wanted = kind if may_be_old else f"an mclc {kind}"
    require(intact, f"{path}: truncated, damaged, or not {wanted}")
    try:
        return torch.load(path, map_location="cpu", weights_only=True)
    except Exception as error:
        raise UserError(
            f"{path}: not {wanted}; it holds more than tensors and plain values, and was not loaded"
        ) from error


def load_foreign_weights(path: Path, kind: str) -> dict[str, Any]:
    """The named tensors of a safetensors or PyTorch file that another program wrote. Errors are `load_tensors`'s."""
    if path.is_file() and _is_safetensors(path):
        try:
            return load_file(path)
        except SafetensorError as error:
            raise UserError(f"{path}: truncated or damaged ({error})") from error
    stored = load_tensors(path, kind, may_be_old=True)
    return stored.get("state_dict", stored) if isinstance(stored, dict) else {}


def _is_safetensors(path: Path) -> bool:
    """By content, since a hub's cache names files by their hash: eight bytes of length, then JSON."""
    with path.open("rb") as file:
        return file.read(9)[8:] == b"{"
