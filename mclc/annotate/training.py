"""The page's button: `mclc fit` in a process of its own, so that the page stays usable."""

import os
import re
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mclc.errors import UserError, require
from mclc.support.threads import usable_cores

_PROGRESS = re.compile(r"step (\d+)/(\d+).*, (.+ left)")
_RESUMABLE = re.compile(r"""go on with: mclc fit --ckpt_path ['"]?(.+?)['"]?$""")
_NICENESS = 10


class Training:
    """Runs one command that was fixed when the server started. Nothing in a request reaches it.

    Args:
        arguments: Those of `mclc fit`.
        adopt: Is given the run folder of a finished run.
    """

    def __init__(self, arguments: Sequence[str], adopt: Callable[[Path], None]) -> None:
        self._arguments, self._adopt = arguments, adopt
        self._last_checkpoint: str | None = None
        self._lock = threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self.status: dict[str, Any] = {"state": "idle", "share": 0, "message": ""}

    def start(self, resumes: bool = False) -> None:
        """Begin a run, or go on with the one that was stopped. Raises a UserError if one is under way."""
        with self._lock:
            require(self.status["state"] != "running", "a training is already running")
            self._last_checkpoint = self._last_checkpoint if resumes else None
            arguments = ["--ckpt_path", self._last_checkpoint] if self._last_checkpoint else self._arguments
            # One core stays free for the clicks.
            settings = {"PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"}
            environment = {"OMP_NUM_THREADS": str(max(usable_cores() - 1, 1))} | dict(os.environ) | settings
            self._process = subprocess.Popen(
                [sys.executable, "-m", "mclc", "fit", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                env=environment,
                creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
            )
            with suppress(AttributeError, OSError):  # on Windows a creation flag has lowered the priority
                os.setpriority(os.PRIO_PROCESS, self._process.pid, _NICENESS)
            self.status = {"state": "running", "share": 0, "message": "preparing the labels"}
            threading.Thread(target=self._watch, args=[self._process], daemon=True).start()

    def stop(self) -> None:
        """End the run, if there is one. Its last checkpoint stays, and can be resumed."""
        with self._lock:
            if self._process and self.status["state"] == "running":
                self._process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(2)
                self._process.kill()
                self._process.wait()
                self._process, self.status = None, {"state": "stopped", "share": 0, "message": "stopped"}

    def _watch(self, process: "subprocess.Popen[str]") -> None:
        assert process.stdout
        last_lines: deque[str] = deque(maxlen=12)
        with process.stdout:
            for line in map(str.strip, process.stdout):
                last_lines.append(line)
                if resumable := _RESUMABLE.search(line):
                    self._last_checkpoint = resumable[1]
                if progress := _PROGRESS.search(line):
                    self._update(process, share=int(progress[1]) / int(progress[2]), message=progress[3])
        output = "\n".join(last_lines)
        folder = re.search(r"^Run folder: (.+)$", output, re.MULTILINE)
        if process.wait() or not folder:
            self._update(process, state="failed", message=output.rpartition("mclc: error: ")[2])
            return
        try:
            self._adopt(Path(folder[1]))
        except UserError as error:
            self._update(process, state="failed", message=str(error))
        else:
            self._update(process, state="done", share=1, message=folder[1])

    def _update(self, process: "subprocess.Popen[str]", **news: Any) -> None:
        with self._lock:
            if process is self._process:
                self.status = self.status | news
