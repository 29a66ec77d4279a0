"""Training: a new run, a resumed one, or fine-tuning."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml
from lightning import Trainer

from mclc import checkpoints
from mclc.api.lightning import Application, plain_interruptions
from mclc.api.teaching import teach_classes
from mclc.checkpoints.run import AUTO, SHIPPED, Run, locate
from mclc.config.arguments import Arguments
from mclc.config.files import QUICK, flatten
from mclc.datamodules.base import DataModule
from mclc.datasets.summary import summarise
from mclc.errors import UserError, require, warn
from mclc.files.atomic import copy_file, write_text
from mclc.metrics.evidence import LEAST_TARGETS, suggest_threshold
from mclc.models.network import needs_training
from mclc.reports.figures import table, warn_if_degenerate
from mclc.support.hardware import is_out_of_memory
from mclc.support.memory import keep_freed_memory
from mclc.training.module import Detector
from mclc.training.reporting import Reporter
from mclc.training.saving import KeepLastAndBest
from mclc.training.wandb_run import wandb_logging
from mclc.wording import command, counted


def fit(*folders: str | Path, **options: Any) -> Path:
    """Train a detector, as `mclc fit` does.

    Args:
        folders: Your own frames with their clicks. They bring the quick recipe.
        options: The keys of config.yaml, and `config`: a recipe, a file, or a list of them.

    Returns:
        The run's folder. A dry run does not make it.

    Raises:
        UserError: An option or the data is at fault.
    """
    return train(Arguments("fit", [*map(str, folders)], keywords=flatten(options)))[0].folder


def train(arguments: Arguments) -> tuple[Run, bool]:
    """The run, and whether this process has trained it just now."""
    require(arguments.positionals or arguments.given, "give a folder of frames, as in: mclc fit frames")
    tag, arguments = _job_tag(arguments), arguments.with_folders({"config": "quick"})
    arguments, app = _with_recipe(arguments)
    if "SLURM_RESTART_COUNT" in os.environ and (own := max(app.root.glob(f"*-{tag}/*/last.ckpt"), default=None)):
        app = Application(_starting_from(arguments, ckpt_path=own))
    name, limits = app.config.model.name, app.config.trainer
    require(
        isinstance(app.model, Detector) and needs_training(app.model.network),
        f"{name} has nothing to train. Score it with: mclc test --model {name} --data ...",
    )
    start, dataset = app.start, app.datamodule.dataset
    is_finished = start.is_finished(limits.max_epochs, limits.max_steps)
    if start.has_weights and (start.is_other_data(dataset) or (is_finished and start.has_another_root(dataset))):
        print(f"{start.path} was trained on other data, so it is fine-tuned in a new run, as with --init.")
        app = Application(_starting_from(arguments, init=start.path))
    elif is_finished:
        _say_finished(app)
        if start.path and (own_run := Run.holding(start.path, "")):
            teach_classes(own_run, dataset, app.config.seed_everything)  # if the run was stopped just before that
        return app.choose_run(), False
    app.datamodule.splits.check("fit", decode=not app.config.dry_run)
    app.choose_starter()
    run = app.choose_run(tag)
    if app.config.dry_run:
        print(f"{summarise(app.datamodule.dataset)}\n{app.datamodule.splits.describe()}")
        return run, False
    return _train(app, run) if app.datamodule.splits.has_background else _teach_only(app, run)


def _with_recipe(arguments: Arguments) -> tuple[Arguments, Application]:
    """The recipe quick goes on as stills or as video, so the frames are looked at first. A starter brings quick."""
    if str(arguments.value("init")) in (AUTO, *SHIPPED) and not arguments.config_names:
        arguments = replace(arguments, flags=[("config", QUICK), *arguments.flags])
    as_video = replace(arguments, quick_means="video")
    has_data = arguments.value("data", "data.name") or arguments.value("init", "ckpt_path", in_configs=False)
    if as_video.layers == arguments.layers or not has_data:
        return arguments, Application(arguments)
    first = Application(replace(arguments, flags=[flag for flag in arguments.flags if flag[0] != "print_config"]))
    first.datamodule.dataset.fetch()
    arguments = as_video if first.learns_motion else replace(arguments, quick_means="stills")
    return arguments, Application(arguments, first.datamodule.dataset)


def _job_tag(arguments: Arguments) -> str | None:
    """The end of a run's name under SLURM. A requeued job finds its own run by it, also if it trains several."""
    job = os.environ.get("SLURM_JOB_ID")
    plain = json.dumps([arguments.positionals, arguments.flags, arguments.keywords], default=_as_text)
    return job and f"{job}-{hashlib.sha256(plain.encode()).hexdigest()[:6]}"


