"""`mclc predict --track` with the starter on 640x512 H.264, against the last release, MOG2 and decoding alone.

Whole commands are timed, start-up included, but not the compiling that follows an installation.
The scenery is that of real training clips, enlarged.
"""

import subprocess
import sys
import tarfile
from collections.abc import Iterator
from functools import partial
from io import BytesIO
from itertools import chain, cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import cv2
import numpy as np
from jsonargparse import auto_cli

from benchmarks.timing import fastest
from experiments.measuring import print_table
from experiments.video import video_set
from mclc.synthesis.video.flights import draw_look, stamp

REPOSITORY, RELEASE = Path(__file__).parents[1], "b44fd14"
SIZE, NOISE, CROSSING = (640, 512), 2.0, 75  # pixels; grey levels; frames
MOST_ONE_BY_ONE = 1500  # frames
GRAINY, SMOOTH = "IR_BIRD_041", "IR_BIRD_003"  # scenes. In a smooth one, H.264 freezes most of the noise
ONE_BY_ONE = """
import sys, av, mclc
frames = (frame.to_ndarray(format="gray") for frame in av.open(sys.argv[1]).decode(video=0))
for _ in mclc.load_detector("starter", "cpu").track(frames):
    pass
"""
OTHERS = """
import sys, av, cv2
subtractor = cv2.createBackgroundSubtractorMOG2()
for frame in av.open(sys.argv[1]).decode(video=0):
    pixels = frame.to_ndarray(format="gray")
    if sys.argv[2] == "MOG2":
        cv2.connectedComponentsWithStats(subtractor.apply(pixels))
"""


def _frames_of(set_name: str, clip: str) -> list[np.ndarray]:
    dataset = video_set(set_name)
    return [cv2.resize(dataset.frame(id_), SIZE, interpolation=cv2.INTER_CUBIC) for id_ in dataset.sequences[clip]]


def fixed_camera(
    count: int, share: float, contrast: float = 50, speed: float = 8, clip: str = GRAINY
) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
    """Each frame, and its target's place. One is in view in this share of the frames, at so many pixels a frame."""
    rng, scene = np.random.default_rng(0), np.median(_frames_of("Halmstad-drones", clip)[::10], axis=0)
    look, period, noise = draw_look(rng, 4).glow, round(CROSSING / share), np.zeros(scene.shape, np.float32)
    cv2.setRNGSeed(0)
    for number in range(count):
        crossing, step = divmod(number + period // 2, period)
        pixels = scene + cv2.randn(noise, 0, NOISE)
        start = np.array([20 + 211 * crossing % (601 - CROSSING * speed), 60 + 97 * crossing % 380])
        place = start + step * speed * np.array([1, 0.05]) if step < CROSSING else None
        if place is not None:
            stamp(pixels, contrast * look, place)
        yield np.rint(pixels).clip(0, 255).astype(np.uint8), place


def pan(count: int) -> Iterator[tuple[np.ndarray, None]]:
    frames = _frames_of("Dim-aircraft", "data15")
    return ((frame, None) for frame in islice(cycle(frames + frames[-2:0:-1]), count))


CLIPS = {
    "fixed camera, a target in a twentieth of the frames": partial(fixed_camera, 9000, 1 / 20),
    "the same under a smooth sky": partial(fixed_camera, 9000, 1 / 20, clip=SMOOTH),
    "fixed camera, one target always in view": partial(fixed_camera, 3000, 1),
    "a pan over ground": partial(pan, 1500),
}


def write_clip(path: Path, frames: Iterator[tuple[np.ndarray, object]]) -> int:
    """Returns the number of frames."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", 30, {"crf": "20", "preset": "veryfast"}, width=SIZE[0], height=SIZE[1])
        for pixels, _ in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, format="gray")))
        container.mux(stream.encode())
        return stream.frames


def run_in(folder: Path, *arguments: object) -> None:
    """Python takes the mclc that is in this folder."""
    subprocess.run([sys.executable, *map(str, arguments)], cwd=folder, check=True, capture_output=True)


def predicting(clip: Path, out: Path, one_by_one: bool) -> list[object]:
    """Python's arguments."""
    if one_by_one:
        return ["-c", ONE_BY_ONE, clip]
    options = ["--ckpt_path=starter", "--track", "--masks=false", "--overwrite", f"--images={clip}", f"--out={out}"]
    return ["-m", "mclc", "predict", *options]


def row(name: str, scratch: Path, rounds: int, one_by_one: bool) -> list[str]:
    commands, clip = [], scratch / "clip.mp4"
    for home in (scratch / RELEASE, REPOSITORY):
        commands.append(partial(run_in, home, *predicting(clip, scratch / "out" / home.name, one_by_one)))
    count = write_clip(clip, islice(CLIPS[name](), MOST_ONE_BY_ONE if one_by_one else None))
    commands += [partial(run_in, scratch, "-c", OTHERS, clip, other) for other in ("MOG2", "decoding")]
    seconds = fastest(*commands, rounds=rounds)
    return [name, *(f"{count / taken:.0f} ({seconds[0] / taken:.2f})" for taken in seconds)]


def main(rounds: int = 1, one_by_one: bool = False) -> None:
    """
    Args:
        rounds: The best of so many counts.
        one_by_one: Give Python one frame at a time, as a stream does, and no more than 1500.
    """
    archive = subprocess.check_output(["git", "archive", RELEASE, "mclc"], cwd=REPOSITORY)
    with TemporaryDirectory() as scratch, tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(Path(scratch, RELEASE), filter="data")
        write_clip(clip := Path(scratch, "first.mp4"), chain(fixed_camera(100, 1), pan(20)))
        run_in(REPOSITORY, "-c", ONE_BY_ONE, clip)  # it compiles all that is needed
        rows = [row(name, Path(scratch), rounds, one_by_one) for name in CLIPS]
    print_table(["frames a second (ratio)", "0.2", "now", "MOG2", "decoding alone"], rows)


if __name__ == "__main__":
    auto_cli(main)
