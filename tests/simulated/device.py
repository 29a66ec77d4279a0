"""A device that computes on the CPU, and is as strict as CUDA about what is where.

Importing this file registers it with PyTorch, which cannot be undone. So it needs a process of its own.
"""

import traceback
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import torch
from torch.utils._pytree import tree_leaves, tree_map_only
from torch.utils.backend_registration import _DummyBackendModule, _setup_privateuseone_for_python_backend

aten = torch.ops.aten
COMPOSITE = torch.DispatchKey.CompositeImplicitAutograd
HALF = (torch.bfloat16, torch.float16)
COPIES = (aten._to_copy.default, aten.copy_.default)
INDEXING = (aten.index.Tensor, aten.index_put_.default, aten._index_put_impl_.default)  # may take host indices
POOLS_BY_OUTPUT = (aten.adaptive_max_pool2d.default, aten._adaptive_avg_pool2d.default)  # a CUDA thread an output
SLOW_IN_HALF = (aten.convolution.default, aten.convolution_backward.default)  # on most CPUs


class Backend(_DummyBackendModule):
    def get_amp_supported_dtype(self):
        return list(HALF)

    def is_bf16_supported(self, including_emulation):
        return True

    def get_rng_state(self, device=None):
        return torch.get_rng_state()

    def set_rng_state(self, state, device=None):
        torch.set_rng_state(state)

    def synchronize(self, device=None):
        pass

    @contextmanager
    def device(self, index):
        yield


_setup_privateuseone_for_python_backend("simulated", Backend())
DEVICE = torch.device("simulated", 0)


@dataclass
class Monitor:
    waits: list[str] = field(default_factory=list)  # where the host would have waited for a GPU
    convolutions: list[tuple[torch.dtype, torch.Size]] = field(default_factory=list)  # their inputs
    longest_loop: int = 0  # the most pixels that one thread would have pooled
    largest_tensor: float = float("inf")  # bytes; a larger one runs out of memory

    def wait(self, why):
        frames = [frame for frame in traceback.extract_stack() if "torch" not in Path(frame.filename).parts]
        caller = [frame for frame in frames if frame.filename != __file__][-1]
        self.waits.append(f"{why} at {Path(caller.filename).name}:{caller.lineno}")

    def reset(self):
        self.__init__()


monitor = Monitor()


class DeviceTensor(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, host):
        if host.nbytes > monitor.largest_tensor:
            raise torch.OutOfMemoryError(f"tried to allocate {host.nbytes} bytes")
        with torch.inference_mode(False):  # or a view of a weight could not share its version counter
            self = cls._make_wrapper_subclass(
                cls, host.shape, host.stride(), host.storage_offset(), dtype=host.dtype, device=DEVICE
            )
        self.host = host
        return self

    @property
    def data(self):
        return self.detach()

    @data.setter
    def data(self, other):
        torch.Tensor.data.__set__(self, other)
        self.host = other.host

    def __repr__(self):
        return f"DeviceTensor({self.host})"

    def __reduce_ex__(self, protocol):
        return self.host.detach().__reduce_ex__(protocol)

    def tolist(self):
        return self.cpu().tolist()

    @classmethod
    def __torch_dispatch__(cls, operation, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        if torch._C._dispatch_has_kernel_for_dispatch_key(operation.name(), COMPOSITE):  # left whole in inference mode
            return operation._op_dk(COMPOSITE, *args, **kwargs)
        tensors = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, torch.Tensor)]
        _refuse_a_mix(operation, args, tensors)
        _watch(operation, args, kwargs)
        stays = kwargs.get("device") is None or kwargs["device"].type != "cpu"
        if kwargs.get("device"):
            kwargs["device"] = torch.device("cpu")
        args, kwargs = tree_map_only(DeviceTensor, lambda tensor: tensor.host, (args, kwargs))
        with torch.autocast("cpu", enabled=False):
            result = _compute(operation, args, kwargs, {tensor.dtype for tensor in tensors})
        given = {id(getattr(tensor, "host", tensor)): tensor for tensor in tensors}

        def wrapped(host):
            if id(host) not in given or not operation._schema.is_mutable:
                return DeviceTensor(host) if stays else host
            return _in_step_with_its_host(given[id(host)])

        return tree_map_only(torch.Tensor, wrapped, result)


def _in_step_with_its_host(tensor):
    """Some operations change a shape in place."""
    host = getattr(tensor, "host", tensor)
    if (tensor.shape, tensor.stride()) != (host.shape, host.stride()):
        with torch._C._AutoDispatchBelowAutograd():
            torch.Tensor.data.__set__(tensor, DeviceTensor(host))
    return tensor


def _refuse_a_mix(operation, args, tensors):
    checked = args[:1] if operation in INDEXING else [] if operation in COPIES else tensors
    is_written = operation._schema.is_mutable and operation not in COPIES and isinstance(args[0], torch.Tensor)
    if any(tensor.is_cpu and tensor.ndim for tensor in checked) or (is_written and args[0].is_cpu):
        raise RuntimeError(f"Expected all tensors to be on the same device, but {operation} got simulated and cpu")


def _watch(operation, args, kwargs):
    if operation is aten._to_copy.default:
        waits = kwargs.get("device") == torch.device("cpu") and not kwargs.get("non_blocking")
    elif operation is aten.copy_.default:
        waits = args[0].device != args[1].device and not any(args[2:])
    elif operation in INDEXING:
        waits = any(index.dtype == torch.bool or index.is_cpu for index in args[1] if index is not None)
    else:
        waits = {torch.Tag.data_dependent_output, torch.Tag.dynamic_output_shape} & {*operation.tags}
    if waits:
        monitor.wait(operation.__name__)
    if operation is aten.convolution.default:
        monitor.convolutions.append((args[0].dtype, args[0].shape))
    if operation in POOLS_BY_OUTPUT:
        monitor.longest_loop = max(monitor.longest_loop, args[0].shape[2:].numel() // torch.Size(args[1]).numel())


def _compute(operation, args, kwargs, dtypes):
    if operation not in SLOW_IN_HALF or len(dtypes) > 1 or (dtype := dtypes.pop()) not in HALF:
        return operation(*args, **kwargs)
    result = operation(*tree_map_only(torch.Tensor, torch.Tensor.float, args), **kwargs)
    return tree_map_only(torch.Tensor, lambda tensor: tensor.to(dtype), result)


def _factory(operation):
    return lambda *args, **kwargs: DeviceTensor(operation(*args, **kwargs | {"device": torch.device("cpu")}))


def _copy_from(source, target, non_blocking=False):
    """What torch.tensor(..., device=...) ends in."""
    DeviceTensor.__torch_dispatch__(aten.copy_.default, (), (target, source, non_blocking))
    return target


kernels = torch.library.Library("aten", "IMPL", "PrivateUse1")
kernels.impl(aten._copy_from.default, _copy_from)
for made in (aten.empty.memory_format, aten.empty_strided.default, aten.arange.default, aten.arange.start_step):
    kernels.impl(made, _factory(made))
