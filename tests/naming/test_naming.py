import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments import fliers
from mclc import checkpoints, load_detector
from mclc.core.detections import NO_NAME, STARTER_CLASSES
from mclc.metrics.classes import Confusion, Meeting
from mclc.naming.namer import name_of_track
from mclc.tracking.chips import cut_chips
from tests.motion.filming import film, scenery, spot


def test_the_starter_names_new_generated_fliers_and_no_short_track():
    rng, classifier = np.random.default_rng(7), checkpoints.classifier()
    tracks = [(name, fliers.track(rng, name, scenery())) for name in (*STARTER_CLASSES, "unknown") * 8]
    assert np.mean([name_of_track(classifier, track).class_name == name for name, track in tracks]) > 0.7
    assert name_of_track(classifier, tracks[0][1][:3]) == NO_NAME


@given(st.floats(0.01, 300), st.floats(-1000, 20000), st.sampled_from([1, -1]))
def test_a_chip_does_not_depend_on_units_or_polarity(gain, offset, sign):
    frame, target = scenery()[:96, :128] + spot(40.3, 50, 150, 2), (np.array([[40, 50]]), np.array([7]))
    plain, other = (cut_chips(pixels, *target)[0] for pixels in (frame, sign * gain * frame + offset))
    assert np.abs(plain["pixels"].astype(int) - other["pixels"]).max() <= 1
    assert other["place"] == pytest.approx(plain["place"], abs=0.01)


def test_a_path_is_measured_against_the_background():
    results = load_detector("starter").track(film(24, pan=(2, 0), target=lambda number: (64, 48, 80, 1.2)))
    first, *_, last = (result.sightings[1] for result in results if result.sightings)
    assert (last["travel"] - first["travel"]) / (last["time"] - first["time"]) == pytest.approx((60, 0), abs=3)


def test_each_target_counts_once_and_each_wrong_track_is_an_alarm():
    meetings = [Meeting("a", "bird", 1)] * 3 + [Meeting("a", "bird", 2), Meeting("b", "drone", None)]
    meetings += [Meeting("c", "drone", 3), Meeting(None, "", 3), Meeting(None, "", 4), Meeting("d", "", 5)]
    confusion = Confusion(meetings, {1: "bird", 2: "drone", 3: "drone", 4: "drone", 5: "drone"}, seconds=1800)
    assert confusion.counts == {
        ("bird", "bird"): 1,
        ("drone", "missed"): 1,
        ("drone", "drone"): 1,
        ("no target", "drone"): 1,
    }
    assert confusion.of_class("drone") == {"precision": 0.5, "recall": 0.5, "wrong_alarms_per_hour": 4}
    assert confusion.wrong == {2: "bird", 4: "no target"} and confusion.mean_recall == 0.75
