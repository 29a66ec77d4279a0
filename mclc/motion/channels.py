"""What the motion channels are. Networks need to know this, and not how they are made."""

import math

# The shortest tells a flicker from a flight. Many targets need the longest to move by their own size.
LAGS = (2, 6, 16, 48)
LOOK_BACK = LAGS[-1]
MOTION_CHANNELS = len(LAGS) + 1  # a difference for each lag, then how much of the past is known
INPUT_CHANNELS = 1 + MOTION_CHANNELS  # the frame comes first

Place = tuple[slice, slice]  # rows and columns
WHOLE: Place = (slice(None), slice(None))


def lags_within(history: int) -> list[int]:
    """The lags for a frame with so many before it. Early in a clip they are drawn together."""
    share = min(history / LOOK_BACK, 1)
    return [min(math.ceil(lag * share ** (number / 3)), history) for number, lag in enumerate(LAGS)]
