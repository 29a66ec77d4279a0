"""mclc fit"""

import json
from collections.abc import Sequence
from typing import Any

import yaml
from lightning import Callback, Trainer

from mclc import checkpoints
from mclc.checkpoints.run import Run
from mclc.cli.data import expand_folders
from mclc.cli.lightning import Application
from mclc.cli.options import peek
from mclc.datasets.summary import summarise
from mclc.errors import require, warn
from mclc.inference.network import NetworkPredictor
from mclc.io.atomic import copy_file, write_text
from mclc.metrics.evidence import LEAST_TARGETS, suggest_threshold
from mclc.models.network import needs_training
from mclc.reports.figures import table, warn_if_degenerate
from mclc.support.hardware import has_fast_bf16
from mclc.support.memory import keep_freed_memory
from mclc.training.averaging import MovingAverage
from mclc.training.module import Detector
from mclc.training.reporting import Reporter
from mclc.training.reviewing import Reviewing
from mclc.training.saving import KeepLastAndBest
from mclc.training.tuning import FrozenStatistics, Prior
from mclc.training.wandb_run import wandb_logging
from mclc.wording import command, counted


def main(argv: Sequence[str]) -> None:
    """Train, resume or fine-tune."""
    argv = expand_folders("fit", argv, "--config", "quick")
    app = Application("fit", argv)
    name, limits = app.config.model.name, app.config.trainer
    require(
        isinstance(app.model, Detector) and needs_training(app.model.network),
        f"{name} has nothing to train. Score it with: mclc test --model {name} --data ...",
    )
    start, dataset = app.start, app.datamodule.dataset
    is_finished = start.is_finished(limits.max_epochs, limits.max_steps)
    if start.has_weights and (start.is_other_data(dataset) or (is_finished and start.has_another_root(dataset))):
        print(f"{start.path} was trained on other data, so it is fine-tuned in a new run, as with --init.")
        app = Application("fit", [*peek(argv, "ckpt_path")[1], "--ckpt_path=null", f"--init={start.path}"])
    elif is_finished:
        _say_finished(app)
        return
    data = app.datamodule
    data.splits.check("fit")
    if app.config.dry_run:
        print(f"{summarise(data.dataset)}\n{data.splits.describe()}")
    else:
        _train(app)


def _train(app: Application) -> None:
    keep_freed_memory()
    model, data, run, settings = app.model, app.datamodule, app.choose_run(), app.settings()
    record = checkpoints.record(settings, run.id, data.dataset.fingerprint())
    given = app.config.trainer
    leaves_pace_to_us = given.check_val_every_n_epoch == 1 and not (given.val_check_interval or given.callbacks)
    saver = KeepLastAndBest(run, record, app.config.checkpoint_seconds, leaves_pace_to_us)
    reporter = Reporter(run.folder, lambda: data.quality)
    trainer = app.make_trainer(run, [*_recipe_callbacks(app), reporter, saver])
    resumed = app.start.checkpoint if app.start.has_weights else None
    if trainer.is_global_zero:
        write_text(run.config, yaml.safe_dump(settings, sort_keys=False, allow_unicode=True))
        saver.begin(resumed)
        print(f"{summarise(data.dataset)}\n{data.splits.describe()}")
        print(f"If this run stops, go on with: {command('mclc', 'fit', '--ckpt_path', run.last)}", flush=True)
    with wandb_logging(trainer, run, settings, enabled=given.logger is not False):
        trainer.fit(model, datamodule=data, ckpt_path=app.start.path if resumed else None, weights_only=True)
        require(trainer.global_step, "nothing was trained; check --trainer.max_epochs and --trainer.max_steps")
        if saver.validated_step != trainer.global_step and trainer.limit_val_batches:
            trainer.validate(model, datamodule=data, verbose=False)
        if not trainer.is_global_zero:
            return
        _sum_up(app, trainer, run)
    print(f"Run folder: {run.folder}\nNext: {command('mclc', 'test', '--ckpt_path', run.best)}")


def _recipe_callbacks(app: Application) -> list[Callback]:
    model, data = app.model, app.datamodule
    assert isinstance(model, Detector)
    recipe = model.recipe
    average = MovingAverage(recipe.averaging) if recipe.averaging else None

    def predictor() -> NetworkPredictor:
        source: Any = average.averaged if average else model
        network = source.network.for_inference().to(model.device)
        network.flip_averaging = False
        preprocessing = data.training_frames.preprocessing
        return NetworkPredictor(network, preprocessing, model.device, bfloat16=has_fast_bf16(model.device))

    callbacks: list[Callback] = [average] if average else []
    if app.config.init and recipe.frozen_statistics:
        callbacks.append(FrozenStatistics())
    if app.config.init and recipe.prior:
        callbacks.append(Prior(recipe.prior, lambda: len(data.splits.train), average))
    if recipe.mining or recipe.evolution:
        callbacks.append(Reviewing(recipe, data.mining, lambda: data.training_frames, predictor))
    return callbacks


def _sum_up(app: Application, trainer: Trainer, run: Run) -> None:
    evaluation = app.model.evaluation
    if evaluation is None:
        return
    print(f"Validation of the last weights, against {evaluation.truth}:\n{table(evaluation.figures)}")
    advice = "Train for longer or with another --seed_everything, or add --detector.cross_entropy 10"
    is_degenerate = warn_if_degenerate(evaluation.counts(), "the run collapsed: it", "validation", advice)
    best_step = _best_record(run).get("step", trainer.global_step)
    if best_step != trainer.global_step:
        warn(f"validation was clearly better at step {best_step}, so best.ckpt is from there")
    elif app.datamodule.splits.validates_on_training_frames:
        print("No threshold is suggested, because no frame was held out. Keep 0.5.")
    elif (threshold := suggest_threshold(evaluation.by_threshold)) is None:
        targets = counted(evaluation.counts().targets, "target")
        print(f"Validation has {targets}, too few to suggest a threshold (it takes {LEAST_TARGETS}). Keep 0.5.")
    elif not is_degenerate:
        print(f"Suggested threshold, from the validation frames: --threshold {threshold}")


def _say_finished(app: Application) -> None:
    path, checkpoint = app.start.path, app.start.checkpoint
    assert path and checkpoint
    run = Run.holding(path, "")
    if run and path.samefile(run.last) and _was_killed_while_saving(run, checkpoint["global_step"]):
        copy_file(run.last, run.best)
    print(
        f"This run is finished, after {counted(checkpoint['global_step'], 'step')}, so nothing was trained.\n"
        "To go on, raise --trainer.max_epochs or --trainer.max_steps. "
        f"To train again on more labels: {command('mclc', 'fit', '--init', path)}"
    )


def _was_killed_while_saving(run: Run, last_step: int) -> bool:
    return not run.best.exists() or _best_record(run).get("last_step", last_step) != last_step


def _best_record(run: Run) -> dict[str, Any]:
    path = run.best.with_suffix(".json")
    return json.loads(path.read_text()) if path.exists() else {}
