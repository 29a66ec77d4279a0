"""Test-time augmentation in stills."""

from dataclasses import replace

import numpy as np
import onnxruntime
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from mclc import load_detector, motion_input
from mclc.pipeline.onnx import export
from mclc.pipeline.tta import MOST_CANDIDATES, seen_in, with_tta
from mclc.supervision import evolution
from mclc.synthesis.scenes import scene
from tests.helpers import BRIEFLY, checkpoint_in, mclc
from tests.motion.filming import film, spot


def as_it_is(images):
    return images


def with_blob(height, width, row, column):
    """Lopsided, so that a view which is turned back wrongly shows."""
    rows, columns = torch.arange(height)[:, None] - row, torch.arange(width) - column
    return (10 * torch.exp(-((rows - columns / 2) ** 2 / 30 + columns**2 / 90)) - 5)[None, None]


@given(st.integers(20, 200), st.integers(20, 200), st.floats(0, 1), st.floats(0, 1))
def test_views_that_agree_change_nothing_wherever_the_target_is(height, width, down, across):
    image = with_blob(height, width, round(down * (height - 1)), round(across * (width - 1)))
    assert torch.allclose(with_tta(as_it_is, image, image), image, atol=0.3)


def test_what_only_the_first_look_saw_is_dropped_and_what_it_just_missed_is_found():
    chance, target = with_blob(150, 200, 30, 40), with_blob(150, 200, 110, 160)
    first = torch.maximum(chance + 20 * (chance > 0), target - 6)
    revised = with_tta(as_it_is, torch.cat([target, chance]), torch.cat([first, torch.full_like(first, -9)]))
    assert first[0, 0, 110, 160] < 0 < revised[0, 0, 110, 160] and revised[0, 0, 30, 40] < 0 < first[0, 0, 30, 40]
    assert (revised[1] == -9).all()


def test_a_swarm_costs_a_few_windows_and_loses_no_member():
    image, seen = torch.full((1, 1, 300, 300), -6.0), []
    for row in range(3):
        for column in range(3):
            image[..., 10 + row :: 50, 10 + column :: 50] = 6
    revised = with_tta(lambda windows: seen.append(len(windows)) or windows, image, image)
    assert torch.equal(revised > 0, image > 0) and seen == [3 * MOST_CANDIDATES] * 2


def test_the_views_for_evolution_lie_on_the_image():
    image = with_blob(40, 64, 12, 45).sigmoid()
    assert all(torch.allclose(view, image, atol=0.05) for view in seen_in(evolution._VIEWS, as_it_is, image))


@pytest.fixture
def detector():
    detector = load_detector("starter", "cpu")
    return replace(detector, settings=replace(detector.settings, tta=True))


def test_the_exported_graph_looks_again_at_stills_and_not_at_video(detector, tmp_path):
    export(detector, tmp_path / "a.onnx")
    session, once = onnxruntime.InferenceSession(tmp_path / "a.onnx"), load_detector("starter", "cpu")
    for shape in ((72, 80), (150, 203)):
        frames = np.stack([scene(np.random.default_rng(seed), *shape, targets=3 * seed)[0] for seed in range(3)])
        found = session.run(None, {"frames": frames[:, None].astype(np.float32)})[0][:, 0]
        assert np.allclose(found, [detector(frame).probability for frame in frames], atol=2e-3)
        assert not np.allclose(found[1], once(frames[1]).probability, atol=0.05)
    *_, channels = motion_input(film(8, target=lambda number: (20 + 3 * number, 40)))
    expected = once.probabilities(once.preprocessing(channels[0], channels[1:]))
    assert np.allclose(session.run(None, {"frames": channels[None]})[0][0], expected, atol=2e-3)


def test_a_run_on_stills_looks_again_and_one_on_a_clip_does_not(folder, tmp_path):
    (tmp_path / "clip").mkdir()
    np.save("clip/a.npy", [frame + spot(15 + number, 40) for number, frame in enumerate(film(12))])
    rows = [f"a.npy#{number},{15 + number},40" for number in range(12)]
    (tmp_path / "clip" / "points.csv").write_text("\n".join(["image,x,y", *rows]))
    for data, runs in ((folder, "stills"), ("clip", "video")):
        mclc("fit", data, *BRIEFLY, "--trainer.default_root_dir", runs)
        assert load_detector(checkpoint_in(runs)).settings.tta == (runs == "stills")
