"""`mclc predict --track` with the starter on 640x512 video, against a release that sees no motion.

Whole commands are timed, start-up included. The clips are real training clips, enlarged, and played to and fro.
"""

import os
import subprocess
import sys
import tarfile
from functools import partial
from io import BytesIO
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
from jsonargparse import auto_cli

from benchmarks.timing import fastest
from experiments.measuring import print_table
from experiments.video import video_set
from mclc.frames.video.writer import video_writer

REPOSITORY, RELEASE = Path(__file__).parents[1], "292d928"
CLIPS = {"sky": ("Halmstad-drones", "IR_DRONE_039"), "ground, in a pan": ("Dim-aircraft", "data15")}
FRAMES, SIZE = 600, (640, 512)
YOLO = """
import sys, ultralytics
for _ in ultralytics.YOLO("yolo11n.yaml").predict(sys.argv[1], stream=True, verbose=False): pass
"""  # untrained, and without tracking or writing: its speed alone is of interest


def write_clip(path: Path, set_name: str, clip: str) -> None:
    dataset = video_set(set_name)
    frames = [cv2.resize(dataset.frame(id_), SIZE, interpolation=cv2.INTER_CUBIC) for id_ in dataset.sequences[clip]]
    with video_writer(path, 30) as append:
        for frame in islice(cycle(frames + frames[-2:0:-1]), FRAMES):
            append(cv2.cvtColor(frame, cv2.COLOR_GRAY2RGB))


def run_in(folder: Path, *command: object) -> None:
    """Python takes the mclc that is in this folder."""
    environment = os.environ | {"YOLO_OFFLINE": "true"}
    subprocess.run(list(map(str, command)), cwd=folder, env=environment, check=True, capture_output=True)


def row(name: str, scratch: Path, yolo_python: Path | None) -> list[str]:
    write_clip(clip := scratch / "clip.mp4", *CLIPS[name])
    predict = sys.executable, "-m", "mclc", "predict", "--ckpt_path=starter", "--track", "--overwrite"
    options = f"--images={clip}", f"--out={scratch / 'out'}"
    commands = [partial(run_in, folder, *predict, *options) for folder in (scratch / RELEASE, REPOSITORY)]
    commands += [partial(run_in, scratch, yolo_python.absolute(), "-c", YOLO, clip)] if yolo_python else []
    seconds = fastest(*commands, rounds=2)
    return [name, *(f"{FRAMES / taken:.1f} ({seconds[0] / taken:.2f})" for taken in seconds)]


def main(yolo_python: Path | None = None) -> None:
    """
    Args:
        yolo_python: A Python that has Ultralytics, to time its smallest detector as well.
    """
    archive = subprocess.check_output(["git", "archive", RELEASE, "mclc"], cwd=REPOSITORY)
    with TemporaryDirectory() as scratch, tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(Path(scratch, RELEASE), filter="data")
        rows = [row(name, Path(scratch), yolo_python) for name in CLIPS]
    print_table(["frames a second (ratio)", RELEASE, "now", "YOLO11n"][: len(rows[0])], rows)


if __name__ == "__main__":
    auto_cli(main)
