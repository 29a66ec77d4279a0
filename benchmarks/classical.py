"""The training-free detectors' time on one core, and what all cores make of it."""

from functools import partial

from benchmarks.timing import fastest
from experiments.measuring import frames, print_table
from mclc.classical import CLASSICAL
from mclc.motion.history import Frame
from mclc.pipeline.classical import ClassicalPredictor
from mclc.pipeline.sources import Input
from mclc.support.threads import usable_cores

FRAMES = 2  # of each set


def run(predictor: ClassicalPredictor, tagged: list, threads: int) -> None:
    list(predictor.maps(tagged, threads))


def row(name: str) -> list[str]:
    tagged = [
        Input(None, Frame(pixels)) for data in ("NUAA", "NUDT") for pixels, _ in list(frames(data).values())[:FRAMES]
    ]
    predictor = ClassicalPredictor(CLASSICAL[name]())
    predictor(tagged[0][1].pixels[:60, :60])  # compiles
    one, many = fastest(partial(run, predictor, tagged, 1), partial(run, predictor, tagged, usable_cores()), rounds=2)
    return [name, f"{one / len(tagged):.3f}", f"{one / many:.1f}"]


if __name__ == "__main__":
    print_table(["detector", "seconds a frame, one core", "speed-up on all cores"], [row(name) for name in CLASSICAL])
