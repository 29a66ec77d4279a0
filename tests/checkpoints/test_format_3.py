"""format3.ckpt, a tiny Glint, and its format3.yaml were written by the third release, with quick on stills."""

from pathlib import Path

import pytest
import yaml

from mclc import checkpoints, load_detector
from tests.helpers import blob, checkpoint_in, mclc, refused

PATH = Path(__file__).with_name("format3.ckpt")
CONFIG = PATH.with_suffix(".yaml")


def options_of(*arguments):
    return yaml.safe_load(mclc("fit", *arguments, "--print_config"))


def test_it_finds_what_it_found_and_its_relative_threshold_is_gone():
    detector = load_detector(PATH)
    (found,) = detector(blob(radius=2)[0]).detections
    assert (found.x, found.y, found.box, found.area) == (30, 20, (28, 18, 32, 22), 13)
    assert detector.settings.tta and detector.network.backbone.objectness_threshold == 2


def test_it_resumes_with_what_it_has_mined():
    stored = checkpoints.load(PATH)
    mclc("fit", "--ckpt_path", PATH, "--trainer.max_epochs", 9, "--trainer.max_steps", stored["global_step"] + 1)
    before, after = (
        each["callbacks"]["MiningAndEvolution"]["spots"] for each in (stored, checkpoints.load(checkpoint_in()))
    )
    assert before and before.keys() == after.keys()


@pytest.mark.parametrize(("was_video", "rates"), [(False, [10, 0.05]), (True, [60, 0.025])])
def test_its_config_means_what_it_meant(was_video, rates):
    Path("a.yaml").write_text(CONFIG.read_text().replace("caution: 0.0", f"caution: {2.0 * was_video}"))
    recipe = options_of("--config", "a.yaml")["detector"]
    assert [recipe["cross_entropy"], recipe["learning_rate"]] == rates
    assert (recipe["weight_interpolation"], recipe["mining_passes"], recipe["tta"]) == (20, 5, True)


def test_a_config_that_extends_a_retired_recipe_still_opens():
    Path("a.yaml").write_text("extends: quick-long\ndetector: {flip_averaging: true}")
    options = options_of("--config", "a.yaml")
    assert (options["trainer"]["max_epochs"], options["model"]["name"], options["detector"]["tta"]) == (
        24,
        "Glint",
        True,
    )


@pytest.mark.parametrize(
    "flag",
    ["--detector.relative_threshold=0.3", "--data.split_by=format-1", "--config=cpu-long", "--data.split_version=1"],
)
def test_what_was_removed_is_refused_as_a_flag(flag):
    assert flag[2:].partition("=")[0].rpartition(".")[2] in refused("fit", "--config=quick", "--data=Synthetic", flag)
