"""Tuning the verifier on a user's clicks."""

from pathlib import Path

import numpy as np
import pytest
import torch

from mclc import checkpoints, load_detector
from tests.helpers import checkpoint_in, mclc
from tests.motion.filming import SHAPE, spot

FRAMES = 50


def sky(seed):
    """A fast thing and a slow one, which look alike."""
    rng = np.random.default_rng(seed)
    fast, slow = rng.uniform(15, 40), rng.uniform(55, 80)
    places = [((10 + 2.2 * number, fast), (90 - 0.4 * number, slow)) for number in range(FRAMES)]
    frames = [90 + spot(*one) + spot(*other) + rng.normal(0, 1.5, SHAPE) for one, other in places]
    return np.rint(frames).astype(np.uint8), places


@pytest.mark.parametrize("clicked", [1, 2])
def test_it_learns_which_tracks_a_user_leaves_out_and_else_stays_as_it_was(clicked):
    Path("clips").mkdir()
    rows = ["image,x,y"]
    for seed in range(5):
        frames, places = sky(seed)
        np.save(f"clips/{seed}.npy", frames)
        rows += [f"{seed}.npy#{n},{x:.0f},{y:.0f}" for n in range(FRAMES) for x, y in places[n][:clicked]]
    Path("clips/points.csv").write_text("\n".join(rows))
    network_stays = "--detector.learning_rate=1e-9", "--trainer.max_epochs=1", "--data.crops_per_epoch=16"
    mclc("fit", "clips", *network_stays, "--data.test_share=0", "--data.val_share=0.3", "--trainer.accelerator=cpu")

    stored, shipped = checkpoints.load(checkpoint_in())["verifier"], checkpoints.verifier().state_dict()
    assert all(torch.equal(stored[name], shipped[name]) for name in shipped) == (clicked == 2)
    assert bool(stored["is_tuned"]) == (clicked == 1)
    tracks = list(load_detector(checkpoint_in()).tracks(sky(9)[0]))
    assert sorted(round(track.x_first, -1) for track in tracks) == [10, 90][:clicked]
