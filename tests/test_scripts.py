from importlib import import_module

import pytest

from mclc.datasets import DATASETS
from tests.helpers import REPOSITORY

SCRIPTS = sorted(path for folder in ("experiments", "benchmarks") for path in (REPOSITORY / folder).glob("*.py"))


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_it_finds_all_that_it_imports(path, monkeypatch):
    monkeypatch.setattr(DATASETS, "register", lambda member: member)  # or the starter's set would join the others
    assert import_module(f"{path.parent.name}.{path.stem}").__file__ == str(path)
