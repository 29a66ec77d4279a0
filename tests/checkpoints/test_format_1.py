"""format1.ckpt was written by the first release."""

from pathlib import Path

import numpy as np
import pytest

from mclc import checkpoints, load_detector
from mclc.frames.palettes import known
from mclc.frames.pictures import as_frame
from tests.helpers import blob, mclc

PATH = Path(__file__).with_name("format1.ckpt")
RELEASED = (30.05, 20.1, 28, 18, 32, 22, 20, 1.0)  # x, y, the box, the area and the confidence


def test_it_gives_the_detections_that_it_gave_when_it_was_released():
    (found,) = load_detector(PATH)(blob(radius=2)[0]).detections
    assert (found.x, found.y, *found.box, found.area, found.confidence) == pytest.approx(RELEASED, abs=1e-5)


def test_it_keeps_its_split_and_its_view_of_false_colour():
    assert checkpoints.load(PATH)["mclc"]["config"]["data"]["split_version"] == 1
    colour, detector = known()["jet"][blob()[0]], load_detector(PATH)
    assert np.array_equal(detector(colour).probability, detector(as_frame(colour, palette="none")).probability)


def test_it_resumes():
    assert "241/241" in mclc("fit", "--ckpt_path", PATH, "--trainer.max_epochs", 9, "--trainer.max_steps", 241)
