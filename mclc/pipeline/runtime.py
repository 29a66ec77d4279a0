"""Running a network through ONNX Runtime, which on some CPUs is faster than PyTorch."""

import hashlib
import threading
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from mclc.errors import import_extra
from mclc.pipeline.network import NetworkPredictor
from mclc.pipeline.onnx import write_graph
from mclc.support.places import cache_folder
from mclc.support.threads import compute_threads

FORMAT_VERSION = 2


@dataclass
class OnnxPredictor(NetworkPredictor):
    """The network is exported on first use, which takes some seconds, and kept in the cache.

    Stills have a graph of their own, which spends nothing on motion.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self._runtime = import_extra("onnxruntime", "onnx")
        self._sessions: dict[tuple[int, int], Any] = {}
        self._lock = threading.Lock()

    @property
    def gains_from_processes(self) -> bool:
        return False  # each would export the graph for itself

    def _forward(self, images: Tensor) -> Tensor:
        # PyTorch's setting says whether the cores are shared out by frame or within one.
        kind = images.shape[1], 1 if torch.get_num_threads() == 1 else compute_threads()
        with self._lock:
            if kind not in self._sessions:
                self._sessions[kind] = self._session(*kind)
        return torch.from_numpy(self._sessions[kind].run(None, {"frames": images.contiguous().numpy()})[0])

    def _graph(self, channels: int) -> Path:
        digest = hashlib.sha256(repr((version("mclc"), channels, self.network, _settings(self.network))).encode())
        for value in self.network.state_dict().values():
            digest.update(value.contiguous().numpy().tobytes())
        return cache_folder() / f"graphs-v{FORMAT_VERSION}" / f"{digest.hexdigest()}.onnx"

    def _session(self, channels: int, threads: int) -> Any:
        options, graph = self._runtime.SessionOptions(), self._graph(channels)
        options.intra_op_num_threads = threads
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        try:
            return self._runtime.InferenceSession(graph, options, ["CPUExecutionProvider"])
        except Exception:  # not there yet, or damaged; ONNX Runtime's errors have no common base
            write_graph(self.network, graph, channels)
            return self._runtime.InferenceSession(graph, options, ["CPUExecutionProvider"])


def _settings(network: nn.Module) -> list[tuple[str, Any]]:
    """Plain attributes, such as Glint's threshold, change the result but show neither in weights nor in repr()."""
    attributes = (item for module in network.modules() for item in vars(module).items())
    return [(name, value) for name, value in attributes if isinstance(value, int | float | str | tuple | list)]
