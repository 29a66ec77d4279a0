"""A detector as one ONNX graph: raw pixels in, probabilities out."""

import logging
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from mclc.classical import LEAST_DEVIATIONS
from mclc.classical.tophat import TopHat
from mclc.errors import UserError, import_extra
from mclc.files.atomic import atomic_write
from mclc.frames import faults
from mclc.frames.ignoring import unpacked
from mclc.frames.pictures import deviation_of
from mclc.models.blocks import resize
from mclc.motion.channels import INPUT_CHANNELS, LAGS, MOTION_CHANNELS
from mclc.pipeline.classical import ClassicalPredictor
from mclc.pipeline.network import NetworkPredictor
from mclc.pipeline.preprocessing import MOST_GLARE, compress, deviation_divisor, range_divisor, scale_motion
from mclc.pipeline.tta import with_tta
from mclc.support.hardware import reconcile_tf32_switches

Size = tuple[int, int]  # height, width


def _quantiles(values: Tensor, valid: Tensor, shares: Sequence[float]) -> list[Tensor]:
    in_order = torch.where(valid, values, torch.finfo().max).flatten(2).sort().values
    count = valid.flatten(2).sum(2, keepdim=True)
    return [in_order.gather(2, (share * count.double()).long())[..., None] for share in shares]


