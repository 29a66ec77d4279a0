"""What every data set offers: frames, true masks, the clicks people gave, and a split."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from mclc.core.clicks import SIZE_CLASSES, Click
from mclc.core.detections import UNKNOWN
from mclc.datasets.misses import check_clicks
from mclc.datasets.splitting import SPLIT_VERSION, Parted, hold_out
from mclc.errors import UserError, raise_problems, require, warn
from mclc.files.text import listed
from mclc.frames import palettes
from mclc.frames.ignoring import packed, region_in
from mclc.frames.layouts.discovery import read_layout
from mclc.frames.layouts.layout import Layout
from mclc.frames.layouts.splits import ALL_NAMES, Split, read_split
from mclc.frames.masks import Mask, load_mask, pack, unpack
from mclc.frames.names import folder_of
from mclc.frames.pictures import Picture, as_picture
from mclc.labels.collection import Annotations
from mclc.labels.discovery import read_clicks
from mclc.labels.from_masks import Annotation, clicks_from_mask
from mclc.labels.geometry import region_of
from mclc.motion.history import Frame
from mclc.motion.sequences import Reader
from mclc.pipeline.sources import Input
from mclc.support.progress import progress
from mclc.support.threads import parallel_map, usable_cores
from mclc.wording import counted, some_of

SplitName = Literal["train", "test", "all"]


@dataclass
class Dataset:
    """A data set

    Args:
        root: The set's folder. By default a public set is looked for under $MCLC_DATA, else ./data.
        lists: The folder that holds the train and test lists, if not the usual one.
        clicks: A file or folder of clicks, such as masks_coarse, to use in place of the usual ones.
        black_hot: The frames show warm things dark.
        classes: The classes that are targets, separated by commas. The others are background. By default all.
        palette: The false-colour palette to undo. auto recognises it, and none takes the brightness.
        split_by: What stays on one side of a split: a clip or sequence folder, or only a frame. auto is as sequence,
            but of few clips it holds out the end of each.
        ignore: A picture that is white where nothing counts, such as on burnt-in text; or none. Also just --ignore.
    """

    root: str | None = None
    lists: str | None = None
    clicks: str | None = None
    black_hot: bool = False
    classes: str | None = None
    palette: str = "auto"
    split_by: Literal["auto", "sequence", "frame"] = "auto"
    ignore: str | None = field(default=None, kw_only=True)
    split_version: int = field(default=SPLIT_VERSION, kw_only=True)  # an earlier run keeps its own; it is no option

    is_searched_for: ClassVar[bool] = False  # whether it can be found without `root`
    batch_size: ClassVar[int] = 16
    crop_size: ClassVar[int] = 256
    split_to_label: ClassVar[SplitName] = "train"

    @property
    def name(self) -> str:
        return type(self).__name__

    def find(self) -> Path:
        """The set's folder, or a UserError that says how to get one."""
        raise NotImplementedError

    def fetch(self) -> None:
        """Download or generate the set, if it is that kind and not there yet."""

    def choose_split(self) -> Split:
        """By default, what the set's own lists or folders say."""
        if split := read_split(self.layout, self.lists, ALL_NAMES):
            return split
        raise UserError(f"found no split lists in {self.layout.root}; it needs a train.txt and a test.txt")

    def find_clicks(self) -> Annotations | None:
        """The clicks that come with the set. None: they are derived from the true masks."""
        return None

    def hold_out(self, ids: Sequence[str], share: float, seed: str) -> Parted:
        """Split these frames. A set overrides this if some of its frames are too alike to be on both sides."""
        return hold_out(ids, share, seed)

    def hold_out_for_validation(self, ids: Sequence[str], share: float, spare: Sequence[str] = ()) -> Parted:
        """Split the training frames. `spare` are those of `Split.gap`, which may validate but must not train."""
        return self.hold_out(ids, share, "validation")

    def availability(self) -> str:
        """For `mclc list`."""
        try:
            return f"found in {self.find()}"
        except UserError:
            return "not found"

    def read_layout(self) -> Layout:
        """List the set's files."""
        return read_layout(self.find())

    @cached_property
    def layout(self) -> Layout:
        """Where each frame and mask is."""
        palettes.check_choice(self.palette)
        layout = self.read_layout()
        if not layout.images:
            raise_problems(str(layout.root), layout.problems)
            reasons = some_of(layout.unread(), 3)
            advice = f"Passed over: {reasons}" if reasons else f"Put them in {layout.root / 'images'}"
            raise UserError(f"found no frames in {layout.root}. {advice}")
        return layout

    @cached_property
    def split(self) -> Split:
        """The labelled frames, split into training and test."""
        return self.choose_split()

    @cached_property
    def annotations(self) -> Annotations | None:
        """The clicks that people gave, in the chosen classes."""
        annotations = read_clicks(self.layout, self.clicks) if self.clicks else self.find_clicks()
        if self.classes is not None:
            require(annotations, "--data.classes needs clicks or boxes with classes, and this set has only masks")
            if annotations and not annotations.problems:
                annotations.keep_classes(listed(self.classes))
        return annotations

    @cached_property
    def class_names(self) -> list[str]:
        """Those of the labels."""
        return sorted(self._spellings.values())

    def class_of(self, click: Click) -> str:
        """One of `class_names`, or empty."""
        return self._spellings.get(click.class_name.casefold(), "")

    @cached_property
    def _spellings(self) -> dict[str, str]:
        """The commonest of each class. A size class is none, and nor is what an export has left unknown."""
        names = reversed(self.annotations.classes().most_common()) if self.annotations else ()
        return {name.casefold(): name for name, _ in names if name.casefold() not in ("", UNKNOWN, *SIZE_CLASSES)}

    def classes_in(self, ids: Iterable[str]) -> Counter[str]:
        """The number of labels of each class in these frames."""
        frames = self.annotations.frames if self.annotations else {}
        return Counter(filter(None, (self.class_of(click) for id_ in ids for click in frames.get(id_, ()))))

    def ids(self, split: SplitName) -> list[str]:
        """The frames of a split."""
        train, test, gap = self.split.train, self.split.test, self.split.gap
        return [*train, *gap, *test] if split == "all" else {"train": train, "test": test}[split]

    def part_of(self, id_: str) -> str:
        """The name of the set that a frame is in, where several are used as one. Else empty."""
        return id_.partition("/")[0] if self.layout.members else ""

    def clip_of(self, id_: str) -> str:
        """The name of a frame's clip or sequence folder, as people know it. Empty for a still."""
        if not self.sequence_of(id_):
            return ""
        return self.layout.sequence_name(folder_of(id_))

    def describe(self) -> str:
        """One line on the set and its split."""
        train, test = len(self.split.train), counted(len(self.split.test), "test frame")
        return f"{self.name} in {self.layout.root}: {train} training and {test}; split: {self.split.source}"

    def frame(self, id_: str) -> np.ndarray:
        """Grey and white-hot, at its own bit depth."""
        return self.picture(id_).pixels

    def picture(self, id_: str) -> Picture:
        """The frame with its blind pixels."""
        stored = self.layout.images[id_]
        picture = as_picture(stored.read(), self.black_hot, str(stored), self.palette, self.packed_ignore)
        self._packed_blind[id_] = None if picture.blind is None else pack(picture.blind)
        return picture

    @cached_property
    def packed_ignore(self) -> str | None:
        """The content of `ignore`."""
        return packed(self.ignore)

    @cached_property
    def sequences(self) -> dict[str, list[str]]:
        """By clip or folder, all frames that follow one another in time, with or without labels."""
        return {}

    def sequence_of(self, id_: str) -> list[str]:
        """The frames of this frame's sequence. Empty for a still."""
        return self.sequences.get(folder_of(id_), [])

    def has_past(self, id_: str) -> bool:
        """Whether `with_past` may give this frame any motion."""
        return bool(self.sequence_of(id_))

    def with_past(self, ids: Iterable[str]) -> Iterator[Frame]:
        """These frames with their history, as in `predict`. Their natural order is quickest."""
        return map(Reader(self.sequence_of, self.picture).frame, ids)

    def inputs(self, ids: Sequence[str], with_past: bool) -> Iterator[Input]:
        """These frames as the pipeline takes them. One that a clip has lost is passed over."""
        ids = [id_ for id_ in ids if not self.layout.images[id_].is_damaged]
        frames = self.with_past(ids) if with_past else (Frame.still(*self.picture(id_)) for id_ in ids)
        for id_, frame in zip(ids, frames, strict=True):
            yield Input.in_layout(self.layout, id_, self.number_of(id_), frame)

    def number_of(self, id_: str) -> int:
        """A frame's number in its sequence, from 0."""
        return self._numbers.get(id_, 0)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {id_: number for ids in self.sequences.values() for number, id_ in enumerate(ids)}

    def true_mask(self, id_: str, shape: tuple[int, ...]) -> np.ndarray:
        """At its frame's `shape`. Raises a UserError if the frame has none."""
        return self._mask(id_, shape).targets

    def has_masks(self, ids: Sequence[str]) -> bool:
        """Whether each of these frames has a true mask."""
        return all(id_ in self.layout.masks for id_ in ids)

    def is_clicked(self, id_: str) -> bool:
        """Whether a person has marked this frame's targets, or marked it as having none."""
        return self.annotations is not None and id_ in self.annotations.frames

    def is_complete(self, id_: str) -> bool:
        """False if the frame may hold targets besides those that are marked."""
        return self.annotations is None or id_ not in self.annotations.incomplete

    def targets(self, id_: str, shape: tuple[int, ...], annotation: Annotation = "point") -> list[Click]:
        """The frame's clicks, or else those that its true mask gives."""
        if self.annotations and id_ in self.annotations.frames:
            clicks = list(self.annotations.frames[id_])
        else:
            clicks = clicks_from_mask(self.true_mask(id_, shape), annotation)
        if not self.packed_ignore:
            return clicks
        ignored = region_in(shape, self.packed_ignore, str(self.layout.images[id_]))
        return [click for click in clicks if click.fault(shape) or not ignored[click.y, click.x]]

    def ignored(self, id_: str, shape: tuple[int, ...], hides_outlines: bool = False) -> np.ndarray | None:
        """The part of the frame that is no background, if any.

        `hides_outlines` leaves out a true mask's void where it rings a target, which would give its outline away.
        """
        if not self.is_complete(id_):
            return np.ones(shape, bool)
        regions = []
        if id_ in self.layout.masks:
            mask = self._mask(id_, shape)
            regions.append(mask.ignored_apart_from_targets() if hides_outlines else mask.ignored)
        if self.annotations and id_ in self.annotations.ignored:
            regions.append(region_of(self.annotations.ignored[id_], shape))
        if id_ not in self._packed_blind:
            self.picture(id_)
        if blind := self._packed_blind[id_]:
            regions.append(unpack(blind, shape))
        present = [region for region in regions if region is not None]
        return np.logical_or.reduce(present) if present else None

    def fingerprint(self, id_: str | None = None) -> dict[str, str]:
        """A frame's id and digest, by which the set is known again after a move. Empty if there is no such frame."""
        id_ = id_ or self.ids("all")[0]
        if id_ not in self.layout.images:
            return {}
        return {"id": id_, "digest": hashlib.sha256(self.layout.images[id_].decode().tobytes()).hexdigest()}

    def check(self, split: SplitName, decode: bool = True) -> None:
        """Fetch the set, and raise one UserError that lists every problem. Without `decode`, no pixels are read."""
        self.fetch()
        ids, annotations = self._ids_to_check(split), self.annotations
        threads = 1 if any(self.layout.images[id_].source.seeks_slowly for id_ in ids) else usable_cores()
        checked = progress(
            parallel_map(partial(self._faults, decode=decode), ids, threads), "Checking frames", len(ids)
        )
        faults = [fault for found in checked for fault in found]
        misread = check_clicks(annotations, self.frame) if annotations and decode else []
        problems = [*misread, *self.layout.problems, *(annotations.problems if annotations else ()), *faults]
        raise_problems(str(self.layout.root), list(dict.fromkeys(problems)))

    def digest(self, id_: str) -> int:
        """A hash of the frame's pixels, by which it is recognised under any name."""
        return self._digests.get(id_) or _digest(self.frame(id_))

    @cached_property
    def _digests(self) -> dict[str, int]:
        return {}

    def _note(self, id_: str, pixels: np.ndarray) -> None:
        self._digests[id_] = _digest(pixels)

    def _ids_to_check(self, split: SplitName) -> list[str]:
        return self.ids(split)

    def _faults(self, id_: str, decode: bool) -> list[str]:
        faults = []
        try:
            if decode:
                pixels = self.frame(id_)
                self._note(id_, pixels)
            shape = pixels.shape if decode else self.layout.images[id_].shape()
            faults = self.annotations.faults(id_, shape) if self.annotations else []
            needs_mask = id_ in self.layout.masks or self.annotations is None
            if decode and needs_mask and self.true_mask(id_, shape).mean() > 0.5:
                warn(f"masks in {self.layout.masks[id_].path.parent} mark most of their frame; are they inverted?")
        except UserError as error:
            faults.append(str(error))
        return faults

    @cached_property
    def _packed_masks(self) -> dict[str, list[bytes]]:
        """A cache of compressed masks, so that none is decoded twice."""
        return {}

    def _mask(self, id_: str, shape: tuple[int, ...]) -> Mask:
        if id_ not in self._packed_masks:
            require(id_ in self.layout.masks, f"{self.layout.images[id_]}: has no mask")
            layers = [layer for layer in load_mask(self.layout.masks[id_], shape) if layer is not None]
            self._packed_masks[id_] = list(map(pack, layers))
        return Mask(*(unpack(layer, shape) for layer in self._packed_masks[id_]))

    @cached_property
    def _packed_blind(self) -> dict[str, bytes | None]:
        return {}


def _digest(pixels: np.ndarray) -> int:
    return int.from_bytes(hashlib.sha256(pixels.tobytes()).digest()[:8], "big", signed=True)
