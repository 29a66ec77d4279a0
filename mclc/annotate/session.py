"""What the page shows of a folder: its pixels, the outline of each click, and the frames that need a second look."""

import gc
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np

from mclc.annotate.carrying import carry
from mclc.annotate.proposals import Proposer
from mclc.annotate.rejections import Rejections
from mclc.annotate.store import ClickStore
from mclc.annotate.training import Training
from mclc.datasets.base import Dataset
from mclc.errors import UserError, require
from mclc.inference.predictor import Predictor
from mclc.io.clicks import Click
from mclc.io.names import folder_of, natural_order
from mclc.pseudo.labeller import Labeller

SECONDS_A_SEARCH = 0.3  # of one request; the page asks again until all frames are seen


class Session:
    """One folder being labelled.

    Args:
        dataset: The folder.
        labellers: Those on offer. The first is the default.
        seed: The labellers'.
        detector: Proposes targets. Without one the starter can.
        fit_arguments: What the training button gives `mclc fit`, after the folder.
        motion: Whether proposals use the motion in a sequence.
    """

    def __init__(
        self,
        dataset: Dataset,
        labellers: list[Labeller],
        seed: int = 0,
        detector: Predictor | None = None,
        fit_arguments: Sequence[str] = (),
        motion: bool = True,
    ) -> None:
        self.dataset, self.seed, self.proposes = dataset, seed, detector is not None
        self.labellers = {type(labeller).__name__: labeller for labeller in labellers}
        self.frames = sorted(dataset.layout.images, key=natural_order)
        self.store = ClickStore(dataset.layout)
        self.rejections = Rejections(dataset.layout.root, self.store.file_lock)
        self.proposer = Proposer(dataset, detector, motion)
        self.training = Training([str(dataset.find().absolute()), *fit_arguments], self._adopt)
        self.pixels = lru_cache(maxsize=4)(dataset.frame)
        # PyTorch sets itself up afresh in each new thread, and every request comes in one.
        self._worker = ThreadPoolExecutor(1)
        self._outline = lru_cache(maxsize=4096)(self._grow)
        self._doubts: dict[tuple[str, Click, str], bool] = {}

    def warm_up(self) -> None:
        """Do now what the first click would otherwise wait for."""
        for labeller in self.labellers.values():
            self._worker.submit(labeller.warm_up).result()
        gc.freeze()  # a collection that walks all of PyTorch's objects would stall a click for 0.3 s

    def state(self, id_: str, labeller: str) -> dict[str, Any]:
        """A frame's targets with their outlines, and its regions to ignore."""
        clicks = self.store.clicks(id_)
        return {
            "labelled": clicks is not None,
            "targets": [self._outline(id_, click, labeller) for click in clicks or ()],
            "ignored": [figure.places for figure in self.store.ignored(id_)],
        }

    def carried(self, id_: str, onto: str, labeller: str) -> list[dict[str, Any] | None]:
        """Each of a frame's clicks where its target is in a neighbouring frame; None for one that was not found."""
        require(folder_of(id_) == folder_of(onto), "the next frame belongs to another sequence")
        clicks = self.store.clicks(id_) or []
        areas = [len(self._outline(id_, click, labeller)["pixels"]) for click in clicks]
        return [asdict(click) if click else None for click in carry(self.pixels(id_), self.pixels(onto), clicks, areas)]

    def search(self, wanted: str, start: int, labeller: str, threshold: float) -> tuple[list[str], int]:
        """The labelled frames from number `start` on that are "doubtful" or "disputed", and where to go on."""
        found: list[str] = []
        deadline = time.monotonic() + SECONDS_A_SEARCH
        for number, id_ in enumerate(self.frames[start:], start):
            if number > start and time.monotonic() > deadline:
                return found, number
            clicks = self.store.clicks(id_)
            if clicks is not None and self._needs_a_look(id_, clicks, wanted, labeller, threshold):
                found.append(id_)
        return found, len(self.frames)

    def _needs_a_look(self, id_: str, clicks: list[Click], wanted: str, labeller: str, threshold: float) -> bool:
        try:
            if wanted == "doubtful":
                return any(self._is_doubtful(id_, click, labeller) for click in clicks)
            return self.proposer.disagrees(id_, clicks, self.rejections.of(id_), threshold)
        except UserError:  # opening the frame will say what is wrong
            return True

    def _is_doubtful(self, id_: str, click: Click, labeller: str) -> bool:
        if (id_, click, labeller) not in self._doubts:
            self._doubts[id_, click, labeller] = bool(self._outline(id_, click, labeller)["doubts"])
        return self._doubts[id_, click, labeller]

    def _adopt(self, run: Any) -> None:
        self.proposer.load(run, "your detector")
        self.proposes = True

    def _grow(self, id_: str, click: Click, labeller: str) -> dict[str, Any]:
        pixels = self.pixels(id_)
        if fault := click.fault(pixels.shape):
            return {"click": asdict(click), "pixels": [], "doubts": [fault]}
        target = self._worker.submit(self.labellers[labeller].targets, pixels, [click], self.seed).result()[0]
        places = np.argwhere(target.mask)[:, ::-1] + (target.window.left, target.window.top)
        return {"click": asdict(click), "pixels": places.tolist(), "doubts": target.doubts}
