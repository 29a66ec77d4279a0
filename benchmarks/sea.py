"""One epoch of the headline command on a stand-in of NUDT-SIRST-Sea's true size. It needs 3 GB of disk.

The crops are small and only two tiles are validated, or a CPU would take a day.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from lightning import Callback

from experiments.measuring import print_table
from experiments.sea import ALL_TILES, TEST_SCENES, TRAINING_SCENES, write_stand_in

FIT = "fit --model DNANet --data NUDTSea --data.crop_size 32 --trainer.max_epochs 1 --trainer.limit_val_batches 2"


class FirstStep(Callback):
    """Leaves a file, whose time tells when."""

    def on_train_batch_end(self, trainer, *step) -> None:
        if trainer.global_step == 1:
            Path("first-step").touch()


def run(scratch: Path, *options: str) -> list[str]:
    env = os.environ | {"MCLC_CACHE": str(scratch / "cache"), "MCLC_DATA": str(scratch), "WANDB_MODE": "disabled"}
    env["PYTHONPATH"] = str(Path(__file__).parents[1])
    command = [sys.executable, "-m", "mclc", *FIT.split(), "--trainer.callbacks", "benchmarks.sea.FirstStep", *options]
    start = time.time()
    _, status, usage = os.wait4(subprocess.Popen(command, cwd=scratch, env=env, stdout=sys.stderr).pid, 0)
    assert status == 0
    cached = sum(path.stat().st_size for path in (scratch / "cache").rglob("*") if path.is_file())
    seconds = (scratch / "first-step").stat().st_mtime - start, time.time() - start
    peak = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    return [*(f"{each:.0f}" for each in seconds), f"{peak:.2f}", f"{cached / 2**20:.1f}"]


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        write_stand_in(Path(folder, "NUDT-SIRST-Sea"), TRAINING_SCENES, TEST_SCENES, ALL_TILES)
        rows = [["cold, a whole epoch", *run(Path(folder))]]
        rows.append(["warm, one step", *run(Path(folder), "--trainer.max_steps", "1")])
        print_table(["cache", "s to the first step", "s in all", "peak GB", "cache MB"], rows)
