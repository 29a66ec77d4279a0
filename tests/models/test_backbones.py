import pytest
import torch
from safetensors.torch import save_file
from torch import nn
from torch.nn import functional

from mclc.detector import Detector
from mclc.errors import UserError
from mclc.models import BACKBONES
from mclc.models.deformable import DeformableConv
from mclc.models.imagenet import load_encoder
from mclc.models.network import Network
from mclc.training.recipe import Recipe
from tests.models.fingerprint import pattern
from tests.models.test_losses import MASKS

# Parameters; then the mean, the deviation and two values of the logits, from the published networks.
FINGERPRINTS = [
    ("ACM", {}, 397_823, (-1.053180, 0.786047, -1.078587, -0.869567)),
    ("ACM", {"blocks": 4}, 518_271, (-1.044008, 0.807393, -0.986244, -1.290410)),
    ("ALCNet", {}, 372_285, (-1.049339, 1.045334, -2.529983, -0.390225)),
    ("ResUnet", {}, 913_897, (-1.879570, 1.025859, -0.909892, -2.377874)),
    ("ResUnet", {"widths": (16, 32, 64, 128)}, 904_785, (-1.550763, 0.889972, -2.334921, -1.995278)),
    ("DNANet", {}, 4_696_568, (-1.155595, 0.656640, -3.616213, -0.892749)),
    ("ISNet", {}, 986_686, (-1.079110, 0.879901, -1.674493, -0.556345)),
    ("ISNet", {"modulated": False}, 985_810, (-1.070684, 0.878127, -1.751320, -0.711760)),
    ("UIUNet", {}, 50_540_309, (0.015086, 1.240512, -1.237915, -1.644594)),
    ("MSHNet", {}, 4_065_481, (2.262028, 1.185141, 1.286121, 3.381466)),
    ("SCTransNet", {}, 11_202_995, (-0.645520, 0.619121, -1.348583, -0.555935)),
    ("RDIAN", {}, 216_558, (-1.466492, 0.826411, -2.846571, -0.109927)),
    ("PFAN", {}, 16_183_847, (0.144400, 0.391091, 0.934252, -0.305689)),
    ("F3Net", {}, 25_530_438, (0.000154, 0.492751, -0.224208, 0.134137)),
]
every_backbone = pytest.mark.parametrize("name", list(BACKBONES))


def batch(count=2, side=32):
    torch.manual_seed(0)
    masks = torch.zeros(count, 1, side, side)
    masks[:, :, 8:16, 12:20] = 1
    return 0.3 * torch.randn_like(masks) + 3 * masks, masks


@torch.no_grad()
def with_pattern(backbone):
    for layer in backbone.double().modules():
        layer.training = not isinstance(layer, nn.Dropout)
        for role, value in layer.named_parameters(recurse=False):
            u = pattern(value.shape)
            value.copy_(u * (3 * len(u) / u.numel()) ** 0.5 if u.ndim > 1 else 0.1 * u + (role == "weight"))
    return backbone.requires_grad_(False)


def fingerprint(logits):
    return [logits.mean(), logits.std(correction=0), logits[0, 0, 0, 0], logits[3, 0, 50, 21]]


@pytest.mark.parametrize(("name", "options", "parameters", "expected"), FINGERPRINTS)
def test_it_computes_the_published_function(name, options, parameters, expected):
    backbone = with_pattern(BACKBONES[name](**options))
    outputs = backbone(pattern((4, 1, 96, 80)))
    assert sum(value.numel() for value in backbone.parameters()) == parameters
    assert fingerprint(outputs[0] if isinstance(outputs, list) else outputs) == pytest.approx(expected, abs=1e-5)


def test_sctransnets_side_outputs_and_loss():
    backbone = with_pattern(BACKBONES["SCTransNet"]())
    outputs = backbone(pattern((4, 1, 96, 80)))
    assert fingerprint(outputs[-1]) == pytest.approx((-1.126155, 1.101904, -1.002881, 0.381048), abs=1e-5)
    assert backbone.loss(outputs, MASKS, None).item() == pytest.approx(5.939172, abs=1e-5)


def test_rdians_channel_attention():
    backbone = with_pattern(BACKBONES["RDIAN"]())
    backbone.attention.channel[0].weight.neg_()  # or its one hidden unit is never active
    logits = backbone(pattern((4, 1, 96, 80)))
    assert fingerprint(logits) == pytest.approx((-1.466526, 0.827553, -2.708182, -0.099980), abs=1e-5)


