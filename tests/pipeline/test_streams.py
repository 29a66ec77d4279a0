"""`predict` and `track` in Python."""

from itertools import count, islice
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mclc import UserError, load_detector
from mclc.frames.masks import write_png
from mclc.tracking.tracker import DELAY
from tests.helpers import blob, flight


@pytest.fixture(scope="module")
def detector():
    return load_detector("starter")


@pytest.mark.parametrize(("method", "delay"), [("predict", 0), ("track", DELAY)])
def test_an_endless_camera_that_reuses_its_buffer_is_read_only_as_far_as_needed(detector, method, delay):
    frames, buffer, taken = flight(40), np.empty((64, 96), np.uint8), []

    def camera():
        for number in count():
            taken.append(number)
            buffer[:] = frames[number]
            yield buffer

    results = list(islice(getattr(detector, method)(camera()), 10))
    assert len(taken) == 10 + delay
    assert [round(result.detections[0].x) for result in results] == list(range(10, 30, 2))
    assert np.array_equal([result.frame for result in results], frames[:10])


def test_one_frame_is_a_source_too(detector):
    frame = blob()[0]
    write_png(Path("a.png"), frame)
    for source in (frame, np.dstack([frame] * 3), [Image.fromarray(frame)], "a.png"):
        (result,) = detector.predict(source)
        assert np.array_equal(result.mask, detector(frame).mask) and result.mask.any()


def test_an_unreadable_frame_is_reported_after_the_others(detector):
    write_png(Path("frames/b.png"), blob()[0])
    Path("frames/a.png").write_bytes(Path("frames/b.png").read_bytes()[:200])
    results = detector.predict("frames")
    assert next(results).name == "b.png"
    with pytest.raises(UserError, match="a.png"):
        next(results)
    with pytest.raises(UserError, match="no such file"):
        next(detector.predict("nowhere"))


def test_a_bad_frame_of_an_iterable_is_named_by_its_number():
    with pytest.raises(UserError, match="frame 2: .*shape"):
        list(load_detector("starter").predict([np.zeros((40, 40)), np.ones((40, 40)), np.zeros(7)]))
