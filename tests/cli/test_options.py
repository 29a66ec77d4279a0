import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from mclc.config.commands import COMMANDS
from mclc.recipes import recipes
from tests.helpers import REPOSITORY, mclc, refused


def printed(*arguments):
    return yaml.safe_load(mclc(*arguments, "--print_config"))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_and_reads_back_its_own_config(command):
    screen = mclc(command, "--help").splitlines()
    assert len(screen) <= 25 and max(map(len, screen)) <= 100 and any(line.startswith("  mclc ") for line in screen)
    assert "--print_config" in mclc(command, "--help-all")
    Path("a.yaml").write_text(mclc(command, "--print_config"))
    assert printed(command, "--config", "a.yaml") == printed(command)


def test_names_take_any_case_and_bring_their_own_options():
    text = mclc("fit", "--model", "resunet", "--data", "nuaa", "--data.labeller=grabcut", "--help")
    assert all(option in text for option in ("--model.widths", "--data.download", "--data.labeller.rounds"))


def test_the_defaults_are_the_papers_recipe():
    config = printed("fit", "--model", "DNANet", "--data", "NUDTSea")
    assert [config["detector"][key] for key in ("loss", "optimizer", "learning_rate", "xavier")] == [
        "SoftIoU",
        "Adagrad",
        0.05,
        True,
    ]
    assert (config["trainer"]["max_epochs"], config["data"]["labeller"]["name"]) == (1500, "MCLC")


@pytest.mark.parametrize("config", sorted((REPOSITORY / "configs").glob("*.yaml")), ids=lambda path: path.name)
def test_shipped_configs_hold_and_flags_beat_them(config, folder):
    example = "fit", *[folder] * ("fit DIR" in config.read_text()), "--config", config
    assert printed(*example) != printed(*example[:-2])
    assert printed(*example, "--trainer.max_epochs", 3)["trainer"]["max_epochs"] == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_may_use_short_names_and_any_unicode(encoding):
    Path("a.yaml").write_text(
        "model: acm\ndata:\n  name: folder\n  root: 红外🛰\n  labeller: learned\ndetector:\n  learning_rate: 1e-3\n",
        encoding,
    )
    config = printed("fit", "--config", "a.yaml")
    assert (config["model"]["name"], config["data"]["root"], config["detector"]["learning_rate"]) == (
        "ACM",
        "红外🛰",
        0.001,
    )
    assert config["data"]["labeller"]["name"] == "Learned"


@pytest.mark.parametrize("text", ["2024", "1e3", "yes", "a: b", "[x]", "#1", "~", "{a}", "007"])
def test_a_path_stays_text(text):
    config = printed("label", "--data", "Folder", "--data.root", text, "--out", text)
    assert config["data"]["root"] == config["out"] == text


def test_flags_beat_the_checkpoint_and_a_replaced_set_takes_its_options_along(trained):
    config = printed("test", "--data.batch_size", 3, "--ckpt_path", trained, "--data", "NUDT")
    assert (config["data"]["batch_size"], config["data"]["root"], config["model"]["widths"]) == (3, None, [8, 16])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit --model Res --data NUAA", "ACM, ALCNet, DNANet"),
        ("fit --data NUAA", "give --model"),
        ("fit --model ACM", "give --data"),
        ("fit --model ACM --data Folder", "--data.root"),
        ("fit --model TopHat --data Synthetic", "nothing to train"),
        ("fit --model ACM --data Synthetic --data.batch_size 0", "--data.batch_size"),
        ("fit --model ACM --data Synthetic --model.widths [1]", "--model.widths"),
        ("fit --model ACM --data Synthetic --data.frames 4 --trainer.accelerator abacus", "abacus"),
        ("fit --config no-name.yaml", "gives data.root but no data.name"),
        ("label --config no-name.yaml --out a", "gives data.root but no data.name"),
        ("fit frames --data.rot a", "did you mean --data.root"),
        ("fit --config missing.yaml", "missing.yaml"),
        ("fit --model ACM --data NUAA --config typo.yaml", "typo.yaml"),
        ("fit --config twice.yaml", "repeats the key 'data'"),
        ("test --model ACM --data Synthetic", "--ckpt_path"),
        ("label --data Synthetic", "--out"),
        ("label --data Synthetic --out a --data.labeller.trials many", "trials"),
        ("predict --ckpt_path starter --images . --out a", "no frames"),
        ("annotate nowhere", "not a folder"),
        ("score a", "two folders"),
        ("train", "unknown command"),
    ],
)
def test_a_mistake_gets_one_plain_message(arguments, message):
    Path("typo.yaml").write_text("data:\n  batchsize: 4\n")
    Path("no-name.yaml").write_text("model: ACM\ndata:\n  root: frames\n")
    Path("twice.yaml").write_text("data:\n  batch_size: 4\ndata:\n  zoom: 0\n")
    assert message in refused(*arguments.split())


def test_labelling_and_scoring_do_not_wait_for_pytorch(folder):
    script = (
        "import sys; from mclc.cli import main;"
        f"assert not main(['label', '--data', 'Folder', '--data.root', {str(folder)!r}, '--out', 'a']);"
        "assert not main(['score', 'a', 'a']);"
        "assert not {'torch', 'lightning'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("name", ["cpu", "paper", "quick"])
def test_a_recipe_is_the_same_by_name_and_by_its_path(name):
    first, *others = (
        printed("fit", "--config", spelling) for spelling in (name, f"configs/{name}.yaml", recipes()[name])
    )
    assert all(other == first for other in others) and first != printed("fit")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("fit", "give a folder of frames"),
        ("fit --data NUAA", "give --model"),
        ("fit --model Res", "unknown model 'Res'"),
        ("fit a --dta.root b", "did you mean --data.root?"),
        ("fit a --data.zoom much", "data.zoom"),
        ("test", "give --ckpt_path"),
        ("predict", "give --images"),
    ],
)
def test_a_mistyped_command_names_its_mend(words, message):
    assert message in refused(*words.split())


def test_help_does_not_wait_for_pytorch():
    script = (
        "import sys; from mclc.cli import main;"
        f"assert not any(main([name, '--help']) for name in {list(COMMANDS)});"
        "assert not {'torch', 'lightning', 'numba'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
