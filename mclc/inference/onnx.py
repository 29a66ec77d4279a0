"""A predictor as one ONNX graph: raw pixels in, probabilities out."""

import logging
import warnings
from pathlib import Path

import torch
from torch import Tensor, nn

from mclc.errors import import_extra
from mclc.inference.predictor import Predictor
from mclc.inference.preprocessing import compress, divisor
from mclc.io.atomic import atomic_write
from mclc.models.blocks import resize


class _Graph(nn.Module):
    def __init__(self, predictor: Predictor) -> None:
        super().__init__()
        self.network, self.preprocessing = predictor.network, predictor.preprocessing

    def forward(self, frames: Tensor) -> Tensor:
        centred = frames - frames[..., :1, :1]  # in two steps, or a large offset would drown the mean in rounding
        centred = centred - centred.mean((2, 3), keepdim=True)
        image = compress(centred / divisor(centred, next(iter(self.preprocessing.deviations.values()), 0)))
        probability = self.network(
            self.preprocessing.to_input_size(-image if self.preprocessing.black_hot else image)
        ).sigmoid()
        return resize(probability, frames.shape[2:], aligned=False) if self.preprocessing.resize else probability


def export(predictor: Predictor, path: Path) -> None:
    import_extra("onnxscript", "onnx")
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    free = {0: "batch", 2: "height", 3: "width"}
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")
        program = torch.onnx.export(
            _Graph(predictor).eval(),
            (torch.rand(2, 1, 203, 261),),
            input_names=["frames"],
            output_names=["probability"],
            dynamic_shapes=(free,),
            opset_version=18,
            dynamo=True,
            verbose=False,
        )
    assert program is not None
    with atomic_write(path) as file:
        file.write(program.model_proto.SerializeToString())
