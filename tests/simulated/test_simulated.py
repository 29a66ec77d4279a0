import subprocess
import sys
from pathlib import Path

from tests.helpers import REPOSITORY


def test_the_gpu_path_on_a_simulated_device():
    command = [sys.executable, "-m", "pytest", "--quiet", "--tb=short", Path(__file__).with_name("checks.py")]
    done = subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout + done.stderr
