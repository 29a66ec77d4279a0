"""Scoring a detector on the test or validation frames, and writing its reports."""

import hashlib
import re
from pathlib import Path
from typing import Any, NamedTuple

from mclc.api.lightning import Application, plain_interruptions
from mclc.checkpoints.run import Run
from mclc.config.arguments import Arguments
from mclc.config.files import flatten
from mclc.errors import UserError, require, warn
from mclc.metrics.evaluation import Evaluation
from mclc.metrics.identities import identity_figures
from mclc.models.network import needs_training
from mclc.reports.figures import further_figures, table, warn_if_degenerate, write_report
from mclc.reports.naming import Naming, matrix
from mclc.reports.page import write_page
from mclc.training.class_log import ClassLog
from mclc.training.mistake_log import MistakeLog
from mclc.training.module import Detector
from mclc.training.rank_log import RankLog
from mclc.training.reporting import Reporter
from mclc.training.wandb_run import wandb_logging
from mclc.wording import as_text, counted, printable, some_of

_IDENTITY_FIGURES = {"IDF1": "idf1", "HOTA": "hota", "on one track": "identity_recall"}


class Outcome(NamedTuple):
    """What a test or validation has written."""

    report: dict[str, Any]
    run: Run
    page: Path
    can_train_on_more: bool  # whether the test frames were set aside by mclc, from the run's own data


def test(ckpt_path: str | Path | None = None, **options: Any) -> dict[str, Any]:
    """Score a detector on the test split, as `mclc test` does.

    Args:
        ckpt_path: A run, a checkpoint or "starter". Leave it out for a `model` that needs no training.
        options: The keys of config.yaml, and `threshold`, `track` and `report`.

    Returns:
        What test.json holds. Of several processes, only the first gets it.

    Raises:
        UserError: An option, the checkpoint or the data is at fault.
    """
    return _report_of("test", ckpt_path, options)


def validate(ckpt_path: str | Path | None = None, **options: Any) -> dict[str, Any]:
    """As `test`, on the frames that were held out of training."""
    return _report_of("validate", ckpt_path, options)


def _report_of(stage: str, ckpt_path: str | Path | None, options: dict[str, Any]) -> dict[str, Any]:
    if ckpt_path:
        options = options | {"ckpt_path": ckpt_path}
    outcome = evaluate(Arguments(stage, keywords=flatten(options)))
    return outcome.report if outcome else {}


def evaluate(arguments: Arguments) -> Outcome | None:
    """None in all processes but the first."""
    has_detector = arguments.value("ckpt_path", "model", "model.name") or arguments.given.keys() & {
        "help-all",
        "print_config",
    }
    require(has_detector, "give --ckpt_path: a run folder, a checkpoint, or starter")
    app, stage = Application(arguments), arguments.command
    model, data, config, start = app.model, app.datamodule, app.config, app.start
    require(0 <= config.threshold <= 1, "--threshold must be between 0 and 1")
    is_untrained = isinstance(model, Detector) and needs_training(model.network) and not start.checkpoint
    require(not is_untrained, f"{config.model.name} needs --ckpt_path, a checkpoint from mclc fit")
    data.splits.check(stage)
    run, log, classes, ranks = app.choose_run(), MistakeLog(data.dataset), ClassLog(data.dataset), RankLog()
    model.threshold, model.track = config.threshold, config.track
    model.log_suffix = _suffix(app) + "-tracked" * config.track
    trainer = app.make_trainer(run, [Reporter(run.folder), log, classes, ranks])
    settings = None if start.checkpoint else app.settings()
    with plain_interruptions(), wandb_logging(trainer, run, settings, config.trainer.logger is not False):
        getattr(trainer, stage)(model, datamodule=data, verbose=False)
        if not trainer.is_global_zero:
            return None
        if not (model.evaluation and model.evaluation.frames):
            raise UserError("no frame was scored; check the --trainer.limit options")
        report, page = _report(app, run, model.evaluation, log, classes.naming, ranks)
    is_own_split = stage == "test" and not data.dataset.split.is_given and run.config.exists() and not _suffix(app)
    if is_own_split and start.checkpoint and "trained_on" not in start.checkpoint:
        warn("this older checkpoint does not list its training frames. If labels were added since, some may be tested")
    return Outcome(report, run, page, is_own_split)


