"""How Glint's two heads share the work."""

import pytest
import torch

from mclc.detector import Detector
from mclc.models.glint import Glint
from mclc.models.losses import IGNORED
from mclc.training.recipe import Recipe


def with_heads(outline, presence, **options):
    glint = Glint(**options)
    glint.heads = lambda image: (outline, presence)
    return glint


@pytest.mark.parametrize(("peak", "objectness_threshold", "is_found"), [(1, 2, False), (3, 2, True), (1, 0, True)])
def test_a_target_is_drawn_whole_or_not_at_all(peak, objectness_threshold, is_found):
    outline, presence = torch.full((1, 1, 32, 32), -9.0), torch.full((1, 1, 8, 8), -9.0)
    outline[..., 10:18, 10:18] = outline[..., 28, 28] = 9
    presence[..., 2:5, 2:5], presence[..., 3, 3] = -1, peak
    found = with_heads(outline, presence, objectness_threshold=objectness_threshold)(outline)[0] > 0
    assert found.sum() == found[..., 10:18, 10:18].sum() == 64 * is_found


def test_the_outline_learns_only_near_targets_and_neither_head_in_an_ignored_region():
    outline, presence = (torch.zeros(1, 1, side, side, requires_grad=True) for side in (64, 16))
    mask = torch.zeros(1, 1, 64, 64)
    mask[..., 20, 20], mask[..., 26:, :32] = 1, IGNORED
    Detector(with_heads(outline, presence), Recipe(cross_entropy=10)).loss(mask, mask).backward()
    of_outline, of_presence = outline.grad[0, 0], presence.grad[0, 0]
    assert of_outline.count_nonzero() == of_outline[12:26, 12:29].numel() and of_outline[20, 20] < 0
    assert of_presence[5, 5] < 0 < of_presence[2, 12] and not of_presence[8:, :7].any()


@pytest.mark.parametrize("widths", [(4, 4), (4, 4, 4), (4, 4, 4, 4, 4)])
def test_nothing_beyond_its_reach_has_any_effect(widths):
    torch.manual_seed(0)
    glint, image = Glint(widths).eval(), torch.randn(1, 6, 32, 640, requires_grad=True)
    torch.nn.init.normal_(glint.motion_kernel)
    sum(output[..., 320 : 320 + 32].sum() for output in glint(image)[:2]).backward()
    columns = image.grad.abs().sum((0, 1, 2)).nonzero()
    assert 320 - glint.reach <= columns.min() < 320 - glint.reach / 4 and columns.max() < 352 + glint.reach
