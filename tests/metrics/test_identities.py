import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclc.metrics.identities import TrackedFrame, identity_figures


def random_clip(rng, name):
    """Three targets come and go, and five tracks hit them at random, with a liking for one each."""
    frames = []
    for number in range(30):
        true, found = np.flatnonzero(rng.random(3) < 0.8), np.flatnonzero(rng.random(5) < 0.7)
        hits = rng.random((len(true), len(found))) < np.where(true[:, None] == found - number // 20, 0.9, 0.1)
        frames.append(TrackedFrame(name, number, 0.04, true.tolist(), found.tolist(), hits))
    return frames


def as_trackeval_takes_it(frames):
    ids = {
        "gt": [np.array(frame.true, int) for frame in frames],
        "tracker": [np.array(frame.found, int) for frame in frames],
    }
    data = {"num_timesteps": len(frames), "similarity_scores": [frame.hits * 1.0 for frame in frames]}
    for side, own in ids.items():
        data |= {f"{side}_ids": own, f"num_{side}_ids": 5, f"num_{side}_dets": sum(map(len, own))}
    return data


@given(st.integers(0, 2**32))
def test_the_figures_are_trackevals(seed):
    metrics = pytest.importorskip("trackeval.metrics")
    rng = np.random.default_rng(seed)
    clips = {name: random_clip(rng, name) for name in "ab"}
    theirs = {}
    for metric in (metrics.HOTA(), metrics.Identity({"PRINT_CONFIG": False}), metrics.CLEAR({"PRINT_CONFIG": False})):
        theirs |= metric.combine_sequences(
            {name: metric.eval_sequence(as_trackeval_takes_it(clip)) for name, clip in clips.items()}
        )
    ours = identity_figures(clips["a"] + clips["b"])
    assert [
        ours[key] for key in ("idf1", "identity_recall", "hota", "identity_switches", "fragments")
    ] == pytest.approx([theirs["IDF1"], theirs["IDR"], theirs["HOTA"].mean(), theirs["IDSW"], theirs["Frag"]])


def unnumbered(*found_by, step=1):
    """One target in each frame, unless it is found by None."""
    return [
        TrackedFrame("c", step * number, 1, [None] * bool(track), [track or 9], np.ones((int(bool(track)), 1), bool))
        for number, track in enumerate(found_by)
    ]


def test_without_numbers_a_lone_target_is_one_track_until_it_is_gone():
    figures = identity_figures(unnumbered(1, 1, 2, None, 3, 3))
    assert (figures["identity_switches"], figures["identity_recall"]) == (1, 0.8)
    assert (figures["false_tracks"], figures["false_tracks_per_hour"]) == (1, 600)


def test_identities_that_the_labels_do_not_give_are_not_guessed():
    pair = [TrackedFrame("c", number, 1, [None, None], [1, 2], np.eye(2, dtype=bool)) for number in (0, 1)]
    assert "idf1" not in identity_figures(pair) and "idf1" not in identity_figures(unnumbered(1, 2, step=5))
