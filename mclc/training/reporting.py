"""What a run logs besides numbers: pseudo-mask quality, the Pd-Fa curve, and zoomed targets."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.loggers import WandbLogger
from PIL import Image

from mclc.core.clicks import nearest_pixel
from mclc.core.components import components
from mclc.datamodules.evaluation import Sample
from mclc.files.table import Table
from mclc.frames.masks import write_png
from mclc.frames.pictures import resize_values
from mclc.reports.pictures import FOUND, TILE, TRUE, Bracket, enlarge, overlay, sheet, surroundings, zoomed
from mclc.training.scoring import Scoring

TARGETS_SHOWN = 6


class _Example(NamedTuple):
    id: str
    crop: np.ndarray
    label: np.ndarray
    predicted: np.ndarray
    tiles: list[tuple[np.ndarray, str]]


class Reporter(Callback):
    """Writes into `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._examples: list[_Example] = []

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if quality := trainer.datamodule.quality:  # type: ignore[attr-defined]
            figures = {f"pseudo_masks/{name}": value for name, value in quality.figures().items()}
            for logger in trainer.loggers:
                logger.log_metrics(figures, trainer.global_step)

    def on_validation_batch_end(self, trainer: Trainer, module: Any, scored: Any, sample: Sample, *_: Any) -> None:
        is_wanted = len(self._examples) < TARGETS_SHOWN and module.final_evaluation
        if is_wanted and scored is not None and sample.mask.any():
            self._examples.append(_example(sample, scored.found[module.threshold].parts.mask(sample.shape)))

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        assert isinstance(pl_module, Scoring)
        examples, self._examples = self._examples, []
        if not (pl_module.final_evaluation and trainer.is_global_zero and pl_module.evaluation):
            return
        stage = ("test" if trainer.testing else "val") + pl_module.log_suffix
        by_threshold = {cut: counts.figures() for cut, counts in pl_module.evaluation.by_threshold.items()}
        curve = [[cut, figures["pd"], figures["fa"]] for cut, figures in by_threshold.items()]
        table = Table(["threshold", "pd", "fa"], [list(map(str, row)) for row in curve])
        table.write(self.folder / f"{stage}_curve.csv", or_beside=True)
        if examples:
            tiles = [tile for example in examples for tile in example.tiles]
            write_png(self.folder / f"{stage}_examples.png", sheet(tiles, len(examples[0].tiles)))
        for logger in trainer.loggers:
            if isinstance(logger, WandbLogger):
                logger.log_metrics(_wandb_media(stage, curve, examples), trainer.global_step)

    on_test_batch_end = on_validation_batch_end  # type: ignore[assignment]
    on_test_end = on_validation_end


def _example(sample: Sample, predicted: np.ndarray) -> _Example:
    """The whole frame with every target marked, and a close look at the first."""
    mask = sample.mask > 0
    pixels, targets = resize_values(sample.pixels, mask.shape), components(mask)
    place = surroundings(pixels.shape, nearest_pixel(targets[0].x), nearest_pixel(targets[0].y))
    crop, label, found = pixels[place].copy(), mask[place].copy(), predicted[place].copy()
    brackets = [Bracket(target.box, colour=TRUE, clearance=9) for target in targets]
    whole = Image.fromarray(overlay(pixels, brackets + [Bracket(part.box) for part in components(predicted)[:200]]))
    whole.thumbnail((TILE, TILE))
    tiles = [(np.asarray(whole), sample.id)]
    if sample.truth == "pseudo masks":
        down, across = np.divide(pixels.shape, sample.pixels.shape)
        marks = [
            (int(at.x * across) - place[1].start, int(at.y * down) - place[0].start) for at in sample.labelled.clicks
        ]
        tiles.append((zoomed(crop, clicks=marks), "click"))
    tiles.append((zoomed(crop, [(label, TRUE)]), sample.truth.removesuffix("s")))
    tiles.append((zoomed(crop, [(found, FOUND)]), "prediction"))
    return _Example(sample.id, crop, label, found, tiles)


def _wandb_media(stage: str, curve: list[list[float]], examples: list[_Example]) -> dict[str, Any]:
    import wandb

    def image(example: _Example) -> Any:
        picture = zoomed(example.crop)
        factor = len(picture) // len(example.crop)
        layers = {
            name: {
                "mask_data": enlarge(mask * np.uint8(number), factor),
                "class_labels": {0: "background", number: name},
            }
            for number, (name, mask) in enumerate((("label", example.label), ("prediction", example.predicted)), 1)
        }
        return wandb.Image(picture, masks=layers, caption=example.id)

    table = wandb.Table(columns=["threshold", "pd", "fa"], data=curve)
    media: dict[str, Any] = {f"{stage}/curve": wandb.plot.line(table, "fa", "pd", title=f"Pd against Fa ({stage})")}
    if examples:
        media[f"{stage}/targets"] = list(map(image, examples))
    return media