def _box_mean(values: Tensor, side: int) -> Tensor:
    along_rows = functional.avg_pool2d(values, (1, side), 1, (0, side // 2))
    return functional.avg_pool2d(along_rows, (side, 1), 1, (side // 2, 0))


TORCH = faults.Library(torch, _quantiles, _box_mean)


class _Mending(nn.Module):
    """`as_picture` and `without_glare`, spelled out in PyTorch."""

    def __init__(self, black_hot: bool, ignore: str | None) -> None:
        super().__init__()
        self.black_hot = black_hot
        self.ignored = torch.tensor(unpacked(ignore))[None, None].float() if ignore else None

    def forward(self, frames: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The white-hot frames, the same without their glare, and their valid pixels."""
        valid = frames.abs() < 1e30
        if self.ignored is not None:
            valid = valid & (functional.interpolate(self.ignored, frames.shape[2:]) == 0)
        frames = torch.where(valid, frames, 0)
        valid = faults.sound_pixels(frames, valid, self.black_hot, TORCH)
        frames = faults.filled(frames, valid, TORCH)
        frames = -frames if self.black_hot else frames
        return frames, torch.minimum(frames, faults.scene_top(frames, valid, TORCH)), valid


class _PlainMending(_Mending):
    """For OpenCV, which cannot sort: it fills the ignored region, and looks for no faults."""

    def forward(self, frames: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        frames, valid = -frames if self.black_hot else frames, torch.ones(1, 1, *frames.shape[2:])
        if self.ignored is not None:
            valid = 1 - functional.interpolate(self.ignored, frames.shape[2:])
            level = (frames * valid).mean((2, 3), keepdim=True) / valid.mean()
            around = level + faults.mean_nearby((frames - level) * valid, valid, TORCH)
            frames = frames * valid + around * (1 - valid)
        return frames, frames, valid


class _NetworkGraph(nn.Module):
    def __init__(self, predictor: NetworkPredictor, mending: type[_Mending]) -> None:
        super().__init__()
        self.network, self.preprocessing, self.tta = predictor.network, predictor.preprocessing, predictor.settings.tta
        self.mending = mending(self.preprocessing.black_hot, self.preprocessing.ignore)

    def forward(self, frames: Tensor) -> Tensor:
        pixels, calm, valid = self.mending(frames[:, :1])
        centred = _centred(calm)
        trained = next(iter(self.preprocessing.deviations.values()), 0)
        by_range = self.preprocessing.by_range
        scale = range_divisor(centred) if by_range else deviation_divisor(deviation_of(centred), trained)
        image = compress(centred / scale + ((pixels - calm) / scale).clamp(max=MOST_GLARE))
        is_bare = isinstance(frames.shape[1], int) and frames.shape[1] == 1  # for good, and not only in this call
        if self.preprocessing.motion and not is_bare:  # a still gets zeros, which say that nothing is known
            motion = functional.pad(frames, (0, 0, 0, 0, 0, MOTION_CHANNELS))[:, 1:INPUT_CHANNELS]
            image = torch.cat([image, scale_motion(motion * valid, -scale if self.mending.black_hot else scale)], dim=1)
        probability = self._logits(self.preprocessing.to_input_size(image)).sigmoid()
        if self.preprocessing.resize:
            probability = resize(probability, frames.shape[2:], aligned=False)
        return probability * valid

    def _logits(self, image: Tensor) -> Tensor:
        logits = self.network(image)
        if not self.tta:
            return logits
        revised = with_tta(self.network, image[:, :1], logits)
        return revised if image.shape[1] == 1 else torch.where(image[:, -1:].amax((2, 3), True) > 0, logits, revised)


class _TopHatGraph(nn.Module):
    """`TopHat.probability`, spelled out in PyTorch."""

    def __init__(self, method: TopHat, mending: _Mending) -> None:
        super().__init__()
        self.method, self.mending = method, mending

    def forward(self, frames: Tensor) -> Tensor:
        pixels, _, valid = self.mending(frames)
        image = _centred(pixels)
        response = image - self._dilate(-self._dilate(-image))
        if self.method.threshold is None:
            mean = response.mean((2, 3), keepdim=True)
            deviation = ((response - mean) ** 2).mean((2, 3), keepdim=True).sqrt()
            peak = response.amax((2, 3), keepdim=True)
            cut = torch.maximum(self.method.peak_share * peak, mean + LEAST_DEVIATIONS * deviation)
        else:
            cut = self.method.threshold * deviation_of(image)
        power = (response / cut.clamp(min=1e-30)).clamp(max=1e3) ** 4
        return valid * power / (power + 1)

    def _dilate(self, image: Tensor) -> Tensor:
        return functional.max_pool2d(image, self.method.side, 1, self.method.side // 2)


def _centred(frames: Tensor) -> Tensor:
    near_zero = frames - frames[..., :1, :1]  # in two steps, or a large offset would drown the mean in rounding
    return near_zero - near_zero.mean((2, 3), keepdim=True)


def describe(predictor: NetworkPredictor | ClassicalPredictor, size: Size | None = None) -> str:
    """The graph's input and output, in words. The file carries this too."""
    deviations = predictor.preprocessing.deviations if isinstance(predictor, NetworkPredictor) else {}
    units = f"unscaled {next(iter(deviations))} values" if deviations else "grey values in any units"
    batch, sides = ("1", f"{size[0]}, {size[1]}") if size else ("batch", "height, width")
    lines = [f"Input 'frames': float32 ({batch}, {INPUT_CHANNELS if size and predictor.uses_motion else 1}, {sides})"]
    lines[0] += f", {units}." if size else f", {units}, with NaN where there is no data."
    if predictor.uses_motion:
        lines.append(
            f"For video give ({batch}, {INPUT_CHANNELS}, {sides}), as mclc.motion_input(frames) yields it: the "
            f"frame; the frame less the registered ones {', '.join(map(str, LAGS))} frames before it, in the same "
            f"units; and the root of the longest lag known at each pixel, as a share of {LAGS[-1]}."
        )
    return "\n".join([*lines, f"Output 'probability': ({batch}, 1, {sides})."])


def export(predictor: NetworkPredictor | ClassicalPredictor, path: Path, size: Size | None = None) -> None:
    """Write the graph. With a `size` it takes only that, and keeps to what OpenCV's DNN module can run.

    Raises:
        UserError: It is a training-free detector other than TopHat.
    """
    mending = _PlainMending if size else _Mending
    if isinstance(predictor, NetworkPredictor):
        if size:
            predictor = replace(predictor, settings=replace(predictor.settings, tta=False))
        graph: nn.Module = _NetworkGraph(predictor, mending)
    elif isinstance(predictor.method, TopHat):
        graph = _TopHatGraph(predictor.method, mending(predictor.black_hot, predictor.ignore))
    else:
        raise UserError(
            f"{type(predictor.method).__name__} has no ONNX form; of the untrained detectors only TopHat has"
        )
    channels = INPUT_CHANNELS if predictor.uses_motion else 1
    write_graph(graph, path, channels, describe(predictor, size), predictor.uses_motion, size)


def write_graph(
    graph: nn.Module,
    path: Path,
    channels: int,
    description: str = "",
    channels_are_free: bool = False,
    size: Size | None = None,
) -> None:
    """Export a module from "frames" to "probability". Without a `size`, the batch and both sides are free."""
    import_extra("onnxscript", "onnx")
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    reconcile_tf32_switches()
    free = {0: "batch", 2: "height", 3: "width"} | ({1: "channels"} if channels_are_free else {})
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")
        program = torch.onnx.export(
            graph.eval(),
            (torch.rand(1, channels, *size) if size else torch.rand(2, channels, 203, 261),),
            input_names=["frames"],
            output_names=["probability"],
            dynamic_shapes=None if size else (free,),
            opset_version=18,
            dynamo=True,
            verbose=False,
        )
    assert program is not None
    program.model.doc_string = description
    with atomic_write(path) as file:
        file.write(program.model_proto.SerializeToString())
