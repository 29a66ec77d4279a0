"""A run's folder."""

import os
import secrets
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Run:
    folder: Path
    id: str  # also the W&B run's

    @classmethod
    def new(cls, parent: Path, model: str, data: str, id_: str | None = None) -> "Run":
        return cls(
            parent / f"{time.strftime('%Y%m%d-%H%M%S')}-{model}-{data}-{secrets.token_hex(2)}",
            id_ or secrets.token_hex(6),
        )

    @classmethod
    def holding(cls, ckpt_path: Path, id_: str) -> "Run | None":
        """The run that the checkpoint still lies in, if it was not moved out of it."""
        run = cls(ckpt_path.parent.parent if len(ckpt_path.parts) > 2 else ckpt_path.resolve().parent.parent, id_)
        return (
            run
            if ckpt_path.resolve().parent == run.last.resolve().parent
            and run.config.is_file()
            and os.access(run.folder, os.W_OK)
            else None
        )

    @property
    def config(self) -> Path:
        return self.folder / "config.yaml"

    @property
    def last(self) -> Path:
        return self.folder / "checkpoints" / "last.ckpt"

    @property
    def best(self) -> Path:
        return self.last.with_name("best.ckpt")
