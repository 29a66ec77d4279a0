import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skimage.color import rgb2lab

from benchmarks.agreement import agreement
from mclc.pseudo import crf
from mclc.pseudo.kernel import crf as compiled_crf
from mclc.pseudo.kernel.colour import GAUSSIAN, PEPPER, SALT, add_noise, to_lab
from mclc.pseudo.kernel.lanes import WIDTH, allocate
from mclc.pseudo.mclc import MCLC
from mclc.synthesis.scenes import close_up
from tests.helpers import iou


def window(seed, height=21, width=21):
    pixels = close_up(np.random.default_rng(seed), 60)[0]
    return pixels[30 - height // 2 :, 30 - width // 2 :][:height, :width] * np.float32(1 / 255)


def noisy(grey, kind=SALT, strength=0.05, seed=0):
    add_noise(grey.ravel(), kind, strength, seed, 0, batch := allocate(3 * grey.size))
    return batch


def test_the_clicked_cluster_is_scikit_images_in_nearly_every_trial():
    rng, rates = np.random.default_rng(0), []
    for seed in range(90):
        height, width = rng.integers(3, 42, 2)
        labeller = MCLC(
            centres=int(rng.choice([4, 9, 9, 16])), noise=str(rng.choice(["salt", "salt", "pepper", "gaussian"]))
        )
        rates.append(agreement(labeller, window(seed, height, width), np.array([[height // 2, width // 2]]), seed))
    assert np.mean(rates) > 0.99


@given(st.integers(0, 999), st.sampled_from([SALT, PEPPER, GAUSSIAN]))
def test_lab_is_scikit_images(seed, kind):
    batch = noisy(window(seed), kind, seed=seed)
    trial = batch[:, seed % WIDTH].reshape(-1, 3).astype(float)
    to_lab(batch, 1.0)
    assert np.allclose(batch[:, seed % WIDTH].reshape(-1, 3), rgb2lab((trial - trial.min()) / np.ptp(trial)), atol=0.02)


def test_noise_hits_each_channel_and_trial_on_its_own():
    grey = np.full((60, 60), 0.5, np.float32)
    hit = (noisy(grey) == 1).reshape(-1, 3, WIDTH)
    assert hit.mean() == pytest.approx(0.05, abs=0.002)
    for a, b in (
        (hit[:, 0], hit[:, 1]),
        (hit[..., 1:], hit[..., :-1]),
        (hit, (noisy(grey, seed=1) == 1).reshape(hit.shape)),
    ):
        assert (a & b).mean() == pytest.approx(0.05**2, abs=0.0007)
    assert (noisy(grey, PEPPER, 0.2) == 0).mean() == pytest.approx(0.2, abs=0.005)
    assert noisy(grey, GAUSSIAN, 0.1).std() == pytest.approx(0.1, abs=0.002)


@pytest.mark.skipif(not crf.has_pydensecrf(), reason="needs the crf extra")
def test_the_compiled_crf_agrees_with_pydensecrf():
    maps = [(grey, MCLC().probability(grey, np.array([[10, 10]]), 0)) for grey in map(window, range(60))]
    assert iou(*(np.stack([module.refine(*pair) for pair in maps]) for module in (crf, compiled_crf))) > 0.96
