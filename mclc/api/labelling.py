"""Writing a data set's pseudo masks, with a report on their quality."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mclc import checkpoints
from mclc.checkpoints.run import locate
from mclc.datasets.base import SplitName
from mclc.errors import require, warn
from mclc.files.output import OUTPUT_MARK, claim, make_folder
from mclc.frames.masks import write_mask, write_png, write_probability
from mclc.pseudo.labeller import probability_map
from mclc.reports.figures import write_report
from mclc.supervision.evolution import VOTE, evolve, views_of
from mclc.supervision.labels import Labelled, Labels
from mclc.supervision.quality import Quality
from mclc.supervision.worst import WorstTargets


def write_pseudo_masks(
    labels: Labels,
    split: SplitName,
    out: Path,
    detector: str | None,
    probabilities: bool,
    overwrite: bool,
    threads: int | None,
) -> Quality:
    """With a `detector`, its view of each target is blended in, as label evolution does."""
    require(threads is None or threads > 0, "--threads must be 1 or more")
    dataset, ids = labels.dataset, labels.ids(split)
    evolved = _evolver(checkpoints.load(locate(detector)), labels) if detector else None
    require(
        out.resolve() != dataset.layout.root.resolve(),
        "--out is the data set's own folder, where pseudo masks would pass for true ones",
    )
    folders = ["masks", "probabilities"] if probabilities else ["masks"]
    pictures = [out / folder / f"{id_}.png" for folder in folders for id_ in ids]
    inputs = (stored.path for stored in (*dataset.layout.images.values(), *dataset.layout.masks.values()))
    claim([out / "report.json", out / "worst.png", *pictures], overwrite or _unfinished(out), inputs)
    make_folder(out)

    quality, worst = Quality(labels), WorstTargets()
    for frame in labels.stream(ids, threads, use_cache=not (probabilities or evolved)):
        if evolved:
            frame.entry = frame.result._replace(mask=evolved(frame))
        worst.add(frame, quality.add(frame))
        write_mask(out / "masks" / f"{frame.id}.png", frame.mask)
        if probabilities:
            probability = probability_map(frame.targets, frame.pixels.shape) if frame.targets else frame.mask
            write_probability(out / "probabilities" / f"{frame.id}.png", probability)
    if (sheet := worst.sheet()) is not None:
        write_png(out / "worst.png", sheet)
    described = {
        "data": dataset.name,
        "split": split,
        "labeller": type(labels.labeller).__name__,
        "evolved_by": detector,
    }
    write_report(out / "report.json", described | quality.figures() | {"doubtful": quality.doubtful})
    if not quality.targets:
        warn("no frame has a target. If the labels come from an export, it has probably lost its points")
    return quality


def _evolver(checkpoint: dict[str, Any], labels: Labels) -> Callable[[Labelled], np.ndarray]:
    from mclc.motion.history import Frame
    from mclc.motion.sequences import Reader
    from mclc.pipeline.network import from_checkpoint
    from mclc.pipeline.preprocessing import network_input

    predictor = from_checkpoint(checkpoint)
    require(not labels.labeller.needs_true_masks, "true masks do not evolve; choose another --data.labeller")
    require(not predictor.input_size, "a run with --data.resize does not evolve its labels")
    vote = checkpoint[checkpoints.KEY]["config"]["detector"].get("evolution") or VOTE

    reader = Reader(labels.dataset.sequence_of, labels.dataset.picture)

    def evolved(labelled: Labelled) -> np.ndarray:
        pixels = labelled.pixels
        frame = reader.frame(labelled.id) if predictor.uses_motion else Frame(pixels)
        differences, levels = frame.differences(), predictor.preprocessing.levels(pixels)

        def image_of(place: tuple[slice, slice]) -> Any:
            return network_input(pixels[place], differences.channels(place) if differences else None, levels)

        return evolve(labelled.targets, pixels.shape, views_of(predictor, image_of), vote)

    return evolved


def _unfinished(out: Path) -> bool:
    """A killed run left our mark but no report; running it again needs no permission."""
    return (out / OUTPUT_MARK).exists() and not any((out / name).exists() for name in ("report.json", "detections.csv"))
