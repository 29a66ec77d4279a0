import os
import socket
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["OMP_NUM_THREADS"] = "1"  # test processes run side by side
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

from tests.helpers import TINY, make_folder, mclc  # noqa: E402

REAL_DATA = os.environ.get("MCLC_DATA") and Path(os.environ["MCLC_DATA"]).resolve()


@pytest.fixture(scope="session", autouse=True)
def no_network_and_no_home(tmp_path_factory):
    connect = socket.socket.connect

    def loopback_only(self, address):
        assert not isinstance(address, tuple) or address[0] in ("127.0.0.1", "::1", "localhost"), address
        return connect(self, address)

    scratch = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket.socket, "connect", loopback_only)
        for name in [name for name in os.environ if name.startswith("WANDB_") or name == "MCLC_DATA"]:
            patch.delenv(name)
        for name in ("MCLC_CACHE", "NETRC", "WANDB_CONFIG_DIR", "WANDB_CACHE_DIR", "WANDB_DATA_DIR"):
            patch.setenv(name, str(scratch / name))
        patch.setenv("WANDB_MODE", "disabled")
        patch.setenv("WANDB_ERROR_REPORTING", "false")
        patch.setenv("WANDB_X_DISABLE_STATS", "true")  # its monitor can look for a cloud's metadata service
        patch.setenv("no_proxy", "127.0.0.1,localhost")
        yield


@pytest.fixture(autouse=True)
def own_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty mask cache."""
    monkeypatch.setenv("MCLC_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def real_data(monkeypatch):
    if not REAL_DATA:
        pytest.skip("set MCLC_DATA to the folder that holds the public data sets")
    monkeypatch.setenv("MCLC_DATA", str(REAL_DATA))
    return REAL_DATA


@pytest.fixture
def folder(tmp_path):
    return make_folder(tmp_path / "frames")


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """The checkpoint of a tiny detector that works on generated frames."""
    home = tmp_path_factory.mktemp("trained")
    data = make_folder(home / "frames", frames=40, masks=True)
    options = "--data.crops_per_epoch 640 --data.batch_size 8 --trainer.max_epochs 3 --detector.learning_rate 0.02"
    mclc("fit", *TINY, *options.split(), "--data.root", data, "--trainer.default_root_dir", home / "runs")
    return next(home.glob("runs/*/checkpoints/best.ckpt"))
