"""A run's folder, and the checkpoint that a name means."""

import os
import secrets
import time
from dataclasses import dataclass
from pathlib import Path

from mclc.errors import UserError
from mclc.wording import some_of

STARTER = Path(__file__).with_name("starter.ckpt")
GENERATED_STARTER = STARTER.with_name("starter-generated.ckpt")  # it has seen no real frame
STILLS_STARTER = STARTER.with_name("starter-stills.ckpt")  # it has seen no motion, and outlines more finely
SHIPPED = {path.stem: path for path in (STARTER, STILLS_STARTER, GENERATED_STARTER)}
AUTO = "auto"  # the starter, until `fit` has seen that the frames are stills


@dataclass(frozen=True)
class Run:
    """The folder that holds one training's settings, checkpoints, logs and reports."""

    folder: Path
    id: str = ""  # also the W&B run's

    @classmethod
    def new(cls, parent: Path, model: str, data: str, id_: str | None = None, tag: str | None = None) -> "Run":
        """A run below `parent`, whose name ends in `tag`. Nothing is created yet."""
        name = f"{time.strftime('%Y%m%d-%H%M%S')}-{model}-{data}-{tag or secrets.token_hex(2)}"
        return cls(parent / name, id_ or secrets.token_hex(6))

    @classmethod
    def holding(cls, ckpt_path: Path, id_: str) -> "Run | None":
        """The run that the checkpoint still lies in, if it was not moved out of it and can be written to."""
        path = ckpt_path if len(ckpt_path.parts) > 2 else ckpt_path.resolve()
        run = cls(path.parent.parent, id_)
        lies_in_it = ckpt_path.resolve().parent == run.last.resolve().parent
        return run if lies_in_it and run.config.is_file() and os.access(run.folder, os.W_OK) else None

    @property
    def config(self) -> Path:
        return self.folder / "config.yaml"

    @property
    def last(self) -> Path:
        return self.folder / "checkpoints" / "last.ckpt"

    @property
    def best(self) -> Path:
        return self.last.with_name("best.ckpt")

    @property
    def peak(self) -> Path:
        """The epoch with the highest validation score, which is a candidate for `best`."""
        return self.last.with_name("peak.ckpt")


def locate(name: str | Path, to_resume: bool = False) -> Path:
    """The checkpoint file that `name` means: a file, a run folder, or the name of shipped weights.

    A run folder means its best checkpoint, or its last one `to_resume`.

    Raises:
        UserError: It is a folder without checkpoints.
    """
    path = Path(name).expanduser()
    run = Run(path.parent if path.name == "checkpoints" else path)
    shipped = STARTER if name == AUTO else SHIPPED.get(str(name).casefold())
    if shipped and not path.is_file() and not run.last.is_file():
        return shipped
    if not path.is_dir():
        return path
    for candidate in (run.last, run.best) if to_resume else (run.best, run.last):
        if candidate.is_file():
            return candidate
    runs = sorted((found.parents[1] for found in path.glob("*/checkpoints/last.ckpt")), reverse=True)
    hint = f"; give one of the runs in it: {some_of(runs, 3)}" if runs else ""
    raise UserError(f"{path} is a folder without checkpoints/best.ckpt{hint}")
