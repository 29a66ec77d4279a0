"""Progress bars that do not flood a pipe or a log file."""

import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm

SECONDS_IN_A_PIPE = 60


def progress(items: Iterable[Any] | None, title: str, total: int | None = None) -> "tqdm[Any]":
    """A bar that appears only if the work takes a while, and is gone afterwards."""
    delay, interval = (1, 0.5) if sys.stderr.isatty() else (SECONDS_IN_A_PIPE, SECONDS_IN_A_PIPE)
    return tqdm(items, title, total, False, unit="", delay=delay, mininterval=interval, maxinterval=2 * interval)
