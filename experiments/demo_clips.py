"""Write the generated clip that `make demo` tracks."""

from pathlib import Path

import numpy as np
from jsonargparse import auto_cli

from mclc.io.atomic import atomic_write
from mclc.synthesis.video.clips import clip


def main(out: Path) -> None:
    """
    Args:
        out: The .npy stack to write.
    """
    with atomic_write(out) as file:
        np.save(file, [frame for frame, _ in clip(np.random.default_rng(0), frames=150, side=224)])


if __name__ == "__main__":
    auto_cli(main)
