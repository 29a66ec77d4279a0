import os
from pathlib import Path

import pytest

from mclc.support.threads import wait_gently


@pytest.mark.parametrize(("load", "spins"), [("0.9 0 0 1/99 7", None), ("0 0 0 2/99 7", "300"), ("", None)])
def test_threads_spin_less_while_other_programs_need_the_cores(monkeypatch, load, spins):
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    monkeypatch.setattr(os, "cpu_count", lambda: 4)
    monkeypatch.setattr(Path, "read_text", lambda _: load)
    wait_gently(environment := {})
    assert environment.get("GOMP_SPINCOUNT") == spins


def test_the_users_own_wait_policy_stays(monkeypatch):
    monkeypatch.setattr(Path, "read_text", lambda _: "9 9 9 9999/9999 7")
    wait_gently(environment := {"OMP_WAIT_POLICY": "active"})
    assert environment == {"OMP_WAIT_POLICY": "active"}
