"""A `Decider` as bytes, so that a stopped run can go on. Reading them builds nothing but the tracker's own records."""

import io
import pickle
from collections.abc import Callable
from typing import Any

from mclc.pipeline.deciding import Decider
from mclc.pipeline.predictor import Predictor
from mclc.pipeline.sources import Origin

_OURS = ("mclc.core.", "mclc.tracking.", "mclc.naming.namer", "mclc.pipeline.deciding")
_OTHERS = {"collections": {"deque", "defaultdict"}, "numpy": {"ndarray", "dtype", "_reconstruct", "scalar"}}
_MODELS = ("verifier", "classifier")

Reopen = Callable[[str, int, tuple[int, ...]], Origin]  # from a frame's sequence, number and shape


def frozen(decider: Decider, predictor: Predictor) -> bytes:
    """Without the predictor's models, and without pixels."""

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: Any) -> Any:
            if isinstance(value, Origin):
                return value.sequence, value.moment.number, value.shape
            return next((name for name in _MODELS if value is getattr(predictor, name)), None)

    Pickler(file := io.BytesIO(), protocol=4).dump(decider)
    return file.getvalue()


def thawed(stored: bytes, predictor: Predictor, reopen: Reopen) -> Decider:
    """Raises pickle.UnpicklingError if the bytes ask for anything else."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, key: Any) -> Any:
            return getattr(predictor, key) if key in _MODELS else reopen(*key)

        def find_class(self, module: str, name: str) -> Any:
            if name in _OTHERS.get(module.partition(".")[0], ()):
                return super().find_class(module, name)
            found = module.startswith(_OURS) and name.isidentifier() and super().find_class(module, name)
            if isinstance(found, type) and found.__module__ == module:
                return found
            raise pickle.UnpicklingError(f"{module}.{name} is no part of a tracker")

    return Unpickler(io.BytesIO(stored)).load()
