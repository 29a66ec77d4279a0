"""mclc score"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from mclc.cli.options import Options
from mclc.errors import UserError, raise_problems, require, warn
from mclc.io.layouts.discovery import masks_in
from mclc.io.masks import common_cut, load_mask
from mclc.io.names import FrameNames
from mclc.io.sources import StoredFrame
from mclc.metrics.counting import count, total
from mclc.reports.figures import table, warn_if_degenerate, write_report


def main(argv: Sequence[str]) -> None:
    """Score each predicted mask against the true one of its name."""
    options = Options("score", argv)
    parser = options.parser()
    parser.add_argument("predicted", type=str, nargs="?", help="Folder of predicted masks or probability maps.")
    parser.add_argument("true", type=str, nargs="?", help="Folder of true masks with the same names.")
    config = options.parse(parser)
    require(config.predicted and config.true, "give two folders: mclc score PREDICTED_DIR TRUE_DIR")
    problems: list[str] = []
    predicted, true = (_masks(Path(folder), problems) for folder in (config.predicted, config.true))
    predicted_cut, true_cut = (common_cut(_readable(masks.values())) for masks in (predicted, true))
    if predicted_cut:
        print(f"{config.predicted} holds probability maps, so all are cut at half of full scale ({predicted_cut:g}).")
    names, counts = FrameNames(true), []
    for id_, stored in predicted.items():
        try:
            matches = names.matches(id_)
            require(len(matches) == 1, f"{stored}: has no true mask of its name in {config.true}")
            mask = load_mask(stored, cut=predicted_cut).targets
            counts.append(count(mask, *load_mask(true[matches[0]], mask.shape, true_cut)))
        except UserError as error:
            problems.append(str(error))
    raise_problems(config.predicted, problems)
    if unscored := len(true) - len(predicted):
        verb = "has no prediction and is" if unscored == 1 else "have no prediction and are"
        warn(f"{unscored} of the {len(true)} true masks {verb} left out")
    figures = total(counts).figures()
    print(table(figures))
    warn_if_degenerate(total(counts), config.predicted, "scored", "Check how the masks were saved")
    if config.report:
        write_report(Path(config.report), figures)


def _masks(folder: Path, problems: list[str]) -> dict[str, StoredFrame]:
    masks = masks_in(folder, problems)
    require(masks, f"found no masks in {folder}")
    return masks


def _readable(masks: Iterable[StoredFrame]) -> Iterator[np.ndarray]:
    for mask in masks:
        with suppress(UserError):  # scoring reports it
            yield mask.decode()
