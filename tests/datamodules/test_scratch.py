import errno
import subprocess
import sys
import tempfile

import numpy as np
import pytest

from mclc import UserError
from mclc.datamodules.scratch import Scratch
from mclc.files import atomic


def test_the_folder_of_a_killed_run_is_removed_and_a_live_ones_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    live = Scratch()
    live["a"] = np.arange(3)
    script = f"import os, runpy, tempfile; tempfile.tempdir = {str(tmp_path)!r}\n"
    script += (
        f"own = runpy.run_path({sys.modules[Scratch.__module__].__file__!r})['Scratch'](); own['a'] = [1]; os._exit(1)"
    )
    subprocess.run([sys.executable, "-c", script], check=False)
    assert len(list(tmp_path.glob("*/*.npy"))) == 2
    Scratch()
    assert len(list(tmp_path.glob("*/*.npy"))) == 1 and live["a"].tolist() == [0, 1, 2]


def test_a_full_temporary_folder_is_named(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(atomic, "_replace", full)
    with pytest.raises(UserError, match=r"temporary folder .*No space left.*TMPDIR"):
        Scratch()["a"] = np.zeros(3)
