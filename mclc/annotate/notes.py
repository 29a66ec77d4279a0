"""What the page keeps beside the labels, so that it outlasts a restart."""

import json
from pathlib import Path
from typing import Any

from mclc.annotate.store import ClickStore, file_stamp
from mclc.errors import UserError
from mclc.files.atomic import write_text

FORMAT_VERSION = 1


class Notes:
    """Named entries in a JSON file. Each is changed by itself, so that two servers keep each other's."""

    def __init__(self, store: ClickStore, file_name: str) -> None:
        self._store, self._path = store, store.path.with_name(file_name)
        self._stamp: object = None
        self._entries: dict[str, Any] = {}

    def read(self) -> dict[str, Any]:
        """The same object, for as long as the file is unchanged."""
        if (stamp := file_stamp(self._path)) != self._stamp:
            self._entries, self._stamp = _read(self._path) if stamp else {}, stamp
        return self._entries

    def put(self, name: str, entry: Any) -> None:
        """On disk before it returns. None takes the entry out."""
        with self._store.locked():
            entries = {key: value for key, value in (self.read() | {name: entry}).items() if value is not None}
            if entries:
                write_text(self._path, json.dumps({"format": FORMAT_VERSION, "entries": entries}))
            else:
                self._path.unlink(missing_ok=True)
            self._entries, self._stamp = entries, file_stamp(self._path)


def _read(path: Path) -> dict[str, Any]:
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] == FORMAT_VERSION:
            return dict(stored["entries"])
    except (ValueError, KeyError, TypeError):
        pass
    raise UserError(f"{path}: damaged, or from a newer mclc. It holds no labels, and can be deleted")
