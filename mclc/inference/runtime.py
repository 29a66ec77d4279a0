"""Running a network through ONNX Runtime, which on some CPUs is faster than PyTorch."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from mclc.errors import import_extra
from mclc.inference.onnx import write_graph
from mclc.inference.predictor import Predictor
from mclc.support.places import cache_folder
from mclc.support.threads import compute_threads

FORMAT_VERSION = 1


@dataclass
class OnnxPredictor(Predictor):
    """The network is exported on first use, which takes some seconds, and kept in the cache."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._runtime = import_extra("onnxruntime", "onnx")
        self._sessions = {threads: self._session(threads) for threads in {1, compute_threads()}}

    def run(self, images: Tensor) -> np.ndarray:
        # PyTorch's setting says whether the cores are shared out by frame or within one.
        session = self._sessions[1 if torch.get_num_threads() == 1 else max(self._sessions)]
        return session.run(None, {"frames": images.numpy()})[0][:, 0]

    @cached_property
    def _graph(self) -> Path:
        digest = hashlib.sha256(repr((self.network, _settings(self.network))).encode())
        for value in self.network.state_dict().values():
            digest.update(value.contiguous().numpy().tobytes())
        return cache_folder() / f"graphs-v{FORMAT_VERSION}" / f"{digest.hexdigest()}.onnx"

    def _session(self, threads: int) -> Any:
        options = self._runtime.SessionOptions()
        options.intra_op_num_threads = threads
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        try:
            return self._runtime.InferenceSession(self._graph, options, ["CPUExecutionProvider"])
        except Exception:  # not there yet, or damaged; ONNX Runtime's errors have no common base
            write_graph(nn.Sequential(self.network, nn.Sigmoid()), self._graph)
            return self._runtime.InferenceSession(self._graph, options, ["CPUExecutionProvider"])


def _settings(network: nn.Module) -> list[tuple[str, Any]]:
    """Plain attributes, such as Glint's caution, change the result but show neither in weights nor in repr()."""
    attributes = (item for module in network.modules() for item in vars(module).items())
    return [(name, value) for name, value in attributes if isinstance(value, int | float | str | tuple | list)]
