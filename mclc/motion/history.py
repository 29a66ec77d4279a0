"""What gives each frame of a sequence its past. Training and every kind of use share it."""

from collections import deque
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mclc.motion.channels import LOOK_BACK, lags_within
from mclc.motion.differences import Differences, Earlier
from mclc.motion.focus import FixedDifferences, changed_spots
from mclc.motion.glance import Glance
from mclc.motion.interest import Spot
from mclc.motion.registration import View, is_identity, look_alike, register
from mclc.motion.repeats import Repeats

MOST_PIXELS = 2**23  # of a frame, a little over 4K video's; the history of larger ones would take gigabytes
FULL_LOOK_EVERY = 64  # frames; for what hovers, or has faded in

Transform = np.ndarray | None


@dataclass(frozen=True)
class Frame:
    """A white-hot frame, and what is known of its past. A still has none.

    Args:
        pixels: (height, width), in the camera's units.
        camera: The transform to the frame before, if the background could be followed.
        is_repeat: It is a copy of the frame before.
        history: How many different pictures of this scene came before it, up to LOOK_BACK.
        blind: As in `Picture`.
        is_cut: It follows a frame of another scene.
        focus: If set, only the surroundings of these spots are to be searched.
        number: In its sequence.
    """

    pixels: np.ndarray
    camera: np.ndarray | None = None
    is_repeat: bool = False
    history: int = 0
    _view: View | None = field(default=None, repr=False)
    _past: tuple[tuple[int, View, np.ndarray], ...] = field(default=(), repr=False)
    blind: np.ndarray | None = field(default=None, repr=False)
    is_cut: bool = False
    _differences: list[Differences] = field(default_factory=list, repr=False)  # once known; a repeat shares the list
    _glances: tuple[Glance, ...] = field(default=(), repr=False)  # its own comes last. Only while the camera stands
    _is_due: bool = False  # for a full look
    focus: list[Spot] | None = None
    number: int = 0

    @classmethod
    def still(cls, pixels: np.ndarray, blind: np.ndarray | None = None) -> "Frame":
        """As `History.add`, without a past."""
        return cls(pixels, blind=blind)

    def focused(self) -> "Frame":
        """With a focus on what has changed, if the camera has stood still."""
        if self._is_due or not self.may_have_focus or not (self._has_stood_still or self._is_in_register()):
            return self
        return replace(self, focus=changed_spots(self._glances))

    @property
    def may_have_focus(self) -> bool:
        """Whether the camera has made no step for as long as the frame looks back."""
        return len(self._glances) > LOOK_BACK

    @property
    def is_idle(self) -> bool:
        """Whether there is nothing to search."""
        return self.focus == []

    def local_differences(self) -> Differences | FixedDifferences | None:
        """As `differences`, for those who need only some places. With a focus that is far quicker."""
        return self._fixed_differences if self.focus else self.differences()

    @cached_property
    def _fixed_differences(self) -> FixedDifferences:
        return FixedDifferences(self._glances, self.blind)

    @cached_property
    def _has_stood_still(self) -> bool:
        """Steps that are each too small to see can add up."""
        return len(self._glances) > 1 and not self._glances[-1].sketch.has_shifted(self._glances[0].sketch)

    def _is_in_register(self) -> bool:
        """With the oldest frame. The quick look takes a codec's new key frame for a shift, now and then."""
        assert self._view
        _, oldest, chained = self._past[-1]
        direct = register(self._view, oldest, chained)
        return direct is None or is_identity(direct)

    def motion(self) -> np.ndarray | None:
        """The motion channels of the whole frame, or None without a past."""
        differences = self.differences()
        return None if differences is None else differences.channels()

    def differences(self) -> Differences | None:
        """None without a past. They are worked out on the first call, in any thread."""
        if self._view and self._past and not self._differences:
            self._differences.append(self._compared(self._view))
        return self._differences[0] if self._differences else None

    def _compared(self, view: View) -> Differences:
        past: list[Earlier] = []
        has_stood_still = len(self._glances) > self.history and self._has_stood_still
        for lag, earlier, chained in reversed(self._past):
            # Small errors add up along a chain, so it serves only as the guess.
            is_settled = lag <= 2 or (has_stood_still and is_identity(chained))
            direct = None if is_settled else register(view, earlier, chained)
            past.insert(0, (lag, earlier.pixels, chained if direct is None else direct))
            has_stood_still = is_identity(past[0][2])
        return Differences(self.pixels, past, self.blind)

    def change(self) -> np.ndarray:
        """One registered difference, for the eye. It takes a fifth of the time of `motion`."""
        if not self._past:
            return np.zeros(self.pixels.shape, np.float32)
        lag, earlier, transform = self._past[1]
        return Differences(self.pixels, [(lag, earlier.pixels, transform)], self.blind).channels()[0]