@every_backbone
@torch.no_grad()
def test_any_size_comes_out_as_it_went_in_and_folding_changes_nothing(name):
    network = Network(BACKBONES[name]())
    network(batch()[0])  # moves the running statistics off their neutral start
    folded = network.eval().for_inference()
    for size in ((1, 1), (7, 50), (75, 33)):
        image = torch.randn(1, 1, *size)
        assert network(image).shape == image.shape
        assert torch.allclose(folded(image), network(image), atol=1e-3, rtol=1e-3)


@every_backbone
@pytest.mark.parametrize(("count", "bf16"), [(2, False), (1, False), (2, True)])
def test_every_parameter_gets_a_finite_gradient(name, count, bf16):
    detector = Detector(BACKBONES[name]())
    with torch.autocast("cpu", torch.bfloat16, enabled=bf16):
        loss = detector.loss(*batch(count, 27))
    loss.backward()
    assert all(value.grad is not None and value.grad.isfinite().all() for value in detector.parameters())
    assert all(value.isfinite().all() for value in detector.buffers())


@every_backbone
def test_nothing_assumes_the_cpu(name):
    with torch.device("meta"):
        network = Network(BACKBONES[name]())
    assert network(torch.empty(2, 1, 40, 40, device="meta")).is_meta


@every_backbone
def test_it_can_overfit_one_batch(name):
    images, masks = batch()
    detector = Detector(BACKBONES[name](), Recipe(xavier=False, cross_entropy=10, output_bias=-2))
    for layer in detector.modules():  # dropout exists to prevent just this
        layer.training = not isinstance(layer, nn.Dropout)
    optimiser = torch.optim.Adam(detector.parameters(), 0.01, fused=True)
    for _ in range(200):
        optimiser.zero_grad()
        detector.loss(images, masks).backward()
        optimiser.step()
        found = detector(images) > 0
        if (score := (found * masks).sum() / (found | masks.bool()).sum()) > 0.8:
            break
    assert score > 0.8


@pytest.mark.parametrize("name", ["DNANet", "ISNet"])
def test_recomputing_activations_changes_neither_gradients_nor_statistics(name):
    def after_a_step(checkpointing):
        torch.manual_seed(0)
        detector, kept = Detector(BACKBONES[name](), Recipe(checkpointing=checkpointing)), []
        with torch.autograd.graph.saved_tensors_hooks(lambda x: (kept.append(x.numel()), x)[1], lambda x: x):
            loss = detector.loss(*batch())
        loss.backward()
        return sum(kept), [p.grad for p in detector.parameters()] + [
            b for b in detector.buffers() if b.is_floating_point()
        ]

    (plain_size, plain), (small_size, recomputed) = after_a_step(False), after_a_step(True)
    torch.testing.assert_close(recomputed, plain, atol=1e-4, rtol=1e-3)
    assert small_size < plain_size / 3


@pytest.mark.parametrize("along_row", [True, False])
@pytest.mark.parametrize("modulated", [True, False])
def test_an_undeformed_convolution_is_an_ordinary_one(along_row, modulated):
    layer, x = DeformableConv(4, along_row, modulated), torch.randn(2, 4, 9, 7)
    weight = layer.kernel.weight / (2 if modulated else 1)
    assert torch.allclose(layer(x), functional.conv2d(x, weight, layer.kernel.bias, padding="same"), atol=1e-5)


@pytest.mark.parametrize("name", ["PFAN", "F3Net"])
def test_an_encoder_takes_imagenet_weights_and_refuses_incomplete_ones(tmp_path, name):
    encoder = BACKBONES[name]().encoder
    weights = {key: torch.ones_like(value) for key, value in encoder.state_dict().items()}
    first, last = next(iter(weights)), {"PFAN": "features.28.bias", "F3Net": "layer4.2.bn3.running_var"}[name]
    weights |= {first: weights[first].repeat(1, 3, 1, 1), "fc.weight": torch.ones(2)}
    torch.save(weights, tmp_path / "a.pth", _use_new_zipfile_serialization=name == "PFAN")
    load_encoder(encoder, tmp_path / "a.pth")
    assert (encoder.state_dict()[first] == 3).all() and (encoder.state_dict()[last] == 1).all()
    torch.save({key: value[:0] for key, value in weights.items() if key != last and value.ndim}, tmp_path / "a.pth")
    with pytest.raises(UserError, match=f"lacks {last}"):
        load_encoder(encoder, tmp_path / "a.pth")


def test_imagenet_weights_may_be_safetensors_under_any_name(tmp_path):
    encoder, path = torch.nn.Conv2d(1, 2, 3), tmp_path / "7672686"
    save_file({"weight": torch.ones(2, 3, 3, 3, dtype=torch.float16), "bias": torch.ones(2)}, path)
    load_encoder(encoder, path)
    assert (encoder.weight == 3).all() and (encoder.bias == 1).all()
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(UserError, match="truncated"):
        load_encoder(encoder, path)
