import os
import shutil
import subprocess
import sys
import tomllib

import pytest
from torch import nn

from mclc.errors import UserError
from mclc.support.registry import Registry
from tests.helpers import REPOSITORY, checkpoint_in, finish, refused, report, spawn


def install(source, site):
    """Builds a wheel from a copy of `source` and installs it, with no network."""
    copy = shutil.copytree(
        source,
        site.with_name("source"),
        ignore=shutil.ignore_patterns(".*", "runs", "data", "build", "__pycache__", "*.egg-info"),
    )
    options = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--target", site]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, copy], check=True)
    shutil.rmtree(copy)
    return os.environ | {"PYTHONPATH": str(site)}


def fit_and_test(env, *options):
    data = ["--data", "Synthetic", "--data.frames", 12, "--trainer.max_steps", 2]
    output = finish(spawn("fit", *data, *options, env=env))
    finish(spawn("test", "--ckpt_path", checkpoint_in(), "--report", "r.json", env=env))
    assert report("r.json")["frames"] == 3
    return output


def test_the_wheel_works_outside_the_checkout(tmp_path):
    env = install(REPOSITORY, tmp_path / "site")
    home = subprocess.check_output([sys.executable, "-c", "import mclc; print(mclc.__file__)"], env=env, text=True)
    assert home.startswith(str(tmp_path)) and (tmp_path / "site/mclc/annotate/static/app.js").exists()
    fit_and_test(env, "--config", "quick")
    assert (tmp_path / "site/mclc/frames/palettes.txt").exists()


def test_a_plugin_trains_by_name_beside_a_broken_one(tmp_path):
    env = install(REPOSITORY / "tests/plugin_package", tmp_path / "site")
    assert "warning: skipped the plugin 'Broken'" in fit_and_test(env, "--model", "tinynet", "--model.width", 3)
    assert "plugin tiny_backbone" in finish(spawn("list", env=env))
    assert "needs the model 'TinyNet'" in refused("test", "--ckpt_path", checkpoint_in())


def test_the_decorator_registers_and_guards_names():
    registry = Registry("model", "mclc.reports", nn.Module)
    mine = registry.register(type("Mine", (nn.Module,), {}))
    assert registry["MINE"] is mine and list(registry) == ["Mine"]
    with pytest.raises(ValueError, match="taken"):
        registry.register(type("mine", (nn.Module,), {}))
    with pytest.raises(UserError, match="Choose from: Mine"):
        registry["yours"]


@pytest.mark.skipif(sys.platform == "win32", reason="the Makefile is for a POSIX shell")
def test_installing_needs_no_compiler(tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(REPOSITORY / name, tmp_path)
    (tmp_path / ".venv/bin").mkdir(parents=True)
    (tmp_path / ".venv/bin/pip").write_text('#!/bin/sh\necho "$@" >> asked.txt\n')
    (tmp_path / ".venv/bin/pip").chmod(0o755)
    output = subprocess.check_output(["make", "install", "CXX=no-such-compiler"], text=True)
    required = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]["dependencies"]
    assert "Left out pydensecrf" in output and "densecrf" not in (tmp_path / "asked.txt").read_text() + str(required)