class History:
    """Takes the frames of one sequence in order, and keeps the last LOOK_BACK of them."""

    def __init__(self) -> None:
        self._earlier: deque[tuple[View, np.ndarray]] = deque(maxlen=LOOK_BACK)  # each with the transform to it
        self._glances: deque[Glance] = deque(maxlen=LOOK_BACK + 1)  # since the camera last moved
        self._last: Frame | None = None
        self._repeats = Repeats()
        self._number = self._round = -1

    def add(self, pixels: np.ndarray, blind: np.ndarray | None = None, number: int | None = None) -> Frame:
        """The frame with its past. A cut, or a change of size, starts the history anew.

        Give its `number` in the sequence if any frames before it were left out.
        """
        self._number = self._number + 1 if number is None else number
        if pixels.size > MOST_PIXELS:
            return Frame.still(pixels, blind)
        pixels = pixels.copy()  # a camera's driver may fill the same buffer again
        if self._repeats.add(pixels) and self._last:
            return replace(self._last, camera=np.eye(3), is_repeat=True, is_cut=False, number=self._number)
        view = View(pixels)
        camera = self._advance(view, self._last._view if self._last else None)
        history = len(self._earlier)
        lags = lags_within(history) if history else []
        past = tuple((lag, *self._earlier[-lag]) for lag in lags)
        # A blank sky starts anew at every flicker, so only a scene that could be followed ends in a cut.
        is_cut = not history and self._last is not None and self._last.camera is not None
        is_due, self._round = self._number // FULL_LOOK_EVERY != self._round, self._number // FULL_LOOK_EVERY
        known = view.pixels, camera, False, history, view, past, blind, is_cut
        self._last = Frame(*known, _glances=(*self._glances,), _is_due=is_due, number=self._number)
        return self._last

    def _advance(self, view: View, previous: View | None) -> np.ndarray | None:
        glance, camera, step = Glance.at(view.pixels), None, None
        if previous is not None and previous.pixels.shape == view.pixels.shape:
            camera, step = _movement(view, previous, glance, self._glances[-1] if self._glances else None)
        if step is None or not is_identity(step):
            self._glances.clear()
        if glance:
            self._glances.append(glance)
        if previous is None or step is None:
            self._earlier.clear()
            return None
        self._earlier.append((previous, np.eye(3)))
        if not is_identity(step):
            self._earlier = deque(((earlier, transform @ step) for earlier, transform in self._earlier), LOOK_BACK)
        return camera


def _movement(view: View, previous: View, glance: Glance | None, before: Glance | None) -> tuple[Transform, Transform]:
    """The camera's, if it can be followed; and the step to take, unless this is another scene."""
    if glance and before and not glance.sketch.has_shifted(before.sketch):
        if glance.sketch.resembles(before.sketch):
            return np.eye(3), np.eye(3)
        if view.is_blank and previous.is_blank:
            return None, np.eye(3)
    camera = register(view, previous)
    step = np.eye(3) if camera is None else camera  # a blank sky needs no registration
    return camera, step if (view.is_blank and previous.is_blank) or look_alike(view, previous, step) else None
