"""CUDA's autocast rules for the simulated device, from the lists in PyTorch's own header."""

import re
from functools import reduce
from pathlib import Path

import torch
from torch.utils._pytree import tree_leaves, tree_map_only

from tests.simulated.device import DEVICE, DeviceTensor

HEADER = (Path(torch.__file__).parent / "include/ATen/autocast_mode.h").read_text()
KEY = "AutocastPrivateUse1"


def listed(macro):
    body = re.search(rf"#define AT_FORALL_{macro}\(_\)((?:.*\\\n)*.*)", HEADER)[1]
    for name, overload in re.findall(r"_\((\w+)(?:, (\w+))?\)", body):
        yield getattr(getattr(torch.ops.aten, name), overload or "default")


def is_eligible(value):
    return isinstance(value, DeviceTensor) and value.is_floating_point() and value.dtype != torch.float64


def casting(operation, choose):
    def kernel(*args, **kwargs):
        dtype = choose([leaf.dtype for leaf in tree_leaves(args) if is_eligible(leaf)])
        with torch.autocast(DEVICE.type, enabled=False):
            args = tree_map_only(DeviceTensor, lambda tensor: tensor.to(dtype) if is_eligible(tensor) else tensor, args)
            return operation(*args, **kwargs)

    return kernel


def unsafe(*args, **kwargs):
    raise RuntimeError("binary_cross_entropy is unsafe to autocast")


RULES = {
    "LOWER_PRECISION_FP": lambda dtypes: torch.get_autocast_dtype(DEVICE.type),
    "FP32": lambda dtypes: torch.float32,
    "FP32_SET_OPT_DTYPE": lambda dtypes: torch.float32,
    "PROMOTE": lambda dtypes: reduce(torch.promote_types, dtypes, torch.get_autocast_dtype(DEVICE.type)),
}

others = torch.library.Library("_", "IMPL", KEY)
others.fallback(torch.library.fallthrough_kernel)
kernels = torch.library.Library("aten", "IMPL", KEY)
kernels.impl(torch.ops.aten.binary_cross_entropy.default, unsafe)
for macro, rule in RULES.items():
    for operation in listed(macro):
        kernels.impl(operation, casting(operation, rule))
