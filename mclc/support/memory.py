"""Tuning the C library's allocator."""

import ctypes
import platform

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3  # as malloc.h numbers them
_MEGABYTE = 2**20


def keep_freed_memory() -> None:
    """Let each frame or batch reuse the last one's memory, for the rest of the process.

    Left alone, glibc hands every large feature map back to the system, and a tenth of the time goes on page faults.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, 32 * _MEGABYTE)
        mallopt(_TRIM_THRESHOLD, 256 * _MEGABYTE)
        mallopt(_TOP_PAD, 64 * _MEGABYTE)
