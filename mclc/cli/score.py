"""mclc score"""

import warnings
from collections.abc import Sequence
from pathlib import Path

from mclc.cli.options import Options
from mclc.errors import DataWarning, UserError, raise_problems, require
from mclc.io.index import FrameNames
from mclc.io.layouts import child, index_masks
from mclc.io.masks import read_mask
from mclc.metrics.counting import count, total
from mclc.reports.figures import table, write_report


def main(argv: Sequence[str]) -> None:
    options = Options("score", argv)
    parser = options.parser()
    parser.usage = "%(prog)s PREDICTED_DIR TRUE_DIR [options]"
    parser.add_argument("predicted", type=str, nargs="?", help="Folder of predicted masks.")
    parser.add_argument("true", type=str, nargs="?", help="Folder of true masks with the same names.")
    parser.add_argument("--report", type=str | None, help="Write the figures to this JSON file.")
    config = options.parse(parser)
    require(config.predicted and config.true, "give two folders: mclc score PREDICTED_DIR TRUE_DIR")
    problems: list[str] = []
    predicted, true = (_masks(Path(folder), problems) for folder in (config.predicted, config.true))
    names, counts = FrameNames(true), []
    for id_, path in predicted.items():
        try:
            matches = names.matches(id_)
            require(len(matches) == 1, f"{path}: has no true mask of its name in {config.true}")
            mask = read_mask(path)
            counts.append(count(mask, read_mask(true[matches[0]], mask.shape)))
        except UserError as error:
            problems.append(str(error))
    raise_problems(config.predicted, problems)
    if unscored := len(true) - len(predicted):
        warnings.warn(f"{unscored} of the {len(true)} true masks have no prediction and are left out", DataWarning, 1)
    figures = total(counts).figures()
    print(table(figures))
    if config.report:
        write_report(Path(config.report), figures)


def _masks(folder: Path, problems: list[str]) -> dict[str, Path]:
    require(folder.is_dir(), f"{folder} is not a folder")
    masks = index_masks(child(folder, "masks") or folder, problems)
    require(masks, f"found no masks in {folder}")
    return masks
