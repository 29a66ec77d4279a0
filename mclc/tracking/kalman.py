"""Where a track will be, and how well a candidate fits it. Places are in pixels, and times in seconds.

A track flies on at constant velocity against the background, give or take what it has shown of its agility. The errors
have heavy tails, so there is no gate and no speed limit: a far candidate is only less likely.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np

from mclc.tracking.likeness import likeness, likeness_if_smeared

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
_JERK_LENGTH, _LEAPING_IN_A_JERK = 8, 0.4
_DEGREES = 4  # of Student's t
_SLOWEST_TO_FASTEST = 9.0  # the log of the range of squared distances that a leap may have
_LOOKS_MEMORY = 0.3  # the weight of the latest sighting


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


class Fit:
    """Each track against the candidate beside it. Both are tables of `TRACK`, and `extent` is the frame's side."""

    def __init__(self, tracks: np.ndarray, candidates: np.ndarray, extent: float, linking: Linking) -> None:
        self.tracks, self.candidates, self._linking = tracks, candidates, linking
        self.elapsed = elapsed = candidates["time"] - tracks["time"]
        self.missed = candidates["picture"] - tracks["picture"] - 1
        self._error = candidates["place"] - expected(tracks, candidates["time"])
        self._squared = (self._error**2).sum(axis=1)

        # Two targets that cross are one larger spot, whose centroid is that of neither.
        growth = (np.exp(candidates["side"]) - np.exp(tracks["side"])).clip(0)
        self._noise = candidates["variance"][:, 0] + (growth / 2) ** 2
        push = linking.turning**2 * (tracks["velocity"] ** 2).sum(axis=1) + (linking.drifting * extent) ** 2
        push *= np.exp(tracks["agility"])
        of_place, both, of_velocity = tracks["variance"].T
        self._variance = np.column_stack(
            [
                of_place + 2 * elapsed * both + elapsed**2 * of_velocity + push * elapsed**3 / 3,
                both + elapsed * of_velocity + push * elapsed**2 / 2,
                of_velocity + push * elapsed,
            ]
        )
        self._spread = self._variance[:, 0] + self._noise
        self.surprise = self._squared / self._spread / 2  # about 1 for a good fit
        # The density with which the track had foreseen that place.
        self.foreseen = (1 + 2 * self.surprise / _DEGREES) ** (-_DEGREES / 2 - 1) / (2 * np.pi * self._spread)

        # A leap may be the start of a camera's jerk. Only a proven track is trusted so, or glints would chain up.
        self._has_leapt = (self.surprise > 2 * UNSURPRISING) & (tracks["evidence"] > PROVEN) & (self.missed == 0)
        self._has_leapt &= elapsed > 0  # a stream may give two pictures one time stamp

    def __getitem__(self, rows: np.ndarray) -> "Fit":
        """Some of the pairs."""
        part = copy(self)
        vars(part).update((name, each.take(rows, 0)) for name, each in vars(self).items() if name != "_linking")
        return part

    def gains(self, may_leap: bool = True) -> np.ndarray:
        """The log odds that the candidate continues the track, and is not there by chance."""
        tracks, candidates = self.tracks, self.candidates
        anywhere = 1 / (np.pi * _SLOWEST_TO_FASTEST * (self._squared + 2 * self._noise))
        leaps = np.where((tracks["jerking"] > 0) & (self.missed == 0), _LEAPING_IN_A_JERK, self._linking.leaping)
        leaps = np.where(tracks["sightings"] == 1, 1, leaps * may_leap)
        place = np.log((1 - leaps) * self.foreseen + leaps * anywhere + 1e-300)

        looks = likeness(tracks, candidates)
        if (is_jerking := (tracks["jerking"] > 0) | self._has_leapt).any():
            smeared_or_not = np.logaddexp(looks, likeness_if_smeared(tracks, candidates)) - np.log(2)
            looks = np.where(is_jerking, smeared_or_not, looks)
        looks -= 0.6 + np.abs(_levelled(candidates["logit"]) - _levelled(tracks["logit"])) / 2.5
        is_seen = 1.5 - self._linking.fading * np.log1p(self.missed)
        return place + looks + is_seen - candidates["chance"]

    def updated(self, gains: np.ndarray) -> np.ndarray:
        """The tracks, each with its candidate as a further sighting."""
        tracks, candidates = self.tracks.copy(), self.candidates
        # After a leap it is the prediction that was wrong, and not the sighting.
        variance = self._variance * np.maximum(self.surprise / 3, 1)[:, None]
        weights = variance[:, :2] / (variance[:, 0] + self._noise)[:, None]
        tracks["place"] = candidates["place"] - (1 - weights[:, :1]) * self._error
        tracks["velocity"] += weights[:, 1:] * self._error
        tracks["variance"] = variance - weights[:, [0, 0, 1]] * variance[:, [0, 1, 1]]

        has_leapt = self._has_leapt
        tracks["jerking"] -= 1
        if has_leapt.any():
            brace(tracks, has_leapt, self._squared[has_leapt] / self.elapsed[has_leapt] ** 2)

        lesson = self._linking.learning * (self.surprise.clip(max=8) - 1) * (tracks["sightings"] > 1)
        tracks["agility"] = (tracks["agility"] + lesson).clip(-4, 6)
        for name in ("side", "contrast", "flux", "polarity", "logit"):
            tracks[name] += _LOOKS_MEMORY * (candidates[name] - tracks[name])
        for name in ("picture", "row", "time", "seen_at"):
            tracks[name] = candidates[name]
        tracks["sightings"] += 1
        tracks["evidence"] += gains
        tracks["logit_sum"] += candidates["logit"]
        tracks["farthest"] = np.maximum(tracks["farthest"], np.hypot(*(tracks["place"] - tracks["origin"]).T))
        on_sensor = np.hypot(*(tracks["seen_at"] - tracks["first_seen_at"]).T)
        tracks["farthest_on_sensor"] = np.maximum(tracks["farthest_on_sensor"], on_sensor)
        return tracks


def brace(tracks: np.ndarray, rows: np.ndarray, squared_speed: np.ndarray | float) -> None:
    """In place: these tracks are in a jerk of this speed, which may go on or end."""
    tracks["variance"][rows, 2] += squared_speed
    tracks["jerking"][rows] = _JERK_LENGTH


def joined(*tables: np.ndarray) -> np.ndarray:
    """Tables of `TRACK`, one after another. As records, they would take ten times as long."""
    return np.concatenate([table.view(_OPAQUE) for table in tables]).view(TRACK)


def expected(tracks: np.ndarray, time: float | np.ndarray) -> np.ndarray:
    """(n, 2): where each will be if it flies on."""
    return tracks["place"] + tracks["velocity"] * (time - tracks["time"])[:, None]


def _levelled(logits: np.ndarray) -> np.ndarray:
    return logits.clip(-6, 3)
