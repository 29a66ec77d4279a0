import pytest
import torch

from mclc.detector import Detector
from mclc.models import BACKBONES, f3net, losses
from mclc.models.isnet import gradient_magnitude
from tests.models.fingerprint import pattern

LOGITS = 4 * pattern((4, 1, 96, 80)) - 3
MASKS = torch.zeros_like(LOGITS)
for b in range(3):
    MASKS[b, 0, 10 + 20 * b : 13 + 20 * b, 30 : 34 + b] = 1


@pytest.mark.parametrize(
    ("loss", "expected"),
    [(losses.soft_iou, 0.998296), (losses.per_image_iou, 0.998500), (losses.scale_and_location, 2.082753)],
)
def test_published_values(loss, expected):
    assert loss(LOGITS, MASKS).item() == pytest.approx(expected, abs=1e-6)


def test_a_coarse_output_still_sees_a_one_pixel_target():
    mask = torch.zeros(1, 1, 8, 8)
    mask[..., 3, 3] = 1
    assert losses.deep_supervision([mask, torch.zeros(1, 1, 2, 2)], mask, lambda _, target: target.sum()) == 1


def test_a_backbone_can_bring_its_own_terms():
    detector, image, mask = Detector(BACKBONES["ISNet"]()).eval(), LOGITS[:1].float(), MASKS[:1].float()
    logits, edges = detector.network.outputs(image)
    outline = gradient_magnitude(mask).clamp(max=1)
    cross_entropy = torch.nn.BCEWithLogitsLoss()(edges, outline)
    edge_terms = 10 * cross_entropy + losses.soft_iou(edges.sigmoid(), outline)
    assert detector.loss(image, mask).item() == pytest.approx(
        (losses.soft_iou(logits, mask) + edge_terms).item(), rel=1e-3
    )


def test_the_saliency_networks_published_losses():
    assert BACKBONES["PFAN"].loss(None, [LOGITS], MASKS, None).item() == pytest.approx(0.546096, abs=1e-5)
    assert f3net.structure_loss(LOGITS, MASKS, f3net.pixel_weights(MASKS)).item() == pytest.approx(1.242733, abs=1e-5)