def _suffix(app: Application) -> str:
    """What keeps the files of a test on other data apart: the set's name, and its folder's if one was given."""
    dataset = app.datamodule.dataset
    if app.start.is_starter or not app.start.is_other_data(dataset):
        return ""
    given = [dataset.root, *(getattr(dataset, "also", None) or ())]
    roots = [Path(root).expanduser().resolve() for root in given if root]
    if not roots:
        return f"-{dataset.name}"
    name = re.sub(r"[^\w.-]+", "_", roots[0].name)[:40]
    return f"-{dataset.name}-{name}-{hashlib.sha256(repr(roots).encode()).hexdigest()[:6]}"


def _report(
    app: Application, run: Run, evaluation: Evaluation, log: MistakeLog, naming: Naming | None, ranks: RankLog
) -> tuple[dict[str, Any], Path]:
    """Print the figures and write the files. Returns the report and the page."""
    config, dataset, stage, suffix = app.config, app.datamodule.dataset, app.command, app.model.log_suffix
    size = config.data.resize
    protocol = f"resized to {size}x{size}" if size else "at native size"
    cut = f", above {config.threshold}" if config.threshold != 0.5 else ""
    heading = f"{config.model.name}, {protocol}{cut}{', tracked' * config.track}, against {evaluation.truth}"
    seen = app.datamodule.splits.among(list(evaluation.frames), getattr(app.model, "trained_on", set()))
    heading += f", {counted(len(seen), 'training frame')} included" if seen else ""
    parted = evaluation.parts(dataset.clip_of) | evaluation.parts(dataset.part_of)
    parts = {name: part.figures for name, part in parted.items() if name}
    print(f"{dataset.describe()}\n{heading}:\n{table(evaluation.figures, parts)}")
    print(further_figures(evaluation.figures | ranks.figures))
    ranks.write_curves(run.folder, ("test" if stage == "test" else "val") + suffix)
    identities = identity_figures(log.tracked) if config.track else {}
    if config.track:
        print(_describe_tracks(identities))
    if naming:
        print(as_text([list(map(printable, row)) for row in matrix(naming.confusion)], labels=1))
        print(f"Mean recall of the classes: {100 * naming.confusion.mean_recall:.1f} %.")
    if blind := [name for name, figures in parts.items() if figures["targets"] and not figures["pd"]]:
        warn(f"no target at all was found in {some_of(blind)}")
    advice = "Check its training, --threshold and --data.black_hot"
    warn_if_degenerate(evaluation.counts(), "the detector", "test" if stage == "test" else "validation", advice)
    report: dict[str, Any] = (
        evaluation.figures | ranks.figures | identities | (naming.confusion.figures if naming else {})
    )
    report |= {"model": config.model.name, "data": config.data.name, "truth": evaluation.truth, "resize": size}
    report |= {"threshold": config.threshold, "tracked": config.track, "training_frames": len(seen)}
    report |= {"checkpoint": config.ckpt_path and app.start.name}
    report |= {f"{name}/{key}": value for name, figures in parts.items() for key, value in figures.items()}
    if dataset.annotations:
        clicks = (click for id_ in evaluation.frames for click in dataset.annotations.frames.get(id_, ()))
        report["corrected_targets"] = sum(bool(click.outline) for click in clicks)
    for path in filter(None, (run.folder / f"{stage}{suffix}.json", config.report)):
        write_report(Path(path), report)
    prefix = "" if stage == "test" else f"{stage}-"
    names = {id_: dataset.layout.images[id_].name(id_) for id_ in evaluation.frames}
    log.mistakes.write_table(run.folder / f"{prefix}mistakes{suffix}.csv", names)
    page = run.folder / f"{prefix}report{suffix}.html"
    write_page(page, heading, dataset.describe(), evaluation, parts, log.mistakes, names, stage == "test", naming)
    return report, page


def _describe_tracks(figures: dict[str, float]) -> str:
    false = (
        f"{counted(int(figures['false_tracks']), 'false track')}, or {figures['false_tracks_per_hour']:.0f} an hour."
    )
    if "idf1" not in figures:
        return f"{false} IDF1 and HOTA are not given: that takes labels with track numbers."
    shares = ", ".join(f"{name} {100 * figures[key]:.1f} %" for name, key in _IDENTITY_FIGURES.items())
    switches = counted(int(figures["identity_switches"]), "identity switch", "identity switches")
    return f"{shares}; {switches}, {counted(int(figures['fragments']), 'fragment')}; {false}"
