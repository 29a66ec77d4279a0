"""Large video frames, of which the network sees only proposed regions."""

import math
from dataclasses import replace

import numpy as np
import pytest
import torch

from mclc import load_detector
from mclc.motion.history import History
from mclc.pipeline.regions import _each_frames
from mclc.synthesis.video.flights import draw_look, stamp
from tests.motion.filming import scenery

HEIGHT, WIDTH = 384, 480
GROUND, SKY = np.kron(scenery(), np.ones((1, 2))), np.full((400, 800), 70.0)


def last_frame(background, targets):
    """Each target is its last x and y, its length, its contrast, and its speed downwards. The camera pans."""
    rng, history = np.random.default_rng(0), History()
    looks = [draw_look(np.random.default_rng(1), length).glow for _, _, length, _, _ in targets]
    for ago in range(7, -1, -1):
        pixels = background[:HEIGHT, ago : ago + WIDTH] + rng.normal(0, 1.5, (HEIGHT, WIDTH))
        for look, (x, y, _, contrast, speed) in zip(looks, targets, strict=True):
            stamp(pixels, contrast * look, np.array([x, y - speed * ago]))
        frame = history.add(pixels.astype(np.float32))
    return frame


def detect(frame, monkeypatch, **settings):
    """The detections' places, and the share of the frame that went through the network."""
    detector, seen = load_detector("starter"), []
    detector.settings, run = replace(detector.settings, **settings), detector.probabilities
    monkeypatch.setattr(detector, "probabilities", lambda images: seen.append(images[:, 0].numel()) or run(images))
    return list(detector.detections(frame, detector.probability(frame), 0.5)), sum(seen) / frame.pixels.size


SCENES = {
    "specks at the borders": (GROUND, [(3, 200, 2.5, 60, 2), (476, 380, 2.5, 60, 2), (240, 30, 2.5, 60, 1)]),
    "faint": (SKY, [(100, 100, 3, 16, 2)]),
    "cold": (GROUND, [(200, 150, 5, -70, 3)]),
    "hovering": (SKY, [(300, 200, 4, 90, 0)]),
    "large": (GROUND, [(240, 200, 40, 110, 6)]),
    "larger than a window": (SKY, [(240, 200, 70, 130, 9)]),
}


@pytest.mark.parametrize("scene", SCENES)
def test_the_regions_give_what_the_whole_frame_gives(scene, monkeypatch):
    background, targets = SCENES[scene]
    frame = last_frame(background, targets)
    (focused, share), (whole, _) = detect(frame, monkeypatch), detect(frame, monkeypatch, regions_from=math.inf)
    assert share < 0.5 and len(focused) == len(targets)
    for found in focused:
        twin = min(whole, key=lambda other: math.dist((other.x, other.y), (found.x, found.y)))
        assert math.dist((twin.x, twin.y), (found.x, found.y)) < 2 and found.area == pytest.approx(
            twin.area, rel=0.25, abs=3
        )


def test_no_member_of_a_swarm_is_passed_over(monkeypatch):
    swarm = [(x, y, 3, 80, 2) for x in range(30, WIDTH, 60) for y in range(40, HEIGHT, 60)]
    found, share = detect(last_frame(SKY, swarm), monkeypatch)
    assert len(found) == len(swarm) and share == 1


def test_a_detector_whose_targets_do_not_move_sees_the_whole_frame(monkeypatch):
    assert detect(last_frame(*SCENES["faint"]), monkeypatch, targets_stand_still=True)[1] == 1


@pytest.mark.parametrize("count", [1, 2, 5, 8])
def test_each_window_of_a_mosaic_gets_its_own_pixels_back(count):
    windows, shapes = torch.rand(3, count, 6, 48, 48), []

    def last_channel(images):
        shapes.append(images.shape)
        return images[:, -1].numpy()

    assert np.array_equal(_each_frames(last_channel, list(windows)), windows[:, :, -1])
    assert len(shapes) == 1 and shapes[0].numel() <= (count + 1) * windows[:, 0].numel()
