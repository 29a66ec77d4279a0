"""The page's button: `mclc fit` in a process of its own, so that the page stays usable."""

import csv
import os
import secrets
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mclc.annotate.notes import Notes
from mclc.checkpoints.run import Run
from mclc.errors import UserError, require
from mclc.support.threads import usable_cores
from mclc.wording import duration

_NICENESS = 10


class Training:
    """Runs one command that was fixed when the server started. Nothing in a request reaches it.

    Args:
        arguments: Those of `mclc fit`.
        adopt: Is given the run folder of a finished run.
        notes: Keep the last run, for the next start.
    """

    def __init__(self, arguments: Sequence[str], adopt: Callable[[Path], None], notes: Notes) -> None:
        self._arguments, self._adopt, self._notes = arguments, adopt, notes
        self._home = Path()  # the folder that the run is made in
        self._start = 0.0, 0.0  # when it began, and how far it was
        self._lock = threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self._status: dict[str, Any] = {"state": "idle", "share": 0, "message": ""}

    @property
    def status(self) -> dict[str, Any]:
        """How far a run is comes from its own metrics.csv."""
        began, before = self._start
        if self._status["state"] != "running" or (share := self._share()) <= before:
            return self._status
        left = (time.monotonic() - began) * (1 - share) / (share - before)
        return self._status | {"share": share, "message": f"{duration(left)} left"}

    def recall(self, adopts: bool) -> None:
        """Take up the last run of an earlier server."""
        if not (last := self._notes.read().get("last")):
            return
        self._home = Path(last["home"])
        try:
            run = self._run()
            require(run, f"the last training left no checkpoint in {self._home}")
            if run and last["has_ended"] and adopts:
                self._adopt(run.folder)
        except UserError as error:
            self._status = {"state": "failed", "share": 0, "message": f"{error}. The starter proposes"}
        else:
            done = {"state": "done", "share": 1, "message": str(run and run.folder)}
            self._status = done if last["has_ended"] else {"state": "stopped", "share": 0, "message": "stopped"}

    def _keep(self, has_ended: bool) -> None:
        self._notes.put("last", {"home": str(self._home.absolute()), "has_ended": has_ended})

    def _run(self) -> Run | None:
        return next((Run(path.parents[1]) for path in self._home.glob("*/checkpoints/last.ckpt")), None)

    def _share(self) -> float:
        run = self._run()
        with suppress(OSError, ValueError):  # there is none yet, or a row is half written
            rows = csv.DictReader((run.folder / "metrics.csv").read_text("utf-8").splitlines()) if run else ()
            return max((float(row.get("train/progress") or 0) for row in rows), default=0)
        return 0

    def start(self, resumes: bool = False) -> None:
        """Begin a run, or go on with the one that was stopped. Raises a UserError if one is under way."""
        with self._lock:
            require(self._status["state"] != "running", "a training is already running")
            if resumes and self._status["state"] != "idle" and (stopped := self._run()):
                arguments = ["--ckpt_path", str(stopped.last)]
            else:
                self._home = Path("runs", f"page-{secrets.token_hex(3)}")
                arguments = [*self._arguments, "--trainer.default_root_dir", str(self._home)]
            self._start = time.monotonic(), self._share()
            self._keep(has_ended=False)
            # One core stays free for the clicks.
            settings = {"PYTHONIOENCODING": "utf-8"}
            environment = {"OMP_NUM_THREADS": str(max(usable_cores() - 1, 1))} | dict(os.environ) | settings
            self._process = subprocess.Popen(
                [sys.executable, "-m", "mclc", "fit", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
                env=environment,
                creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
            )
            with suppress(AttributeError, OSError):  # on Windows a creation flag has lowered the priority
                os.setpriority(os.PRIO_PROCESS, self._process.pid, _NICENESS)
            self._status = {"state": "running", "share": 0, "message": "preparing the labels"}
            threading.Thread(target=self._watch, args=[self._process], daemon=True).start()

    def stop(self) -> None:
        """End the run, if there is one. Its last checkpoint stays, and can be resumed."""
        with self._lock:
            if self._process and self._status["state"] == "running":
                self._process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(2)
                self._process.kill()
                self._process.wait()
                self._process, self._status = None, {"state": "stopped", "share": 0, "message": "stopped"}

    def _watch(self, process: "subprocess.Popen[str]") -> None:
        assert process.stderr
        with process.stderr:
            complaints = process.stderr.read()
        try:
            run = self._run()
            require(not process.wait() and run, complaints.rpartition("mclc: error: ")[2][-1000:].strip())
            assert run
            self._adopt(run.folder)
            self._keep(has_ended=True)
        except (UserError, OSError) as error:
            self._update(process, state="failed", message=str(error))
        else:
            self._update(process, state="done", share=1, message=str(run.folder))

    def _update(self, process: "subprocess.Popen[str]", **news: Any) -> None:
        with self._lock:
            if process is self._process:
                self._status = self._status | news
