"""What the page shows of a frame: its pixels, the outline of each click, and the detector's proposals."""

import gc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np

from mclc.annotate.store import ClickStore
from mclc.datasets.base import Dataset
from mclc.io.clicks import Click, nearest_pixel
from mclc.io.frames import read_frame
from mclc.pseudo.labeller import Labeller

MOST_PROPOSALS = 100


class Session:
    """The first of `labellers` is the default. `detector` takes a frame as read and gives a Prediction."""

    def __init__(
        self,
        dataset: Dataset,
        labellers: list[Labeller],
        seed: int = 0,
        detector: Callable[[np.ndarray], Any] | None = None,
    ) -> None:
        self.dataset, self.seed, self.detector = dataset, seed, detector
        self.labellers = {type(labeller).__name__: labeller for labeller in labellers}
        self.store = ClickStore(dataset.layout)
        self.pixels = lru_cache(maxsize=3)(dataset.frame)
        # PyTorch sets itself up afresh in each new thread, and every request comes in one.
        self._worker = ThreadPoolExecutor(1)
        self._outline = lru_cache(maxsize=4096)(self._grow)

    def warm_up(self) -> None:
        """Do now what the first click would otherwise wait for."""
        for labeller in self.labellers.values():
            self._worker.submit(labeller.warm_up).result()
        gc.freeze()  # a collection that walks all of PyTorch's objects would stall a click for 0.3 s

    def state(self, id_: str, labeller: str) -> dict[str, Any]:
        clicks = self.store.clicks(id_)
        return {
            "labelled": clicks is not None,
            "targets": [self._outline(id_, click, labeller) for click in clicks or ()],
        }

    def proposals(self, id_: str) -> list[dict[str, Any]]:
        if self.detector is None:
            return []
        found = self.detector(read_frame(self.dataset.layout.images[id_])).detections
        return [
            {"x": nearest_pixel(each.x), "y": nearest_pixel(each.y), "box": each.box, "confidence": each.confidence}
            for each in sorted(found, key=lambda each: -each.confidence)[:MOST_PROPOSALS]
        ]

    def _grow(self, id_: str, click: Click, labeller: str) -> dict[str, Any]:
        pixels = self.pixels(id_)
        if fault := click.fault(pixels.shape):
            return {"click": asdict(click), "pixels": [], "doubts": [fault]}
        target = self._worker.submit(self.labellers[labeller].targets, pixels, [click], self.seed).result()[0]
        places = np.argwhere(target.mask)[:, ::-1] + (target.window.left, target.window.top)
        return {"click": asdict(click), "pixels": places.tolist(), "doubts": target.doubts}
