import io
import itertools
import os
import shlex
import sys
from functools import partial

import numba
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tqdm import tqdm

from mclc.support import compiling
from mclc.support.progress import progress
from mclc.wording import command, counted, duration


@pytest.mark.skipif(sys.platform == "win32", reason="cmd has its own rules, which the next test checks")
@given(st.lists(st.text().filter(lambda word: "\0" not in word), min_size=1))
def test_a_printed_command_gives_back_its_words(words):
    assert shlex.split(command(*words)) == words


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        (r"runs\2026-Glint\best.ckpt", r"runs\2026-Glint\best.ckpt"),
        (r"C:\My frames", r'"C:\My frames"'),
        ("R&D (old)", '"R&D (old)"'),
        ("a b\\", '"a b\\\\"'),
        ("%TEMP%", '""^%"TEMP"^%""'),
    ],
)
def test_on_windows_it_pastes_into_cmd(monkeypatch, word, quoted):
    monkeypatch.setattr(sys, "platform", "win32")
    assert command("mclc", word) == f"mclc {quoted}"


def test_counts_and_times_read_well():
    assert [counted(number, "frame") for number in (0, 1, 2)] == ["0 frames", "1 frame", "2 frames"]
    assert [duration(seconds) for seconds in (5, 600, 9000, 10**6)] == ["5 s", "10 min", "2.5 h", "12 days"]


def test_a_read_only_installation_keeps_compiled_code_in_the_cache(cache, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: "support" not in str(path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")

    @compiling.compile_with()
    def double(x):
        return 2 * x

    assert double(4) == 8 and list((cache / "numba").rglob("*.nbi"))


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_progress_bar_keeps_out_of_a_pipe(is_terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", written := io.StringIO())
    monkeypatch.setattr(written, "isatty", lambda: is_terminal, raising=False)
    monkeypatch.setattr("mclc.support.progress.tqdm", partial(tqdm, disable=False))  # whatever TQDM_DISABLE says
    monkeypatch.setattr("tqdm.std.time", itertools.count(0, 0.1).__next__)
    assert sum(progress(range(100), "Counting")) == 4950
    assert ("Counting" in written.getvalue()) == is_terminal
