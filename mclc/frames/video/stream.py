"""A live source that outlasts its connections, and drops the frames that nobody has time for."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from datetime import datetime
from typing import NamedTuple

import numpy as np

from mclc.errors import UserError, warn
from mclc.frames.video import live
from mclc.wording import without_secrets

BUFFERED = 3  # frames, since a network delivers them in bursts
FIRST_PAUSE, LONGEST_PAUSE = 0.25, 8.0  # seconds between two tries; each is twice the one before
PATIENCE = 15.0  # seconds, for a source that has never answered
_POLL = 0.1  # seconds; Windows delivers Ctrl+C only between waits


class Moment(NamedTuple):
    """Where a frame lies in its clip or stream."""

    number: int  # from 0. Dropped frames count
    time: float | None = None  # seconds since the first frame
    received: float | None = None  # Unix time, on a stream
    dropped: int = 0  # so far
    damaged: int = 0  # so far: the frames that the decoder has patched up after lost packets


class Stream:
    """Receives in a thread of its own. Of `stride` frames, one is wanted."""

    def __init__(self, source: str, stride: int = 1) -> None:
        self._source, self.name, self.stride = source, without_secrets(source), stride
        self.rate: float | None = None
        self.began: datetime | None = None  # when its first frame arrived
        self.on_change: Callable[[str], None] = lambda event: None  # is told "lost" and "back"
        self.dropped = self.damaged = self._arrived = 0
        self.first_number = 0
        self._is_lost = False
        self._first_arrival: float | None = None
        self._stopped = False

    def stop(self) -> None:
        """End after the frames that are under way. It is safe in a signal handler."""
        self._stopped = True

    def connections(self) -> Generator[Iterator[tuple[Moment, np.ndarray]], None, None]:
        """The frames of each connection, until `stop`.

        Raises:
            UserError: The source has never answered, or refuses the password.
        """
        pause, start = FIRST_PAUSE, time.monotonic()
        while not self._stopped:
            receiver, before = _Receiver(), self._arrived
            try:
                threading.Thread(target=self._receive, args=(live.connect(self._source), receiver), daemon=True).start()
            except live.Broken as error:
                receiver.error = error
            try:
                yield self._frames(receiver)
            finally:
                receiver.is_abandoned = True
            if self._stopped or isinstance(receiver.error, EOFError):
                return
            if not isinstance(receiver.error, live.Broken):
                raise receiver.error or UserError(f"{self.name}: its frames were not read to the end")
            is_listening = self._source.lower().startswith("udp")  # its sender may start at any time
            if not (self._arrived or is_listening) and time.monotonic() - start > PATIENCE:
                raise UserError(f"cannot read {self.name}: {receiver.error}")
            pause = FIRST_PAUSE if self._arrived > before else min(2 * pause, LONGEST_PAUSE)
            warn(f"{self.name}: {receiver.error}. Trying again")
            self._note(is_lost=bool(self._arrived))
            for _ in range(math.ceil(pause / _POLL)):
                time.sleep(0 if self._stopped else _POLL)

    def _frames(self, receiver: "_Receiver") -> Iterator[tuple[Moment, np.ndarray]]:
        while not (self._stopped or receiver.is_abandoned):
            with receiver.changed:
                if not receiver.waiting:
                    if receiver.error:
                        return
                    receiver.changed.wait(_POLL)
                    continue
                moment, pixels = receiver.waiting.popleft()
                receiver.changed.notify()
            self._note(is_lost=False)
            if self.damaged:
                warn(f"{self.name} loses packets. The frames that lack them are patched up, and searched all the same")
            yield moment._replace(dropped=self.dropped, damaged=self.damaged), pixels()

    def _note(self, is_lost: bool) -> None:
        if is_lost != self._is_lost:
            self._is_lost = is_lost
            self.on_change("lost" if is_lost else "back")

    def _receive(self, arrivals: Generator[live.Arrival, None, None], receiver: "_Receiver") -> None:
        offset, last = None, -math.inf  # from the source's clock to ours; each connection has its own
        try:
            with closing(arrivals):
                for arrival in arrivals:
                    if self._stopped or receiver.is_abandoned:
                        return
                    self.rate, self._first_arrival = arrival.rate, self._first_arrival or time.monotonic()
                    self.began = self.began or datetime.now().astimezone()
                    seconds = time.monotonic() - self._first_arrival
                    if arrival.time is not None:
                        if offset is None or arrival.time + offset < last:
                            offset = max(seconds, last) - arrival.time
                        elif arrival.rate and not arrival.is_whole:
                            self._skip(round((arrival.time + offset - last) * arrival.rate) - 1)
                        seconds = last = arrival.time + offset
                    self._offer(receiver, Moment(self.first_number + self._arrived, seconds, time.time()), arrival)
            raise EOFError
        except Exception as error:  # the reader raises it
            receiver.error = error

    def _skip(self, lost: int) -> None:
        """Frames that never came."""
        self._arrived += max(lost, 0)
        self.dropped += max(lost, 0)

    def _offer(self, receiver: "_Receiver", moment: Moment, arrival: live.Arrival) -> None:
        if arrival.pixels is None:
            self._skip(1)
            return
        self._arrived += 1
        self.damaged += not arrival.is_whole
        if moment.number % self.stride:
            return
        with receiver.changed:
            while arrival.can_wait and len(receiver.waiting) == BUFFERED and not receiver.is_abandoned:
                receiver.changed.wait(_POLL)
            self.dropped += len(receiver.waiting) == BUFFERED
            receiver.waiting.append((moment, arrival.pixels))
            receiver.changed.notify()


class _Receiver:
    """What one connection's thread shares with the reader."""

    def __init__(self) -> None:
        self.waiting: deque[tuple[Moment, Callable[[], np.ndarray]]] = deque(maxlen=BUFFERED)
        self.changed = threading.Condition()
        self.error: Exception | None = None
        self.is_abandoned = False
