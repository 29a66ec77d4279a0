"""What is known of a track, and where it will be. Places are in pixels, and times in seconds.

A track flies on at constant velocity against the background, give or take what it has shown of its agility.
"""

from dataclasses import dataclass

import numpy as np

# A lone candidate is a track of one sighting, so one table serves for both.
TRACK = np.dtype(
    [
        ("id", "i8"),
        ("sightings", "i8"),
        ("picture", "i8"),  # this, `row` and `time` are those of the last sighting
        ("row", "i8"),
        ("time", "f8"),
        ("seen_at", "f8", 2),  # this and `first_seen_at` are on the sensor
        ("first_seen_at", "f8", 2),
        ("place", "f8", 2),  # this and `origin` move along with the background
        ("origin", "f8", 2),
        ("velocity", "f8", 2),
        ("variance", "f8", 3),  # along either axis: of the place, their covariance, and of the velocity
        ("agility", "f8"),  # a logarithm, as are `side`, `contrast` and `flux`
        ("side", "f8"),
        ("contrast", "f8"),
        ("flux", "f8"),  # contrast times area
        ("polarity", "f8"),
        ("logit", "f8"),
        ("chance", "f8"),  # the log density of candidates like this one that belong to no track
        ("evidence", "f8"),  # the sum of its links' gains
        ("farthest", "f8"),  # from its origin
        ("farthest_on_sensor", "f8"),
        ("logit_sum", "f8"),
        ("jerking", "i8"),  # the sightings for which another leap is likely, since a jerk ends as suddenly as it began
    ]
)
_OPAQUE = np.dtype((np.void, TRACK.itemsize))
UNKNOWN = 1e9  # the variance of a velocity, before the second sighting
PROVEN = 40.0  # the evidence of a track that is surely one
UNSURPRISING = 4.0
JERK_LENGTH = 8  # sightings


@dataclass(frozen=True)
class Linking:
    """What the linker assumes of any scene. A checkpoint stores it.

    Args:
        jitter: Of a centroid: in pixels, and as a share of the target's side.
        turning: The share of its speed by which a target's velocity changes in a second.
        drifting: The change in a second of a resting target's velocity, in frame sides a second.
        leaping: The chance that a target is nowhere near where it should be, as when the camera jerks.
        learning: How quickly a track's agility follows its errors.
        fading: The power of the number of missed pictures with which the odds of another sighting fall.
        birth: The gain that three candidates need to begin a track.
        pairing: The seconds for which one or two candidates wait for the next.
        patience: The seconds for which a track may go unseen.
    """

    jitter: tuple[float, float] = (0.45, 0.07)
    turning: float = 0.6
    drifting: float = 0.05
    leaping: float = 0.02
    learning: float = 0.25
    fading: float = 1.5
    birth: float = 3.0
    pairing: float = 0.4
    patience: float = 2.0


def joined(*tables: np.ndarray) -> np.ndarray:
    """A new table of `TRACK`, of these one after another. As records, they would take ten times as long."""
    return np.concatenate([table.view(_OPAQUE) for table in tables]).view(TRACK)


def expected(tracks: np.ndarray, time: float | np.ndarray) -> np.ndarray:
    """(n, 2): where each will be if it flies on."""
    return tracks["place"] + tracks["velocity"] * (time - tracks["time"])[:, None]
