import csv
import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pytest

from mclc import checkpoints
from mclc.cli import main
from mclc.frames.masks import write_mask, write_png
from mclc.labels.from_masks import clicks_from_mask
from mclc.synthesis.scenes import scene

REPOSITORY = Path(__file__).parents[1]
TINY = [
    *["--model", "ResUnet", "--model.widths", "[8, 16]", "--data", "Folder", "--config", "cpu"],
    *["--data.crop_size", "32", "--data.crops_per_epoch", "16", "--data.batch_size", "4"],
    *["--trainer.max_epochs", "1", "--trainer.accelerator", "cpu"],
]
BRIEFLY = ["--data.crops_per_epoch", "64", "--trainer.max_epochs", "2", "--trainer.accelerator", "cpu"]  # of quick


def slow(*values):
    """A case that only `make test-slow` runs."""
    return pytest.param(*values, marks=pytest.mark.slow)


def _call(arguments):
    with redirect_stdout(output := io.StringIO()), redirect_stderr(output):
        try:
            return main([str(argument) for argument in arguments]), output.getvalue()
        except SystemExit as exit_:
            return exit_.code, output.getvalue()


def mclc(*arguments):
    """Run a command that must succeed, and give what it printed."""
    status, output = _call(arguments)
    assert not status, output
    return output


def refused(*arguments):
    """Run a command that must end in a plain error, and give what it printed."""
    status, output = _call(arguments)
    assert status and "mclc: error:" in output and "Traceback" not in output, output
    return output


def spawn(*arguments, **options):
    command = [sys.executable, "-m", "mclc", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)


def finish(process):
    try:
        output = process.communicate(timeout=400)[0]
    finally:
        process.kill()
    assert process.returncode == 0, output
    return output


def report(path):
    return json.loads(Path(path).read_text())


def checkpoint_in(runs="runs", name="best"):
    (found,) = Path(runs).glob(f"*/checkpoints/{name}.ckpt")
    return found


def weights(path):
    return checkpoints.load(path)["state_dict"]


def make_folder(root, frames=12, masks=False, clicks=True, shape=(72, 96), seed=0):
    rows = ["image,x,y,size"]
    for number in range(frames):
        pixels, mask = scene(np.random.default_rng(seed + number), *shape, targets=2)
        write_png(root / "images" / f"f{number:02}.png", pixels)
        rows += [f"f{number:02}.png,{click.x},{click.y},{click.size}" for click in clicks_from_mask(mask)]
        if masks:
            write_mask(root / "masks" / f"f{number:02}.png", mask)
    if clicks:
        (root / "points.csv").write_text("\n".join(rows) + "\n")
    return root


def blob(shape=(64, 64), centres=((30, 20),), radius=3.0, contrast=120):
    """A noisy frame with soft discs at (x, y), and their mask."""
    rows, columns = np.indices(shape)
    distance = np.min([np.hypot(columns - x, rows - y) for x, y in centres], axis=0)
    glow = 1 / (1 + np.exp(np.minimum(4 * (distance - radius), 50)))
    pixels = 128 - contrast / 2 + contrast * glow + np.random.default_rng(0).normal(0, 2, shape)
    return pixels.clip(0, 255).astype(np.uint8), distance <= radius


def iou(a, b):
    return (a & b).sum() / (a | b).sum()


def write_video(path, frames, codec="ffv1", pix_fmt="gray", **options):
    import av

    path.parent.mkdir(parents=True, exist_ok=True)
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, options)
        stream.height, stream.width, stream.pix_fmt = *frames[0].shape[:2], pix_fmt
        for frame in frames:
            form = "rgb24" if frame.ndim == 3 else "gray16le" if frame.dtype == np.uint16 else "gray"
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, format=form)))
        container.mux(stream.encode())
    return path


def flight(count, shape=(64, 96), step=2):
    """Frames in which a target flies to the right from (10, 20)."""
    return [blob(shape, [(10 + step * number, 20)], radius=2)[0] for number in range(count)]


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))
