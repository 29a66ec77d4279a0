"""Training and testing from Python."""

from dataclasses import fields, replace
from pathlib import Path

import pytest
import torch
import yaml
from lightning import Callback, Trainer, seed_everything
from torch.utils.data import DataLoader

import mclc
from mclc.datamodules import Folder
from mclc.detector import Detector
from mclc.models.resunet import ResUnet
from tests.helpers import blob, checkpoint_in, report, weights
from tests.helpers import mclc as shell

DATA = {"labeller": "Learned", "crop_size": 32, "crops_per_epoch": 40, "batch_size": 4}
TRAINER = {"max_epochs": 3, "accelerator": "cpu", "precision": 32}
WHOLE = mclc.Recipe(
    optimizer="AdamW",
    learning_rate=0.01,
    averaging=0.5,
    frozen_statistics=True,
    weight_interpolation=5,
    mining=0.5,
    evolution=0.5,
    mining_passes=2,
    output_bias=-4,
)


def own_trainer(**options):
    return Trainer(**TRAINER, logger=False, enable_progress_bar=False, default_root_dir="own", **options)


def test_python_and_the_shell_give_the_same_weights_and_figures(folder):
    run = mclc.fit(folder, data={"crops_per_epoch": 64, "zoom": 0.2}, trainer={"max_epochs": 2}, seed_everything=3)
    flags = "--data.crops_per_epoch 64 --data.zoom 0.2 --trainer.max_epochs 2 --seed_everything 3"
    shell("fit", folder, *flags.split(), "--trainer.default_root_dir", "shell")
    assert run == checkpoint_in().parents[1]
    torch.testing.assert_close(weights(checkpoint_in()), weights(checkpoint_in("shell")), rtol=0, atol=0)
    shell("test", "--ckpt_path", run, "--threshold", 0.3, "--report", "shell.json")
    assert mclc.test(run, threshold=0.3) == report(run / "test.json") == report("shell.json")
    assert mclc.validate(run)["truth"] == "pseudo masks"


def test_a_runs_config_can_be_given_back_as_keywords(trained):
    config = yaml.safe_load((trained.parents[1] / "config.yaml").read_text())
    config["trainer"] |= {"max_steps": 1, "default_root_dir": "runs"}
    assert yaml.safe_load((mclc.fit(**config) / "config.yaml").read_text()) == config


def test_names_recipes_and_callbacks_are_keywords_too():
    class Counting(Callback):
        steps = 0

        def on_train_batch_end(self, *_):
            self.steps += 1

    data, counting = {"name": "Synthetic", "frames": 8, **DATA}, Counting()
    run = mclc.fit(config=["cpu"], model="acm", data=data, trainer={"max_steps": 2, "callbacks": [counting]})
    assert counting.steps == 2 and mclc.test(run)["model"] == "ACM"
    assert mclc.test(model="TopHat", data={"name": "Synthetic", "frames": 8})["checkpoint"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"epochs": 2}, "epochs"),
        ({"data": {"zoom": "much"}}, "data.zoom"),
        ({"model": "Res"}, "unknown model"),
        ({"config": "slow"}, "no such config"),
    ],
)
def test_a_wrong_keyword_is_a_user_error_that_names_it(folder, options, message):
    with pytest.raises(mclc.UserError, match=message):
        mclc.fit(folder, **options)


def test_ones_own_trainer_follows_the_whole_recipe(trained, folder):
    data = DATA | {"root": str(folder)}
    run = mclc.fit(config="paper", init=trained, data=data | {"resize": None}, detector=WHOLE, trainer=TRAINER)
    seed_everything(0)
    trainer = own_trainer()
    trainer.fit(Detector.from_weights(trained, WHOLE), Folder(**data))
    own = Path(trainer.checkpoint_callback.best_model_path)
    torch.testing.assert_close(weights(own), weights(run / "checkpoints/last.ckpt"), rtol=0, atol=0)
    assert mclc.load_detector(own)(blob()[0]).detections == mclc.load_detector(run)(blob()[0]).detections
    assert mclc.test(own)["f1"] == mclc.test(run)["f1"]


@pytest.mark.parametrize(
    "name", ["averaging", "frozen_statistics", "weight_interpolation", "mining", "evolution", "mining_passes"]
)
def test_each_field_of_a_recipe_counts_under_ones_own_trainer(trained, folder, name):
    def fitted(recipe):
        detector = Detector.from_weights(trained, recipe)
        own_trainer(enable_checkpointing=False).fit(detector, Folder(root=str(folder), **DATA))
        return detector.state_dict()["network.backbone.output.weight"]

    assert name in {field.name for field in fields(mclc.Recipe)}
    assert not torch.equal(fitted(WHOLE), fitted(replace(WHOLE, **{name: type(getattr(WHOLE, name))()})))


def test_a_checkpoint_of_ones_own_trainer_knows_the_networks_options(folder):
    trainer = own_trainer(max_steps=1)
    trainer.fit(Detector(ResUnet((4, 12), motion=True)), Folder(root=str(folder), **DATA))
    assert mclc.load_detector(trainer.checkpoint_callback.best_model_path).uses_motion


def test_a_recipe_that_needs_our_data_says_so():
    batches = DataLoader([(torch.zeros(1, 16, 16), torch.zeros(1, 16, 16))])
    with pytest.raises(mclc.UserError, match="mining"):
        own_trainer().fit(Detector(ResUnet((4, 4)), mclc.Recipe(mining=0.5)), batches)
