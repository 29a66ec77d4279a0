"""Scoring a folder of masks, whatever made them."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from mclc.errors import UserError, raise_problems, require, warn
from mclc.frames.layouts.discovery import masks_in
from mclc.frames.masks import common_cut, load_mask
from mclc.frames.names import FrameNames
from mclc.frames.sources import StoredFrame
from mclc.metrics.counting import count, total
from mclc.reports.figures import warn_if_degenerate


def score_masks(predicted_folder: Path, true_folder: Path) -> dict[str, float]:
    """Each predicted mask against the true one of its name."""
    problems: list[str] = []
    predicted, true = (_masks(folder, problems) for folder in (predicted_folder, true_folder))
    predicted_cut, true_cut = (common_cut(_readable(masks.values())) for masks in (predicted, true))
    if predicted_cut:
        print(f"{predicted_folder} holds probability maps, so all are cut at half of full scale ({predicted_cut:g}).")
    names, counts = FrameNames(true), []
    for id_, stored in predicted.items():
        try:
            matches = names.matches(id_)
            require(len(matches) == 1, f"{stored}: has no true mask of its name in {true_folder}")
            mask = load_mask(stored, cut=predicted_cut).targets
            counts.append(count(mask, *load_mask(true[matches[0]], mask.shape, true_cut)))
        except UserError as error:
            problems.append(str(error))
    raise_problems(str(predicted_folder), problems)
    if unscored := len(true) - len(predicted):
        verb = "has no prediction and is" if unscored == 1 else "have no prediction and are"
        warn(f"{unscored} of the {len(true)} true masks {verb} left out")
    warn_if_degenerate(total(counts), str(predicted_folder), "scored", "Check how the masks were saved")
    return total(counts).figures()


def _masks(folder: Path, problems: list[str]) -> dict[str, StoredFrame]:
    masks = masks_in(folder, problems)
    require(masks, f"found no masks in {folder}")
    return masks


def _readable(masks: Iterable[StoredFrame]) -> Iterator[np.ndarray]:
    for mask in masks:
        with suppress(UserError):  # scoring reports it
            yield mask.decode()
