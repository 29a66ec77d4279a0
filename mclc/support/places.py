"""Where mclc looks for data sets and keeps its cache."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def data_folder() -> Path:
    """Where the public sets are looked for."""
    return Path(os.environ.get("MCLC_DATA") or "data").expanduser()


def cache_folder() -> Path:
    """Where mclc keeps what it can compute again."""
    return Path(os.environ.get("MCLC_CACHE") or user_cache_path("mclc")).expanduser()
