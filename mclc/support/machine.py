"""What a bug report needs to know of this machine. Nothing here names the user or the host."""

import platform
import shutil
import subprocess
from importlib.metadata import PackageNotFoundError, version

import torch

from mclc.support.hardware import default_device, has_fast_bf16
from mclc.support.threads import compute_threads, usable_cores

PACKAGES = ("mclc", "torch", "lightning", "numpy", "numba", "opencv-python-headless", "av", "onnxruntime", "flask")


def facts() -> dict[str, str]:
    """Versions and devices."""
    found = {"system": platform.platform(), "Python": platform.python_version()}
    found |= {package: _version(package) for package in PACKAGES}
    if torch.version.cuda:
        found["CUDA build"] = f"{torch.version.cuda}, cuDNN {torch.backends.cudnn.version()}"
    found["NVIDIA driver"] = nvidia_driver() or "none found"
    return found | {str(device): _describe(device) for device in devices()}


def devices() -> list[torch.device]:
    """The CPU, then each GPU."""
    kind = default_device().type
    count = 0 if kind == "cpu" else torch.accelerator.device_count()
    return [torch.device("cpu"), *(torch.device(kind, index) for index in range(count))]


def nvidia_driver() -> str | None:
    """Its version and its cards, whether or not PyTorch can use them."""
    if not (program := shutil.which("nvidia-smi")):
        return None
    query = [program, "--query-gpu=driver_version,name", "--format=csv,noheader"]
    try:
        answer = subprocess.run(query, capture_output=True, text=True, errors="replace", timeout=30, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return "; ".join(answer.stdout.strip().splitlines())


def why_the_gpu_is_unused() -> str | None:
    """None unless there is an NVIDIA card that PyTorch does not see."""
    if default_device().type != "cpu" or not nvidia_driver():
        return None
    if not torch.version.cuda:
        return "there is an NVIDIA GPU, but this torch is for CPUs only. Install a CUDA build from pytorch.org"
    return (
        f"there is an NVIDIA GPU, but torch cannot use it. Check CUDA_VISIBLE_DEVICES, "
        f"and that the driver supports CUDA {torch.version.cuda}"
    )


def _version(package: str) -> str:
    try:
        return torch.__version__ if package == "torch" else version(package)
    except PackageNotFoundError:
        return "not installed"


def _describe(device: torch.device) -> str:
    parts = []
    if device.type == "cpu":
        parts = [torch.backends.cpu.get_cpu_capability(), f"{compute_threads()} of {usable_cores()} cores in use"]
    elif device.type == "cuda":
        card = torch.cuda.get_device_properties(device)
        parts = [card.name, f"{card.total_memory / 2**30:.0f} GB", f"capability {card.major}.{card.minor}"]
    return ", ".join([*parts, "fast bfloat16" if has_fast_bf16(device) else "no fast bfloat16"])
