"""mclc fit"""

import shlex
import warnings
from collections.abc import Sequence
from pathlib import Path

import yaml

from mclc import checkpoints
from mclc.cli.lightning import Application
from mclc.errors import DataWarning, require
from mclc.io.atomic import write_text
from mclc.models.network import needs_training
from mclc.reports.figures import table
from mclc.training.averaging import MovingAverage
from mclc.training.reporting import Reporter
from mclc.training.saving import KeepLastAndBest


def main(argv: Sequence[str]) -> None:
    app = Application("fit", argv)
    model, data, run, name = app.model, app.datamodule, app.run, app.config.model.name
    require(
        needs_training(model.network),
        f"{name} has nothing to train. Score it with: mclc test --model {name} --data ...",
    )
    data.check("fit")
    settings = app.settings()
    saver = KeepLastAndBest(run, settings)
    averaging = [MovingAverage(model.recipe.averaging)] if model.recipe.averaging else []
    trainer = app.make_trainer([*averaging, Reporter(run.folder), saver])
    resumed = app.checkpoint if app.checkpoint and checkpoints.has_weights(app.checkpoint) else None
    if trainer.is_global_zero:
        write_text(run.config, yaml.safe_dump(settings, sort_keys=False, allow_unicode=True))
        saver.begin(resumed)
        train, val = data.train_and_val_ids
        print(f"{data.dataset.describe()}\nTraining on {len(train)} frames, validating on {len(val)}.")
        print(f"If this run stops, go on with: mclc fit --ckpt_path {_quoted(run.last)}", flush=True)
    with app.logging(trainer, settings):
        trainer.fit(model, datamodule=data, ckpt_path=app.config.ckpt_path if resumed else None, weights_only=True)
        require(trainer.global_step, "nothing was trained; check --trainer.max_epochs and --trainer.max_steps")
        if saver.validated_step != trainer.global_step and trainer.limit_val_batches:
            trainer.validate(model, datamodule=data, verbose=False)
        if not trainer.is_global_zero:
            return
        if model.figures:
            print(f"Validation of the last weights, against {data.truth('validate')}:\n{table(model.figures)}")
        if model.figures and model.predicts_nothing:
            advice = "Train for longer or with another --seed_everything, or add --detector.cross_entropy 10"
            warnings.warn(
                f"the run collapsed: it predicts empty masks on every validation frame. {advice}", DataWarning, 1
            )
    print(f"Run folder: {run.folder}\nNext: mclc test --ckpt_path {_quoted(run.best)}")


def _quoted(path: Path) -> str:
    return shlex.quote(str(path))
