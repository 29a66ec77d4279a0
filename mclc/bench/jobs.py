"""Doing what is missing of one job, through `mclc fit` and `mclc test` in processes of their own."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from mclc.bench.grid import Job
from mclc.bench.runs import RECORD, Tested, read_record
from mclc.errors import UserError
from mclc.files.atomic import write_text
from mclc.wording import command


@dataclass(frozen=True)
class Workplace:
    """The paths are absolute, since a cluster's workers begin elsewhere."""

    out: Path
    working_folder: Path

    def folder(self, job: Job) -> Path:
        return self.out / "runs" / job.folder_name

    def tested(self, job: Job) -> list[Tested]:
        """Those of the job's tests that are done."""
        reports = _done(job, self.folder(job))
        return [Tested(job.model, job.variant, job.trained_on, name, path) for name, path in reports.items()]

    def missing(self, job: Job) -> list[str]:
        """The sets that it is yet to be tested on."""
        done = _done(job, self.folder(job))
        return [name for name in job.tests if name not in done]

    def do(self, job: Job, folder: Path, environment: Mapping[str, str] | None = None) -> list[str]:
        """Returns what went wrong."""
        environment = {"WANDB_RUN_GROUP": self.out.name, **os.environ, **(environment or {})}
        commands = _Commands(job, folder, self.working_folder, environment)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with FileLock(folder / "job.lock", timeout=0):
                return commands.run()
        except Timeout:
            return ["another mclc bench is working on it"]
        except (UserError, OSError) as error:
            return [str(error)]


def _done(job: Job, folder: Path) -> dict[str, Path]:
    """By set, the reports that are there, and were made with the options that the job has now."""
    recorded = read_record(folder).get("tests", {})
    names = (name for name, options in job.tests.items() if recorded.get(name, {}).get("options") == options)
    reports = {name: folder / recorded[name]["report"] for name in names}
    return {name: path for name, path in reports.items() if path.is_file()}


@dataclass(frozen=True)
class _Commands:
    job: Job
    folder: Path
    working_folder: Path
    environment: Mapping[str, str]

    def run(self) -> list[str]:
        job, faults = self.job, []
        record: dict[str, Any] = {"format": 1, "model": job.model, "variant": job.variant, "trained_on": job.trained_on}
        record["tests"] = read_record(self.folder).get("tests", {})
        start = [*(f"--config={name}" for name in job.recipes), self._config("options", job.options)]
        if job.seed is not None:
            self._mclc("fit", *(self._checkpoint() or start))
            start = self._checkpoint()
        done = _done(job, self.folder)
        for name, options in job.tests.items():
            if name in done:
                continue
            try:
                self._mclc("test", *start, self._config("test", self._of_testing() | options))
            except UserError as error:
                faults.append(str(error))
                continue
            report = max(self.folder.glob("*/test*.json"), key=lambda path: path.stat().st_mtime_ns)
            record["tests"][name] = {"options": options, "report": report.relative_to(self.folder).as_posix()}
            write_text(self.folder / RECORD, json.dumps(record, indent=2))
        return faults

    def _of_testing(self) -> dict[str, Any]:
        """A checkpoint does not hand these on to its tests."""
        return {
            key: self.job.options[key] for key in self.job.options.keys() & {"trainer.accelerator", "trainer.logger"}
        }

    def _checkpoint(self) -> list[str]:
        return [f"--ckpt_path={path.parents[1]}" for path in sorted(self.folder.glob("*/checkpoints/last.ckpt"))[-1:]]

    def _config(self, name: str, options: Mapping[str, Any]) -> str:
        write_text(path := self.folder / f"{name}.yaml", yaml.safe_dump(dict(options), allow_unicode=True))
        return f"--config={path}"

    def _mclc(self, *words: str) -> None:
        words, log = (*words, f"--trainer.default_root_dir={self.folder}"), self.folder / "log.txt"
        with log.open("a", encoding="utf-8") as file:
            print(command("mclc", *words), file=file, flush=True)
            status = subprocess.call(
                [sys.executable, "-m", "mclc", *words],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                cwd=self.working_folder,
                env={**self.environment, "PYTHONIOENCODING": "utf-8"},
            )
        if status:
            *_, last_line = log.read_text("utf-8", "replace").strip().splitlines()
            cause = last_line.removeprefix("mclc: error: ").strip()
            raise UserError(f"{words[0]} ended with status {status}: {cause} (see {log})")
