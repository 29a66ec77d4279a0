"""Devices, precision and thread settings."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import cv2
import torch

# Only CUDA's own allocator raises an error of its own class.
_OUT_OF_MEMORY = re.compile("out of memory|not enough memory|can't allocate memory|STATUS_ALLOC_FAILED")
_CUDNN: Any = torch.backends.cudnn  # its switches are made at run time
_MATMUL: Any = torch.backends.cuda.matmul


def default_device() -> torch.device:
    """A GPU, if there is one."""
    return torch.accelerator.current_accelerator(check_available=True) or torch.device("cpu")


def has_fast_bf16(device: torch.device) -> bool:
    """Emulated bfloat16 is several times slower than float32, so only native support counts."""
    if device.type == "cpu":
        return getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
    is_supported = getattr(torch.get_device_module(device), "is_bf16_supported", None)
    return bool(is_supported and is_supported(including_emulation=False))


def is_out_of_memory(error: BaseException) -> bool:
    """On any device."""
    return isinstance(error, torch.OutOfMemoryError | MemoryError) or bool(_OUT_OF_MEMORY.search(str(error)))


def seed_device(device: torch.device, seed: int) -> None:
    """`torch.manual_seed` takes milliseconds over devices that are not even there."""
    if device.type == "cpu":
        torch.default_generator.manual_seed(seed)
    else:
        torch.manual_seed(seed)


def without_autocast(device: torch.device) -> AbstractContextManager[object]:
    """Turn autocast off, also on devices that do not support it."""
    return torch.autocast(device.type, enabled=False) if torch.amp.is_autocast_available(device.type) else nullcontext()


@contextmanager
def evaluation_arithmetic() -> Iterator[None]:
    """True float32 where a GPU would take TF32, and no search for the best kernel of each new frame size.

    PyTorch refuses to read `allow_tf32` once anyone has set `fp32_precision`, so only the latter is used.
    """
    inexact = [switch for switch in (_CUDNN.conv, _MATMUL) if switch.fp32_precision == "tf32"]
    benchmark, _CUDNN.benchmark = _CUDNN.benchmark, False
    for switch in inexact:
        switch.fp32_precision = "ieee"
    try:
        yield
    finally:
        _CUDNN.benchmark = benchmark
        for switch in inexact:
            switch.fp32_precision = "tf32"


def reconcile_tf32_switches() -> None:
    """Make `allow_tf32` say what a user's `fp32_precision` says.

    Lightning and the ONNX exporter read the former, which PyTorch refuses while the two disagree.
    """
    for older, newer in ((_CUDNN, _CUDNN.conv), (_MATMUL, _MATMUL)):
        try:
            _ = older.allow_tf32
        except RuntimeError:
            older.allow_tf32 = newer.fp32_precision == "tf32"


@contextmanager
def one_thread_each(enabled: bool = True) -> Iterator[None]:
    """For work that is spread over frames. No core then waits for another, which a busy machine would punish."""
    if not enabled:
        yield
        return
    before, before_in_opencv = torch.get_num_threads(), cv2.getNumThreads()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
        cv2.setNumThreads(before_in_opencv)
