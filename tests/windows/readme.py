"""Runs the README's commands with this Python, in a temporary folder. Training is cut short."""

import os
import re
import subprocess
import sys
import urllib.request
from pathlib import Path
from tempfile import TemporaryDirectory

from experiments.sea import write_stand_in
from tests.helpers import REPOSITORY, make_folder

BRIEFLY = ["--data.crop_size", "32", "--data.crops_per_epoch", "32", "--trainer.max_epochs", "2"]
BRIEFLY += ["--trainer.limit_val_batches", "1"]


def commands():
    """The words after `mclc`, for each line of the README that starts so."""
    lines = re.findall(r"^mclc ([^#\n]+)", (REPOSITORY / "README.md").read_text("utf-8"), re.MULTILINE)
    return [line.split() for line in lines]


def write_data():
    subprocess.run([sys.executable, "-m", "experiments.demo_clips", "runs/clips"], check=True)
    write_stand_in(Path("data/NUDT-SIRST-Sea"), training_scenes=2)
    nuaa = make_folder(Path("data/NUAA-SIRST"), masks=True, clicks=False)
    (nuaa / "test.txt").write_text("f00\nf01\n")


def open_the_page(command):
    server = subprocess.Popen([*command, "--port", "0"], stdout=subprocess.PIPE, text=True)
    try:
        url = re.search(r"http://\S+", server.stdout.readline())[0]
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as page:
            assert b"<canvas" in page.read()
    finally:
        server.kill()
        server.wait()


def run(words):
    if "runs/RUN" in words:
        words[words.index("runs/RUN")] = str(min(Path("runs").glob("*/checkpoints")).parent)
    print("mclc", *words, flush=True)
    command = [sys.executable, "-m", "mclc", *words]
    if words[0] == "annotate":
        open_the_page(command)
    else:
        subprocess.run(command + BRIEFLY * (words[0] == "fit"), check=True)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ.update(MCLC_DATA="data", MCLC_CACHE="cache", WANDB_MODE="disabled", PYTHONPATH=str(REPOSITORY))
        try:
            write_data()
            for words in commands():
                run(words)
        finally:
            os.chdir(REPOSITORY)  # Windows deletes no working folder
    print("All of the README's commands have run.")
