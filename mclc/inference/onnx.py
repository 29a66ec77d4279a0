"""A detector as one ONNX graph: raw pixels in, probabilities out."""

import logging
import warnings
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

from mclc.classical import LEAST_DEVIATIONS
from mclc.classical.tophat import TopHat
from mclc.errors import UserError, import_extra
from mclc.inference.classical import ClassicalPredictor
from mclc.inference.network import NetworkPredictor
from mclc.inference.preprocessing import compress, deviation_divisor, range_divisor, scale_motion
from mclc.io.atomic import atomic_write
from mclc.io.frames import deviation_of
from mclc.models.blocks import resize
from mclc.motion.channels import INPUT_CHANNELS, LAGS, MOTION_CHANNELS
from mclc.support.hardware import reconcile_tf32_switches


class _NetworkGraph(nn.Module):
    def __init__(self, predictor: NetworkPredictor) -> None:
        super().__init__()
        self.network, self.preprocessing = predictor.network, predictor.preprocessing

    def forward(self, frames: Tensor) -> Tensor:
        centred = _centred(frames[:, :1])
        trained = next(iter(self.preprocessing.deviations.values()), 0)
        by_range = self.preprocessing.by_range
        scale = range_divisor(centred) if by_range else deviation_divisor(deviation_of(centred), trained)
        scale = -scale if self.preprocessing.black_hot else scale
        image = compress(centred / scale)
        if self.preprocessing.motion:  # a bare still gets zeros, which say that nothing is known
            motion = functional.pad(frames, (0, 0, 0, 0, 0, MOTION_CHANNELS))[:, 1:INPUT_CHANNELS]
            image = torch.cat([image, scale_motion(motion, scale)], dim=1)
        probability = self.network(self.preprocessing.to_input_size(image)).sigmoid()
        return resize(probability, frames.shape[2:], aligned=False) if self.preprocessing.resize else probability


class _TopHatGraph(nn.Module):
    """`TopHat.probability`, spelled out in PyTorch."""

    def __init__(self, method: TopHat, black_hot: bool) -> None:
        super().__init__()
        self.method, self.black_hot = method, black_hot

    def forward(self, frames: Tensor) -> Tensor:
        image = _centred(-frames if self.black_hot else frames)
        response = image - self._dilate(-self._dilate(-image))
        if self.method.threshold is None:
            mean = response.mean((2, 3), keepdim=True)
            deviation = ((response - mean) ** 2).mean((2, 3), keepdim=True).sqrt()
            peak = response.amax((2, 3), keepdim=True)
            cut = torch.maximum(self.method.peak_share * peak, mean + LEAST_DEVIATIONS * deviation)
        else:
            cut = self.method.threshold * deviation_of(image)
        power = (response / cut.clamp(min=1e-30)).clamp(max=1e3) ** 4
        return power / (power + 1)

    def _dilate(self, image: Tensor) -> Tensor:
        return functional.max_pool2d(image, self.method.side, 1, self.method.side // 2)


def _centred(frames: Tensor) -> Tensor:
    near_zero = frames - frames[..., :1, :1]  # in two steps, or a large offset would drown the mean in rounding
    return near_zero - near_zero.mean((2, 3), keepdim=True)


def describe(predictor: NetworkPredictor | ClassicalPredictor) -> str:
    """The graph's input and output, in words. The file carries this too."""
    deviations = predictor.preprocessing.deviations if isinstance(predictor, NetworkPredictor) else {}
    units = f"unscaled {next(iter(deviations))} values" if deviations else "grey values in any units"
    lines = [f"Input 'frames': float32 (batch, 1, height, width), {units}."]
    if predictor.uses_motion:
        lines.append(
            f"For video give (batch, {INPUT_CHANNELS}, height, width), as mclc.motion_input(frames) yields it: the "
            f"frame; the frame less the registered ones {', '.join(map(str, LAGS))} frames before it, in the same "
            f"units; and the root of the longest lag known at each pixel, as a share of {LAGS[-1]}."
        )
    return "\n".join([*lines, "Output 'probability': (batch, 1, height, width)."])


def export(predictor: NetworkPredictor | ClassicalPredictor, path: Path) -> None:
    """Write the graph. Raises a UserError for a training-free detector other than TopHat."""
    if isinstance(predictor, NetworkPredictor):
        graph: nn.Module = _NetworkGraph(predictor)
    elif isinstance(predictor.method, TopHat):
        graph = _TopHatGraph(predictor.method, predictor.black_hot)
    else:
        raise UserError(
            f"{type(predictor.method).__name__} has no ONNX form; of the untrained detectors only TopHat has"
        )
    write_graph(graph, path, INPUT_CHANNELS if predictor.uses_motion else 1, describe(predictor), predictor.uses_motion)


def write_graph(
    graph: nn.Module, path: Path, channels: int, description: str = "", channels_are_free: bool = False
) -> None:
    """Export a module from "frames" to "probability". The batch, the height and the width are free."""
    import_extra("onnxscript", "onnx")
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    reconcile_tf32_switches()
    free = {0: "batch", 2: "height", 3: "width"} | ({1: "channels"} if channels_are_free else {})
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")
        program = torch.onnx.export(
            graph.eval(),
            (torch.rand(2, channels, 203, 261),),
            input_names=["frames"],
            output_names=["probability"],
            dynamic_shapes=(free,),
            opset_version=18,
            dynamo=True,
            verbose=False,
        )
    assert program is not None
    program.model.doc_string = description
    with atomic_write(path) as file:
        file.write(program.model_proto.SerializeToString())
