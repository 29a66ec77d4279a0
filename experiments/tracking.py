"""What `predict --track` does to misses and false alarms, on generated clips."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from jsonargparse import auto_cli

from experiments.measuring import print_table
from experiments.running import figures_of, mclc
from mclc.synthesis.sequences import clip


def main(
    clips: int = 20, frames: int = 100, side: int = 192, first_seed: int = 1000, ckpt_path: str = "starter"
) -> None:
    """
    Args:
        clips: How many.
        frames: Of each.
        side: Of a frame.
        first_seed: The tracker's rules were chosen on seeds below 100.
        ckpt_path: The detector.
    """
    with TemporaryDirectory() as scratch:
        root, rows = Path(scratch), []
        for folder in ("clips", "masks"):
            (root / folder).mkdir()
        for seed in range(first_seed, first_seed + clips):
            pixels, masks = zip(*clip(np.random.default_rng(seed), frames, side), strict=True)
            np.save(root / "clips" / f"{seed}.npy", pixels)
            np.save(root / "masks" / f"{seed}.npy", masks)
        for name, flags in (("frame by frame", []), ("`--track`", ["--track"])):
            out = root / f"found{len(flags)}"
            mclc(
                root / "log.txt", "predict", "--ckpt_path", ckpt_path, "--images", root / "clips", "--out", out, *flags
            )
            mclc(root / "log.txt", "score", out, root / "masks", "--report", out / "report.json")
            figures = figures_of(out / "report.json")
            rows.append([name, f"{100 * figures['pd']:.1f}", f"{1e6 * figures['fa']:.0f}", figures["false_alarms"]])
    print_table(["", "Pd %", "Fa", "false alarms"], rows)


if __name__ == "__main__":
    auto_cli(main)
