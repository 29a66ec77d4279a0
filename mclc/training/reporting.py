"""What a run logs besides numbers: pseudo-mask quality, the Pd-Fa curve, and zoomed targets."""

from pathlib import Path
from typing import Any

import numpy as np
from lightning import Callback, Trainer
from lightning.pytorch.loggers import WandbLogger
from PIL import Image

from mclc.datamodules.evaluation import Sample
from mclc.io.clicks import nearest_pixel
from mclc.io.components import components
from mclc.io.masks import write_png
from mclc.io.table import Table
from mclc.reports.pictures import FOUND, TILE, TRUE, enlarge, overlay, sheet, surroundings, zoomed

TARGETS_SHOWN = 6


class Reporter(Callback):
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._tiles: list[tuple[np.ndarray, str]] = []
        self._crops: list[tuple[str, np.ndarray, np.ndarray, np.ndarray]] = []

    def on_train_start(self, trainer: Any, pl_module: Any) -> None:
        if quality := trainer.datamodule.quality:
            for logger in trainer.loggers:
                logger.log_metrics(
                    {f"pseudo_masks/{name}": value for name, value in quality.figures().items()}, trainer.global_step
                )

    def on_validation_batch_end(self, trainer: Any, pl_module: Any, outputs: Any, batch: Sample, *indices: Any) -> None:
        if (
            outputs is None
            or len(self._crops) >= TARGETS_SHOWN
            or not (pl_module.final_evaluation and batch.mask.any())
        ):
            return
        pixels = pl_module.preprocessing(batch.pixels)[0, 0].numpy() if pl_module.preprocessing.resize else batch.pixels
        truth, target = trainer.datamodule.truth(trainer.state.fn), components(batch.mask)[0]
        place = surroundings(pixels.shape, nearest_pixel(target.x), nearest_pixel(target.y))
        crop, label, predicted = pixels[place].copy(), batch.mask[place].copy(), outputs[place] > 0.5
        whole = Image.fromarray(overlay(pixels, [target.box]))
        whole.thumbnail((TILE, TILE))
        self._tiles.append((np.asarray(whole), batch.id))
        if not trainer.testing:
            clicks = trainer.datamodule.labels.get(batch.id).clicks
            down, across = np.divide(pixels.shape, batch.pixels.shape)
            marks = [(int(click.x * across) - place[1].start, int(click.y * down) - place[0].start) for click in clicks]
            self._tiles.append((zoomed(crop, clicks=marks), "click"))
        self._tiles += [
            (zoomed(crop, [(label, TRUE)]), truth.removesuffix("s")),
            (zoomed(crop, [(predicted, FOUND)]), "prediction"),
        ]
        self._crops.append((batch.id, crop, label, predicted))

    def on_validation_end(self, trainer: Trainer, pl_module: Any) -> None:
        if pl_module.final_evaluation and trainer.is_global_zero:
            stage = ("test" if trainer.testing else "val") + pl_module.log_suffix
            curve = [list(point.values()) for point in pl_module.curve]
            Table(["threshold", "pd", "fa"], [list(map(str, row)) for row in curve]).write(
                self.folder / f"{stage}_curve.csv"
            )
            if self._crops:
                write_png(
                    self.folder / f"{stage}_examples.png", sheet(self._tiles, len(self._tiles) // len(self._crops))
                )
            for logger in trainer.loggers:
                if isinstance(logger, WandbLogger):
                    logger.log_metrics(self._wandb_media(stage, curve), trainer.global_step)
        self._tiles, self._crops = [], []

    on_test_batch_end = on_validation_batch_end  # type: ignore[assignment]
    on_test_end = on_validation_end

    def _wandb_media(self, stage: str, curve: list[list[float]]) -> dict[str, Any]:
        import wandb

        images = []
        for id_, crop, label, predicted in self._crops:
            picture = zoomed(crop)
            layers = {
                name: {
                    "mask_data": enlarge(mask * np.uint8(number), len(picture) // len(mask)),
                    "class_labels": {0: "background", number: name},
                }
                for number, (name, mask) in enumerate((("label", label), ("prediction", predicted)), 1)
            }
            images.append(wandb.Image(picture, masks=layers, caption=id_))
        table = wandb.Table(columns=["threshold", "pd", "fa"], data=curve)
        return {f"{stage}/curve": wandb.plot.line(table, "fa", "pd", title=f"Pd against Fa ({stage})")} | (
            {f"{stage}/targets": images} if images else {}
        )
