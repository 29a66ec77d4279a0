"""A live source that outlasts its connections, and drops the frames that nobody has time for."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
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


class Stream:
    """Receives in a thread of its own. Of `stride` frames, one is wanted."""

    def __init__(self, source: str, stride: int = 1) -> None:
        self._source, self.name, self.stride = source, without_secrets(source), stride
        self.rate: float | None = None
        self.dropped = self._arrived = 0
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
            threading.Thread(target=self._receive, args=(receiver,), daemon=True).start()
            try:
                yield self._frames(receiver)
            finally:
                receiver.is_abandoned = True
            if self._stopped:
                return
            if not isinstance(receiver.error, live.Broken):
                raise receiver.error or UserError(f"{self.name}: its frames were not read to the end")
            is_listening = self._source.lower().startswith("udp")  # its sender may start at any time
            if not (self._arrived or is_listening) and time.monotonic() - start > PATIENCE:
                raise UserError(f"cannot read {self.name}: {receiver.error}")
            pause = FIRST_PAUSE if self._arrived > before else min(2 * pause, LONGEST_PAUSE)
            warn(f"{self.name}: {receiver.error}. Trying again")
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
            yield moment._replace(dropped=self.dropped), pixels()

    def _receive(self, receiver: "_Receiver") -> None:
        offset, last = None, -math.inf  # from the source's clock to ours; each connection has its own
        try:
            with closing(live.connect(self._source)) as arrivals:
                for pixels, own_time, rate in arrivals:
                    if self._stopped or receiver.is_abandoned:
                        return
                    self.rate, self._first_arrival = rate, self._first_arrival or time.monotonic()
                    seconds = time.monotonic() - self._first_arrival
                    if own_time is not None:
                        if offset is None or own_time + offset < last:
                            offset = max(seconds, last) - own_time
                        seconds = last = own_time + offset
                    self._offer(receiver, Moment(self._arrived, seconds, time.time()), pixels)
                    self._arrived += 1
        except Exception as error:  # the reader raises it
            receiver.error = error

    def _offer(self, receiver: "_Receiver", moment: Moment, pixels: Callable[[], np.ndarray]) -> None:
        if moment.number % self.stride:
            return
        with receiver.changed:
            self.dropped += len(receiver.waiting) == BUFFERED
            receiver.waiting.append((moment, pixels))
            receiver.changed.notify()


class _Receiver:
    """What one connection's thread shares with the reader."""

    def __init__(self) -> None:
        self.waiting: deque[tuple[Moment, Callable[[], np.ndarray]]] = deque(maxlen=BUFFERED)
        self.changed = threading.Condition()
        self.error: Exception | None = None
        self.is_abandoned = False
