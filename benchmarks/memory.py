"""Peak memory of the commands that meet large data, on generated stand-ins. It needs up to 11 GB."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import tifffile

from experiments.measuring import print_table
from experiments.sea import write_stand_in
from mclc.synthesis.scenes import scene

SCENE_SIDE = 10980


def peak(scratch: Path, command: str) -> str:
    env = os.environ | {"MCLC_CACHE": str(scratch), "MCLC_DATA": str(scratch), "WANDB_MODE": "disabled"}
    process = subprocess.Popen(
        [sys.executable, "-m", "mclc", *command.split()], cwd=scratch, env=env, stdout=sys.stderr
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return f"{usage.ru_maxrss / (2**30 if sys.platform == 'darwin' else 2**20):.2f}"


def rows(scratch: Path) -> list[list[str]]:
    write_stand_in(scratch / "NUDT-SIRST-Sea", training_scenes=2)
    found = [
        [
            "`fit --model DNANet --data NUDTSea`, 2 steps",
            peak(scratch, "fit --model DNANet --data NUDTSea --trainer.max_steps 2"),
        ]
    ]
    for scenes in (60, 180):
        write_stand_in(scratch / f"sea{scenes}", scenes)
        one_lap = f"--data.root sea{scenes} --data.crop_size 64 --data.batch_size 16"
        one_lap += " --trainer.max_epochs 1 --trainer.limit_val_batches 2"
        found.append(
            [
                f"ResUnet, an epoch of 64-pixel crops from {5 * scenes} tiles",
                peak(scratch, f"fit --model ResUnet --data NUDTSea {one_lap}"),
            ]
        )
    tile = scene(np.random.default_rng(0), SCENE_SIDE // 10, SCENE_SIDE // 10, 20)[0]
    tifffile.imwrite(scratch / "scene.tif", np.tile(tile.astype(np.uint16) + 7000, (10, 10)))
    predict = "predict --ckpt_path starter --overwrite --out out --images"
    found.append(
        [f"`predict --overlays`, {SCENE_SIDE}x{SCENE_SIDE}, 16-bit", peak(scratch, f"{predict} scene.tif --overlays")]
    )
    for frames in (200, 2000):
        with tifffile.TiffWriter(scratch / "stack.tif") as stack:
            for _ in range(frames):
                stack.write(tile[:256, :320].astype(np.uint16), contiguous=True)
        found.append([f"`predict --track`, a stack of {frames} frames", peak(scratch, f"{predict} stack.tif --track")])
    return found


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        print_table(["command", "peak GB"], rows(Path(folder)))
