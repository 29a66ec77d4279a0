"""format2.ckpt, a tiny Glint, was written by the second release. That release's starter is starter-generated."""

from pathlib import Path

import numpy as np
import pytest

from mclc import checkpoints, load_detector
from mclc.motion.history import History
from tests.helpers import blob, checkpoint_in, mclc
from tests.motion.filming import film

PATH = Path(__file__).with_name("format2.ckpt")
RELEASED = {  # x, y, the box, the area and the confidence
    PATH: (30.05, 19.9, 28, 18, 32, 22, 20, 1.0),
    "starter-generated": (30, 20, 28, 18, 32, 22, 13, 0.99995),
}


@pytest.mark.parametrize("name", RELEASED, ids=["a user's", "the starter"])
def test_it_gives_the_detections_that_it_gave_when_it_was_released(name):
    (found,) = load_detector(name)(blob(radius=2)[0]).detections
    assert (found.x, found.y, *found.box, found.area, found.confidence) == pytest.approx(RELEASED[name], abs=1e-5)


def test_a_frames_past_makes_no_difference_to_it():
    *_, last = map(History().add, film(10, target=lambda number: (20 + 2 * number, 40)))
    detector = load_detector(PATH)
    assert last.history and np.array_equal(detector.probability(last), detector(last.pixels).probability)


def test_it_resumes():
    steps = checkpoints.load(PATH)["global_step"]
    mclc("fit", "--ckpt_path", PATH, "--trainer.max_epochs", 99, "--trainer.max_steps", steps + 1)
    assert steps > 1 and checkpoints.load(checkpoint_in(name="last"))["global_step"] == steps + 1


def test_it_can_be_given_motion_by_fine_tuning():
    mclc("fit", "--init", PATH, "--model.motion", "true", "--trainer.max_steps", 1)
    assert load_detector(checkpoint_in()).uses_motion
