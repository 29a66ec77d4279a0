"""Which frames train, which validate and which test; and whether those are enough."""

from collections.abc import Iterable, Set
from functools import cached_property
from itertools import islice

from mclc.datasets.summary import clips_by_role
from mclc.errors import require, warn
from mclc.metrics.evidence import FEWEST_FRAMES
from mclc.motion.channels import LOOK_BACK
from mclc.supervision.labels import Labels
from mclc.wording import counted, some_of

_VALIDATED_WITHOUT_HOLD_OUT = 16
_HOW_TO_COMPLETE = "In mclc annotate, press Enter on frames in which every target is marked, or Shift+Enter for a clip"


class Splits:
    """The labelled frames of a data set, by what a run does with them."""

    def __init__(self, labels: Labels, val_share: float) -> None:
        self.labels, self.dataset, self.val_share = labels, labels.dataset, val_share
        self._checked: set[str] = set()

    @cached_property
    def _parted(self) -> tuple[list[str], list[str]]:
        ids, spare = self.labels.ids("train"), list(filter(self.labels.has_label, self.dataset.split.gap))
        kept, held = self.dataset.hold_out_for_validation(ids, self.val_share, spare)
        if held and not self._shows_a_target(held):
            kept, held = self._with_a_target(kept, held)
        return kept, list(filter(self.dataset.is_complete, held))

    def _shows_a_target(self, ids: Iterable[str]) -> bool:
        return any(map(self.labels.has_target, filter(self.dataset.is_complete, ids)))

    def _with_a_target(self, kept: list[str], held: list[str]) -> tuple[list[str], list[str]]:
        """Also hold out a share of the frames that have a target, if that leaves some to learn from."""
        with_target = [id_ for id_ in kept if self._shows_a_target([id_])]
        more = self.dataset.hold_out_for_validation(with_target, self.val_share)[1]
        near = self._neighbours(more) if self.dataset.split_by != "frame" else set()
        for left_out in ({*more, *near}, set(more)):
            if any(id_ not in left_out for id_ in with_target):
                return [id_ for id_ in kept if id_ not in left_out], sorted([*held, *more])
        return kept, held

    @property
    def train(self) -> list[str]:
        """The training list, less the validation frames."""
        return self._parted[0]

    @property
    def has_background(self) -> bool:
        """Without a complete frame, only classes can be learnt."""
        return any(map(self.dataset.is_complete, self.train))

    @cached_property
    def validation(self) -> list[str]:
        """Held out of the training list. If none with a target could be, some training frames too."""
        if not self.validates_on_training_frames:
            return self._parted[1]
        complete = list(filter(self.dataset.is_complete, self.train))
        with_target = list(islice(filter(self.labels.has_target, complete), _VALIDATED_WITHOUT_HOLD_OUT // 2))
        return sorted(list(dict.fromkeys([*with_target, *self._parted[1], *complete]))[:_VALIDATED_WITHOUT_HOLD_OUT])

    @cached_property
    def validates_on_training_frames(self) -> bool:
        """Whether no frame with a target could be held out."""
        return not self._shows_a_target(self._parted[1])

    @cached_property
    def test(self) -> list[str]:
        """The test list, without the frames that may hold further targets."""
        ids = self.dataset.ids("test")
        require(
            ids,
            f"the test split of {self.dataset.layout.root} has no labelled frame; label more, or list some in test.txt",
        )
        complete = list(filter(self.dataset.is_complete, ids))
        require(complete, f"no test frame is complete, so false alarms cannot be counted. {_HOW_TO_COMPLETE}")
        return complete

    def unseen_test(self, trained_on: Set[int]) -> list[str]:
        """The test frames for weights that were trained on the frames with these digests.

        A split that mclc made can shift when labels are added. One that the user gave is scored as it is.
        """
        seen = self.among(self.test, trained_on)
        if not seen:
            return self.test
        leaked = f"this detector was trained on {len(seen)} of the {len(self.test)} test frames ({some_of(seen, 3)})"
        left_out = set(seen) | self._neighbours(seen)
        unseen = [id_ for id_ in self.test if id_ not in left_out]
        if self.dataset.split.is_given:
            warn(f"{leaked}. They are scored, so the figures are too good")
            return self.test
        require(
            unseen,
            f"{leaked}. Without them and their neighbours in a clip, none is left. "
            "Label frames that it has not seen, or train again",
        )
        warn(f"{leaked}. They and their neighbours in a clip are left out, which leaves {len(unseen)}")
        return unseen

    def among(self, ids: list[str], digests: Set[int]) -> list[str]:
        """Those of `ids` whose pixels have one of these digests."""
        return [id_ for id_ in ids if digests and self.dataset.digest(id_) in digests]

    def _neighbours(self, ids: list[str]) -> set[str]:
        wanted, near = set(ids), set()
        for sequence in self.dataset.sequences.values():
            for number in (number for number, id_ in enumerate(sequence) if id_ in wanted):
                near.update(sequence[max(number - LOOK_BACK, 0) : number + LOOK_BACK + 1])
        return near

    def check(self, stage: str, decode: bool = True) -> None:
        """Find the set and every fault in it, before any long work.

        Raises:
            UserError: A file is faulty, or there is nothing to train on or to score.
        """
        if stage in self._checked or (stage == "validate" and "fit" in self._checked):
            return
        self.dataset.check("test" if stage == "test" else "train", decode)
        if stage == "test":
            self._check_test()
        else:
            self._check_training(stage)
        self._checked.add(stage)

    def describe(self) -> str:
        """Every frame of the training list is accounted for, and every clip."""
        usable, held_out = set(self.labels.ids("train")), self._parted[1]
        text = f"Training on {counted(len(self.train), 'frame')}, validating on "
        text += f"{len(self.validation)} of the same" if self.validates_on_training_frames else str(len(held_out))
        if unused := len(self.dataset.ids("train")) - len(usable):
            text += f", leaving out {unused} {self._why_left_out()}"
        if too_near := len(usable.difference(self.train, held_out)):
            text += f", leaving out {too_near} just before validation frames"
            text += "" if all(map(self.dataset.is_complete, usable)) else ", or among them and not complete"
        roles = {"training": self.train, "validation": held_out, "test": self.dataset.ids("test")}
        return "\n  ".join([f"{text}.", *clips_by_role(self.dataset, roles)])

    def _why_left_out(self) -> str:
        if self.labels.supervision.budget is not None:
            return "beyond --data.budget"
        return "without a true mask" if self.labels.labeller.needs_true_masks else "without a click in --data.clicks"

    def _check_training(self, stage: str) -> None:
        if stage == "fit":
            require(
                any(map(self.labels.has_target, self.train)),
                f"no training frame of {self.dataset.layout.root} has a target, so there is nothing to learn. "
                "If the labels come from an export, it has probably lost its points; check it, and --data.classes",
            )
            require(
                self.has_background or self.dataset.class_names,
                f"no training frame is complete, so there is no background to learn. {_HOW_TO_COMPLETE}",
            )
            _warn_if_few("training", len(self.train))
            self._check_classes()
        if stage == "fit" and not self.has_background:
            return
        if self.validates_on_training_frames:
            warn("no frame with a target is held out, so validation uses training frames")
        else:
            _warn_if_few("validation", len(self.validation))

    def _check_classes(self) -> None:
        dataset = self.dataset
        for role, ids in (("training", dataset.ids("train")), ("the test", dataset.ids("test"))):
            present = dataset.classes_in(ids)
            if ids and (lacking := [name for name in dataset.class_names if name not in present]):
                warn(
                    f"too few clips or frames show the class {some_of(lacking)}, so {role} has none. Label more of them"
                )

    def _check_test(self) -> None:
        _warn_if_few("test", len(self.test))
        masked = sum(id_ in self.dataset.layout.masks for id_ in self.test)
        if 0 < masked < len(self.test):
            warn(f"only {masked} of the {len(self.test)} test frames have a mask, so all are scored against clicks")


def _warn_if_few(role: str, frames: int) -> None:
    if frames < FEWEST_FRAMES[role]:
        outcome = "to learn much from" if role == "training" else "for its figures to mean much"
        warn(f"the {role} split has only {counted(frames, 'frame')}, too few {outcome}")
