"""What the page shows of a folder: its pixels, the outline of each click, and the frames that need a second look."""

import gc
import secrets
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from mclc.annotate.carrying import carry
from mclc.annotate.clips.proposed import read_results
from mclc.annotate.clips.search_jobs import RejectTrack
from mclc.annotate.clips.workshop import Workshop
from mclc.annotate.edits import Edit, Edits
from mclc.annotate.ignoring import IgnoredRegion
from mclc.annotate.notes import Notes
from mclc.annotate.proposals import Proposer
from mclc.annotate.store import Change, ClickStore, Label
from mclc.annotate.suggestions import Suggestions
from mclc.annotate.training import Training
from mclc.core.clicks import Click, Point
from mclc.datasets.base import Dataset
from mclc.errors import UserError, require
from mclc.frames.names import folder_of, sequence_order
from mclc.labels.rejections import Rejections
from mclc.pipeline.predictor import Predictor
from mclc.pseudo.labeller import Labeller

SECONDS_A_SEARCH = 0.3  # of one request; the page asks again until all frames are seen
IGNORED = "it lies in the ignored region, so training leaves it out"


class Session:
    """One folder being labelled.

    Args:
        dataset: The folder.
        labellers: Those on offer. The first is the default.
        seed: The labellers'.
        detector: Proposes targets. Without one the starter can.
        fit_arguments: What the training button gives `mclc fit`, after the folder.
        motion: Whether proposals use the motion in a sequence.
        results: The folder that `mclc predict --track` has written. Its tracks are then the proposed ones.
    """

    def __init__(
        self,
        dataset: Dataset,
        labellers: list[Labeller],
        seed: int = 0,
        detector: Predictor | None = None,
        fit_arguments: Sequence[str] = (),
        motion: bool = True,
        results: Path | None = None,
    ) -> None:
        self.dataset, self.seed, self.proposes = dataset, seed, detector is not None
        self.labellers = {type(labeller).__name__: labeller for labeller in labellers}
        self.frames = sorted(dataset.layout.images, key=sequence_order)
        self.store = ClickStore(dataset.layout)
        self.rejections = Rejections(dataset.layout.root, self.store.file_lock)
        self.proposer = Proposer(dataset, detector, motion)
        arguments = [str(dataset.find().absolute()), *fit_arguments]
        self.training = Training(arguments, self._adopt, Notes(self.store, ".mclc-training.json"))
        self.token = secrets.token_hex(24)
        self.edits = Edits(self.store)
        events = read_results(results, dataset) if results else None
        self.clips = Workshop(dataset, self.store, self.rejections, self.proposer, events)
        self.ignored_region = IgnoredRegion(dataset, self._forget_pictures)
        self.suggestions = Suggestions(self.frames, dataset.frame, self.proposer.uncertainty)
        self.pixels = lru_cache(maxsize=4)(dataset.frame)
        # PyTorch sets itself up afresh in each new thread, and every request comes in one.
        self._worker = ThreadPoolExecutor(1)
        self._outline = lru_cache(maxsize=4096)(self._grow)
        self._doubts: dict[tuple[str, Click, str], bool] = {}
        self.training.recall(adopts=detector is None)
        self.clips.background.open(lambda job: job.clip in dataset.sequences)

    def warm_up(self) -> None:
        """Do now what the first click would otherwise wait for."""
        for labeller in self.labellers.values():
            self._worker.submit(labeller.warm_up).result()
        gc.freeze()  # a collection that walks all of PyTorch's objects would stall a click for 0.3 s

    def close(self) -> None:
        """Stop all work in the background."""
        self.training.stop()
        self.clips.background.close()

    def groups(self) -> list[dict[str, Any]]:
        """The clips and folders, in the order of `frames`."""
        layout, groups, start = self.dataset.layout, [], 0
        for name, ids in groupby(self.frames, folder_of):
            length, rate = len(list(ids)), layout.images[self.frames[start]].source.frame_rate
            is_clip = name in self.dataset.sequences
            groups.append(
                {"name": layout.sequence_name(name), "start": start, "length": length, "isClip": is_clip, "rate": rate}
            )
            start += length
        return groups

    def place_in_clip(self, id_: str) -> tuple[str, int] | None:
        """The frame's clip, and its number in that. None for a still."""
        ids = self.dataset.sequence_of(id_)
        return (folder_of(id_), self.dataset.number_of(id_)) if ids else None

    def state(self, id_: str, labeller: str) -> dict[str, Any]:
        """A frame's targets with their outlines, and its regions to ignore."""
        (label,) = self.store.labels([id_])
        return {
            "labelled": label != Label(),
            "complete": label.is_complete,
            "targets": [self._outline(id_, click, labeller) for click in label.clicks],
            "ignored": [figure.places for figure in self.store.ignored(id_)],
        }

    def change(self, id_: str, add: Sequence[Click], remove: Sequence[Click], looked_at: bool, follows: bool) -> Edit:
        """A person's change to one frame. A click says all about a still, but a frame of a clip is completed apart."""
        with self.edits.new() as edit:
            (label,) = self.store.labels([id_])
            present = [now for click in remove if (now := _as_it_is_now(click, label))]
            require(len(present) == len(remove) or not add, "that target has been moved or deleted meanwhile")
            if place := self.place_in_clip(id_):
                self.clips.click(edit, *place, add, present, follows)
            else:
                clicks = [click for click in label.clicks if click not in present] + [*add]
                is_all_carried = all(click.carried for click in clicks)
                is_complete = bool(clicks) and (label.is_complete or not (label.clicks or is_all_carried))
                edit.change({id_: Change(add, present, looked_at or is_complete)})
            if any(self._is_ignored(id_, click) for click in add):
                edit.note = f"saved, but {IGNORED}"
        return edit

    def clear(self, id_: str) -> Edit:
        """The frame has no target."""
        with self.edits.new() as edit:
            if place := self.place_in_clip(id_):
                self.clips.tracks(place[0]).clear(edit, place[1])
            else:
                edit.change({id_: Change(remove=self.store.clicks(id_) or (), is_complete=True)})
        return edit

    def reject(self, id_: str, places: Sequence[Point]) -> Edit:
        """Turn down proposals. In a clip, their tracks follow in the background."""
        with self.edits.new() as edit:
            rejected, in_clip = {id_: places}, self.place_in_clip(id_)
            edit.do(lambda: self.rejections.change(rejected, {}), lambda: self.rejections.change({}, rejected))
            for place in places:
                if in_clip:
                    self.clips.background.start(RejectTrack(*in_clip, *place), edit)
        return edit

    def carried(self, id_: str, onto: str, labeller: str) -> list[dict[str, Any] | None]:
        """Each of a still's clicks where its target is in the next one; None for one that was not found."""
        require(folder_of(id_) == folder_of(onto), "the next frame is in another folder")
        clicks = self.store.clicks(id_) or []
        areas = [len(self._outline(id_, click, labeller)["pixels"]) for click in clicks]
        return [asdict(click) if click else None for click in carry(self.pixels(id_), self.pixels(onto), clicks, areas)]

    def search(self, wanted: str, start: int, labeller: str, threshold: float) -> tuple[list[str], int]:
        """The labelled frames from number `start` on that are "doubtful" or "disputed", and where to go on."""
        found: list[str] = []
        labelled, deadline = self.store.labelled(), time.monotonic() + SECONDS_A_SEARCH
        for number, id_ in enumerate(self.frames[start:], start):
            if number > start and time.monotonic() > deadline:
                return found, number
            clicks = self.store.clicks(id_) if id_ in labelled else None
            if clicks is not None and self._needs_a_look(id_, clicks, wanted, labeller, threshold):
                found.append(id_)
        return found, len(self.frames)

    def _needs_a_look(self, id_: str, clicks: list[Click], wanted: str, labeller: str, threshold: float) -> bool:
        try:
            if wanted == "doubtful":
                own = (click for click in clicks if not click.carried)
                is_carried_in_doubt = any(click.carried == "doubtful" for click in clicks)
                return is_carried_in_doubt or any(self._is_doubtful(id_, click, labeller) for click in own)
            return self.proposer.disagrees(id_, clicks, self.rejections.of(id_), threshold)
        except UserError:  # opening the frame will say what is wrong
            return True

    def _is_doubtful(self, id_: str, click: Click, labeller: str) -> bool:
        if (id_, click, labeller) not in self._doubts:
            self._doubts[id_, click, labeller] = bool(self._outline(id_, click, labeller)["doubts"])
        return self._doubts[id_, click, labeller]

    def _forget_pictures(self) -> None:
        self.pixels.cache_clear()
        self._outline.cache_clear()
        self.clips.forget_pictures()
        self.proposer.refresh()

    def _is_ignored(self, id_: str, click: Click) -> bool:
        return bool(self.dataset.packed_ignore and self.ignored_region.mask(id_)[click.y, click.x])

    def _adopt(self, run: Path) -> None:
        self.proposer.load(run, "your detector")
        self.proposes = True

    def _grow(self, id_: str, click: Click, labeller: str) -> dict[str, Any]:
        pixels = self.pixels(id_)
        if fault := click.fault(pixels.shape):
            return {"click": asdict(click), "pixels": [], "doubts": [fault]}
        if self._is_ignored(id_, click):
            return {"click": asdict(click), "pixels": [], "doubts": [IGNORED], "isIgnored": True}
        target = self._worker.submit(self.labellers[labeller].targets, pixels, [click], self.seed).result()[0]
        places = np.argwhere(target.mask)[:, ::-1] + (target.window.left, target.window.top)
        return {"click": asdict(click), "pixels": places.tolist(), "doubts": target.doubts}


def _as_it_is_now(click: Click, label: Label) -> Click | None:
    """Another tab, or following, may have changed it since the page saw it."""
    on_its_pixel = (other for other in label.clicks if (other.x, other.y) == (click.x, click.y))
    of_its_track = (other for other in label.clicks if click.track is not None and other.track == click.track)
    return click if click in label.clicks else next(on_its_pixel, None) or next(of_its_track, None)
