"""The first run on a GPU: four checks within nine minutes, and a report. It needs NUAA and no extra.

Each check has a process of its own, so that a crash or a hang ends only that one. Without a GPU, all is cut small.
"""

import multiprocessing
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from jsonargparse import auto_cli

from experiments import gpu_checks
from mclc.support.hardware import default_device

Check = Callable[[gpu_checks.Setting], None]
CHECKS: list[tuple[str, Check, float]] = [  # with the share of the time by which each must have ended
    ("The machine, and a step of every network", gpu_checks.networks, 0.3),
    ("DNANet on a stand-in of NUDT-SIRST-Sea", gpu_checks.sea, 0.6),
    ("Tracking a generated clip", gpu_checks.tracking, 0.75),
    ("The paper's ResUnet on NUAA", gpu_checks.paper_recipe, 1.0),
]
FAILED = "FAILED"


def _do(check: Check, setting: gpu_checks.Setting) -> None:
    with (setting.home / "log.txt").open("a", 1, "utf-8") as log, redirect_stdout(log), redirect_stderr(log):
        try:
            check(setting)
        except Exception as error:
            traceback.print_exc()
            setting.tell(f"{FAILED}: {type(error).__name__}: {' '.join(str(error).split())[:600]}")


def main(out: Path = Path("runs/gpu"), minutes: float = 8.5, small: bool | None = None) -> None:
    """
    Args:
        out: Folder for report.txt, log.txt and the runs.
        minutes: For all four checks.
        small: Cut every check down to a rehearsal. By default where there is no GPU.
    """
    start, out = time.time(), out.absolute()
    small = default_device().type == "cpu" if small is None else small
    out.mkdir(parents=True, exist_ok=True)
    (report := out / "report.txt").write_text("A rehearsal, cut small: its speeds mean nothing.\n" * small, "utf-8")
    for number, (title, check, share) in enumerate(CHECKS, 1):
        setting = gpu_checks.Setting(out, start + 60 * minutes * share, small)
        setting.tell(f"\n{number}. {title}, from {time.time() - start:.0f} s")
        process = multiprocessing.get_context("spawn").Process(target=_do, args=(check, setting))
        process.start()
        process.join(max(setting.deadline - time.time(), 0))
        if process.exitcode != 0:
            setting.tell(f"{FAILED}: " + ("out of time" if process.is_alive() else f"status {process.exitcode}"))
            process.kill()
    failures = report.read_text("utf-8").count(FAILED)
    setting.tell(f"\n{failures} failed, in {time.time() - start:.0f} s. The details are in log.txt.")
    sys.exit(bool(failures))


if __name__ == "__main__":
    auto_cli(main)
