import numpy as np
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from mclc.tracking import verdicts
from mclc.tracking.paths import PATH_FEATURES
from mclc.tracking.verifier import LOOKS, WIDTH, Verifier


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.integers(1, 40))
@torch.no_grad()
def test_numpy_gives_the_verdicts_that_were_trained(seed, count):
    torch.manual_seed(seed)
    verifier, looks, paths = Verifier(), 5 * torch.randn(count, LOOKS), torch.randn(count, PATH_FEATURES)
    (before, latest), (ahead, silence) = torch.randn(2, count, WIDTH), 9 * torch.rand(2, count)

    def agree(function, expected, *inputs):
        return np.allclose(function(verifier, *(each.numpy() for each in inputs)), expected, atol=1e-5)

    assert agree(verdicts.alone, verifier.alone(looks), looks)
    assert agree(verdicts.follow, verifier.follow(looks[:, None], paths[:, None], before)[:, 0], looks, paths, before)
    assert agree(verdicts.on_track, verifier.on_track(before, latest, ahead, silence), before, latest, ahead, silence)


def test_verdicts_follow_further_training():
    verifier, looks = Verifier(), torch.ones(1, LOOKS)
    before = verdicts.alone(verifier, looks.numpy())
    verifier.alone(looks).sum().backward()
    torch.optim.SGD(verifier.parameters(), 0.1).step()
    after = verdicts.alone(verifier, looks.numpy())
    assert after < before and np.allclose(after, verifier.alone(looks).detach(), atol=1e-5)
