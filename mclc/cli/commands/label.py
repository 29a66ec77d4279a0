"""mclc label"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jsonargparse import Namespace

from mclc import checkpoints
from mclc.checkpoints.run import locate
from mclc.cli.data import build_labels, data_options, expand_folders
from mclc.cli.options import from_configs, last_given, peek
from mclc.cli.output import claim, make_folder
from mclc.cli.restoring import stored_options
from mclc.datasets.summary import summarise
from mclc.errors import require, warn
from mclc.io.masks import write_mask, write_png, write_probability
from mclc.io.tree import OUTPUT_MARK
from mclc.pseudo.labeller import probability_map
from mclc.reports.figures import table, write_report
from mclc.supervision.evolution import VOTE, evolve
from mclc.supervision.labels import Labelled, Labels
from mclc.supervision.quality import Quality
from mclc.supervision.worst import WorstTargets


def main(argv: Sequence[str]) -> None:
    """Say what was understood of the data, then write its pseudo masks."""
    argv = expand_folders("label", argv, "--data.labeller", "Learned")
    checkpoint = _checkpoint(argv)
    stored = checkpoint and stored_options(checkpoint, False, last_given(argv, "data.root"))
    options, parser = data_options("label", argv, stored=stored)
    config = options.parse(parser, needed=["data"])
    require(config.out or config.dry_run, "give --out, or --dry_run (see mclc label --help)")
    require(config.threads is None or config.threads > 0, "--threads must be 1 or more")
    labels = build_labels(options, config)
    dataset = labels.dataset
    split = config.split or dataset.split_to_label
    dataset.fetch()
    dataset.check(split)
    print(summarise(dataset))
    if not config.dry_run:
        _write(labels, split, config, _evolver(checkpoint, labels) if checkpoint else None)


def _checkpoint(argv: Sequence[str]) -> dict[str, Any] | None:
    """That of a training config is a run to resume, and means nothing here."""
    is_training_config = any(key.startswith(("trainer", "detector")) for layer in from_configs(argv) for key in layer)
    name = last_given(argv, "ckpt_path")
    if not name or (is_training_config and not peek(argv, "ckpt_path")[0]["ckpt_path"]):
        return None
    return checkpoints.load(locate(str(name)))


def _evolver(checkpoint: dict[str, Any], labels: Labels) -> Callable[[Labelled], np.ndarray]:
    from mclc.inference.network import from_checkpoint
    from mclc.inference.preprocessing import network_input
    from mclc.motion.history import Frame
    from mclc.motion.sequences import Reader

    predictor = from_checkpoint(checkpoint)
    predictor.network.flip_averaging = False  # `from_all_sides` does that
    require(not labels.labeller.needs_true_masks, "true masks do not evolve; choose another --data.labeller")
    vote = checkpoint[checkpoints.KEY]["config"]["detector"].get("evolution") or VOTE

    reader = Reader(labels.dataset.sequence_of, labels.dataset.frame)

    def evolved(labelled: Labelled) -> np.ndarray:
        pixels = labelled.pixels
        frame = reader.frame(labelled.id) if predictor.uses_motion else Frame(pixels)
        if predictor.preprocessing.resize:
            return evolve(labelled.targets, pixels.shape, predictor.at_own_size(frame).__getitem__, vote)
        motion, levels = frame.motion(), predictor.preprocessing.levels(pixels)

        def look(place: tuple[slice, slice]) -> np.ndarray:
            return predictor.from_all_sides(network_input(pixels, motion, levels, place))

        return evolve(labelled.targets, pixels.shape, look, vote)

    return evolved


def _write(labels: Labels, split: Any, config: Namespace, evolved: Callable[[Labelled], np.ndarray] | None) -> None:
    dataset, ids, out = labels.dataset, labels.ids(split), Path(config.out)
    require(
        out.resolve() != dataset.layout.root.resolve(),
        "--out is the data set's own folder, where pseudo masks would pass for true ones",
    )
    folders = ["masks", "probabilities"] if config.probabilities else ["masks"]
    pictures = [out / folder / f"{id_}.png" for folder in folders for id_ in ids]
    inputs = (stored.path for stored in (*dataset.layout.images.values(), *dataset.layout.masks.values()))
    claim([out / "report.json", out / "worst.png", *pictures], config.overwrite or _unfinished(out), inputs)
    make_folder(out)

    quality, worst = Quality(labels), WorstTargets()
    for frame in labels.stream(ids, config.threads, use_cache=not (config.probabilities or evolved)):
        if evolved:
            frame.entry = frame.result._replace(mask=evolved(frame))
        worst.add(frame, quality.add(frame))
        write_mask(out / "masks" / f"{frame.id}.png", frame.mask)
        if config.probabilities:
            probability = probability_map(frame.targets, frame.pixels.shape) if frame.targets else frame.mask
            write_probability(out / "probabilities" / f"{frame.id}.png", probability)
    if (sheet := worst.sheet()) is not None:
        write_png(out / "worst.png", sheet)
    described = {
        "data": dataset.name,
        "split": split,
        "labeller": type(labels.labeller).__name__,
        "evolved_by": config.ckpt_path if evolved else None,
    }
    write_report(out / "report.json", described | quality.figures() | {"doubtful": quality.doubtful})
    print(f"{quality.summary()}\n{table(quality.figures())}\nMasks and report.json are in {out}")
    if not quality.targets:
        warn("no frame has a target. If the labels come from an export, it has probably lost its points")


def _unfinished(out: Path) -> bool:
    """A killed run left our mark but no report; running it again needs no permission."""
    return (out / OUTPUT_MARK).exists() and not any((out / name).exists() for name in ("report.json", "detections.csv"))
