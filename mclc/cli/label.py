"""mclc label"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mclc.cli.data import build_labels, data_options
from mclc.cli.output import add_output, claim, make_folder
from mclc.datasets.base import SplitName
from mclc.errors import require
from mclc.io.index import OUTPUT_MARK
from mclc.io.masks import write_mask, write_png
from mclc.labels.quality import Quality
from mclc.labels.worst import WorstTargets
from mclc.pseudo.labeller import probability_map
from mclc.reports.figures import table, write_report


def main(argv: Sequence[str]) -> None:
    options, parser = data_options("label", argv)
    add_output(parser, "Folder for masks/, report.json and worst.png.")
    parser.add_argument("--split", type=SplitName | None, help="By default train, and all for a Folder.")
    parser.add_argument(
        "--probabilities",
        type=bool,
        default=False,
        nargs="?",
        const=True,
        help="Also write the probability maps, as 0..255.",
    )
    parser.add_argument("--threads", type=int | None, help="By default one for each core.")
    config = options.parse(parser, needed=["data", "out"])
    labels, out = build_labels(options, config), Path(config.out)
    dataset = labels.dataset
    split = config.split or dataset.split_to_label
    require(config.threads is None or config.threads > 0, "--threads must be 1 or more")
    dataset.fetch()
    dataset.check(split)
    print(dataset.describe())
    ids = labels.ids(split)
    require(
        out.resolve() != dataset.layout.root.resolve(),
        "--out is the data set's own folder, where pseudo masks would pass for true ones",
    )
    folders = ["masks", "probabilities"] if config.probabilities else ["masks"]
    files = [
        out / "report.json",
        out / "worst.png",
        *(out / folder / f"{id_}.png" for folder in folders for id_ in ids),
    ]
    claim(
        files, config.overwrite or _unfinished(out), [*dataset.layout.images.values(), *dataset.layout.masks.values()]
    )
    make_folder(out)

    quality, worst = Quality(labels), WorstTargets()
    for frame in labels.stream(ids, config.threads, use_cache=not config.probabilities):
        worst.add(frame, quality.add(frame))
        write_mask(out / "masks" / f"{frame.id}.png", frame.result.mask)
        if config.probabilities:
            probability = probability_map(frame.targets, frame.pixels.shape) if frame.targets else frame.result.mask
            write_png(out / "probabilities" / f"{frame.id}.png", np.rint(probability * 255.0).astype(np.uint8))
    if (sheet := worst.sheet()) is not None:
        write_png(out / "worst.png", sheet)
    described = {"data": dataset.name, "split": split, "labeller": type(labels.labeller).__name__}
    write_report(out / "report.json", described | quality.figures() | {"doubtful": quality.doubtful})
    print(f"{quality.summary()}\n{table(quality.figures())}\nMasks and report.json are in {out}")


def _unfinished(out: Path) -> bool:
    """A killed run left our mark but no report; running it again needs no permission."""
    return (out / OUTPUT_MARK).exists() and not any((out / name).exists() for name in ("report.json", "detections.csv"))