def _as_text(value: object) -> str:
    return str(value) if isinstance(value, Path) else type(value).__name__


def _starting_from(arguments: Arguments, **start: Path | None) -> Arguments:
    flags = [(key, text) for key, text in arguments.flags if key not in ("ckpt_path", "init")]
    keywords = {key: value for key, value in arguments.keywords.items() if key != "init"}
    return replace(arguments, flags=flags, keywords=keywords | {"ckpt_path": None} | start)


def _train(app: Application, run: Run) -> tuple[Run, bool]:
    keep_freed_memory()
    model, data, settings = app.model, app.datamodule, app.settings()
    record = checkpoints.record(settings, run.id, data.dataset.fingerprint())
    given = app.config.trainer
    has_callbacks = given.callbacks or "trainer.callbacks" in app.options.objects  # they may watch every validation
    paces_validation = given.check_val_every_n_epoch == 1 and not (given.val_check_interval or has_callbacks)
    saver = KeepLastAndBest(run, record, app.config.checkpoint_seconds, paces_validation)
    trainer = app.make_trainer(run, [Reporter(run.folder), saver])
    resumed = app.start.checkpoint if app.start.has_weights else None
    if trainer.is_global_zero:
        write_text(run.config, yaml.safe_dump(settings, sort_keys=False, allow_unicode=True))
        saver.begin(resumed)
        print(f"{summarise(data.dataset)}\n{data.splits.describe()}")
        print(f"If this run stops, go on with: {command('mclc', 'fit', '--ckpt_path', run.last)}", flush=True)
    with plain_interruptions(), wandb_logging(trainer, run, settings, enabled=given.logger is not False):
        with _naming_what_to_lower(data):
            trainer.fit(model, datamodule=data, ckpt_path=app.start.path if resumed else None, weights_only=True)
        require(trainer.global_step, "nothing was trained; check --trainer.max_epochs and --trainer.max_steps")
        if saver.validated_step != trainer.global_step and trainer.limit_val_batches:
            trainer.validate(model, datamodule=data, verbose=False)
        if trainer.is_global_zero:
            _sum_up(app, trainer, run)
            teach_classes(run, data.dataset, app.config.seed_everything, trainer.strategy.root_device)
    return trainer.strategy.broadcast(run), trainer.is_global_zero


def _teach_only(app: Application, run: Run) -> tuple[Run, bool]:
    """The starting weights with the labels' classes, for tracks that were named in frames which are not complete."""
    settings, dataset = app.settings(), app.datamodule.dataset
    require(settings.get("init"), "no training frame is complete, so only classes can be learnt. Give --init starter")
    print(f"{summarise(dataset)}\nNo frame is complete, so only the classes are learnt. The detector stays as it is.")
    checkpoint = checkpoints.load(locate(settings["init"])) | checkpoints.record(
        settings, run.id, dataset.fingerprint()
    )
    checkpoint["preprocessing"] |= {
        "black_hot": dataset.black_hot,
        "palette": dataset.palette,
        "ignore": dataset.packed_ignore,
    }
    write_text(run.config, yaml.safe_dump(settings, sort_keys=False, allow_unicode=True))
    checkpoints.save(checkpoint, run.best)
    teach_classes(run, dataset, app.config.seed_everything)
    return run, True


@contextmanager
def _naming_what_to_lower(data: DataModule) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, MemoryError) as error:
        if not is_out_of_memory(error):
            raise
        remedies = [f"lower --data.crop_size from {data.crop_size}", "add --detector.checkpointing true"]
        if data.batch_size > 1:
            remedies.insert(0, f"lower --data.batch_size from {data.batch_size}")
        raise UserError(f"training ran out of memory; {', or '.join(remedies)}") from error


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
