"""How well a candidate fits a track, and what the track learns from it.

The errors have heavy tails, so there is no gate and no speed limit: a far candidate is only less likely. The loops are
compiled, since most pictures have so few tracks that NumPy would spend all its time on calls.
"""

import math
from typing import NamedTuple

import numpy as np

from mclc.support.compiling import compiled
from mclc.tracking.kalman import JERK_LENGTH, PROVEN, UNSURPRISING, Linking, joined
from mclc.tracking.likeness import likeness, likeness_if_smeared

FORECAST = np.dtype(
    [
        ("elapsed", "f8"),
        ("missed", "i8"),  # pictures
        ("error", "f8", 2),
        ("squared", "f8"),  # that error
        ("noise", "f8"),  # the variance of the candidate's place
        ("variance", "f8", 3),  # the track's, by the candidate's time
        ("surprise", "f8"),  # about 1 for a good fit
        ("foreseen", "f8"),  # the density with which the track had foreseen that place
        ("has_leapt", "i8"),
    ]
)
_LEAPING_IN_A_JERK = 0.4
_DEGREES = 4  # of Student's t
_SLOWEST_TO_FASTEST = 9.0  # the log of the range of squared distances that a leap may have
_LOOKS_MEMORY = 0.3  # the weight of the latest sighting


class Fit(NamedTuple):
    """Each track against the candidate beside it. Both are tables of `TRACK`."""

    tracks: np.ndarray
    candidates: np.ndarray
    forecasts: np.ndarray  # records of `FORECAST`
    linking: Linking

    @classmethod
    def of(cls, tracks: np.ndarray, candidates: np.ndarray, extent: float, linking: Linking) -> "Fit":
        """`extent` is the frame's side."""
        forecasts = np.zeros(len(tracks), FORECAST)
        _forecast(tracks, candidates, linking.turning, linking.drifting * extent, forecasts)
        return cls(tracks, candidates, forecasts, linking)

    def only(self, rows: np.ndarray) -> "Fit":
        """Some of the pairs."""
        return Fit(self.tracks.take(rows), self.candidates.take(rows), self.forecasts.take(rows), self.linking)

    def gains(self, may_leap: bool = True) -> np.ndarray:
        """The log odds that the candidate continues the track, and is not there by chance."""
        gains, linking = np.zeros(len(self.tracks)), self.linking
        _weigh(self.tracks, self.candidates, self.forecasts, linking.leaping, may_leap, linking.fading, gains)
        return gains

    def updated(self, gains: np.ndarray) -> np.ndarray:
        """The tracks, each with its candidate as a further sighting."""
        tracks = joined(self.tracks)
        _correct(tracks, self.candidates, self.forecasts, self.linking.learning)
        _note(tracks, self.candidates, gains)
        return tracks


@compiled
def _forecast(tracks: np.ndarray, candidates: np.ndarray, turning: float, drift: float, forecasts: np.ndarray) -> None:
    for pair in range(len(tracks)):
        track, candidate, forecast = tracks[pair], candidates[pair], forecasts[pair]
        forecast["elapsed"] = elapsed = candidate["time"] - track["time"]
        forecast["missed"] = candidate["picture"] - track["picture"] - 1
        error, velocity = forecast["error"], track["velocity"]
        for axis in range(2):
            error[axis] = candidate["place"][axis] - (track["place"][axis] + velocity[axis] * elapsed)
        forecast["squared"] = error[0] ** 2 + error[1] ** 2

        # Two targets that cross are one larger spot, whose centroid is that of neither.
        growth = max(math.exp(candidate["side"]) - math.exp(track["side"]), 0.0)
        forecast["noise"] = candidate["variance"][0] + (growth / 2) ** 2
        push = (turning**2 * (velocity[0] ** 2 + velocity[1] ** 2) + drift**2) * math.exp(track["agility"])
        before, after = track["variance"], forecast["variance"]
        after[0] = before[0] + 2 * elapsed * before[1] + elapsed**2 * before[2] + push * elapsed**3 / 3
        after[1] = before[1] + elapsed * before[2] + push * elapsed**2 / 2
        after[2] = before[2] + push * elapsed
        spread = after[0] + forecast["noise"]
        forecast["surprise"] = surprise = forecast["squared"] / spread / 2
        forecast["foreseen"] = (1 + 2 * surprise / _DEGREES) ** (-_DEGREES / 2 - 1) / (2 * math.pi * spread)

        # A leap may be the start of a camera's jerk. Only a proven track is trusted so, or glints would chain up.
        is_next = forecast["missed"] == 0 and elapsed > 0  # a stream may give two pictures one time stamp
        forecast["has_leapt"] = is_next and surprise > 2 * UNSURPRISING and track["evidence"] > PROVEN


@compiled
def _weigh(
    tracks: np.ndarray,
    candidates: np.ndarray,
    forecasts: np.ndarray,
    leaping: float,
    may_leap: bool,
    fading: float,
    gains: np.ndarray,
) -> None:
    for pair in range(len(tracks)):
        track, candidate, forecast = tracks[pair], candidates[pair], forecasts[pair]
        leaps = _LEAPING_IN_A_JERK if track["jerking"] > 0 and forecast["missed"] == 0 else leaping
        leaps = 1.0 if track["sightings"] == 1 else leaps * may_leap
        anywhere = 1 / (math.pi * _SLOWEST_TO_FASTEST * (forecast["squared"] + 2 * forecast["noise"]))
        place = math.log((1 - leaps) * forecast["foreseen"] + leaps * anywhere + 1e-300)

        looks = likeness(track, candidate)
        if track["jerking"] > 0 or forecast["has_leapt"]:
            looks = np.logaddexp(looks, likeness_if_smeared(track, candidate)) - math.log(2)
        looks -= 0.6 + abs(_levelled(candidate["logit"]) - _levelled(track["logit"])) / 2.5
        is_seen = 1.5 - fading * math.log1p(forecast["missed"])
        gains[pair] = place + looks + is_seen - candidate["chance"]


@compiled
def _levelled(logit: float) -> float:
    return min(max(logit, -6.0), 3.0)


@compiled
def _correct(tracks: np.ndarray, candidates: np.ndarray, forecasts: np.ndarray, learning: float) -> None:
    """Kalman's update, in place."""
    for pair in range(len(tracks)):
        track, candidate, forecast = tracks[pair], candidates[pair], forecasts[pair]
        # After a leap it is the prediction that was wrong, and not the sighting.
        doubt, variance = max(forecast["surprise"] / 3, 1.0), forecast["variance"]
        of_place, both, of_velocity = doubt * variance[0], doubt * variance[1], doubt * variance[2]
        if forecast["has_leapt"]:  # however smeared the sighting, or the track would stay with its afterimage
            of_place = max(of_place, forecast["squared"])
        place_weight, velocity_weight = of_place / (of_place + forecast["noise"]), both / (of_place + forecast["noise"])
        for axis in range(2):
            track["place"][axis] = candidate["place"][axis] - (1 - place_weight) * forecast["error"][axis]
            track["velocity"][axis] += velocity_weight * forecast["error"][axis]
        track["variance"][0] = of_place - place_weight * of_place
        track["variance"][1] = both - place_weight * both
        track["variance"][2] = of_velocity - velocity_weight * both

        track["jerking"] -= 1
        if forecast["has_leapt"]:
            track["variance"][2] += forecast["squared"] / forecast["elapsed"] ** 2
            track["jerking"] = JERK_LENGTH
        if track["sightings"] > 1:
            lesson = learning * (min(forecast["surprise"], 8.0) - 1)
            track["agility"] = min(max(track["agility"] + lesson, -4.0), 6.0)


@compiled
def _note(tracks: np.ndarray, candidates: np.ndarray, gains: np.ndarray) -> None:
    """All else that a track keeps of a sighting, in place."""
    for pair in range(len(tracks)):
        track, candidate = tracks[pair], candidates[pair]
        track["side"] += _LOOKS_MEMORY * (candidate["side"] - track["side"])
        track["contrast"] += _LOOKS_MEMORY * (candidate["contrast"] - track["contrast"])
        track["flux"] += _LOOKS_MEMORY * (candidate["flux"] - track["flux"])
        track["polarity"] += _LOOKS_MEMORY * (candidate["polarity"] - track["polarity"])
        track["logit"] += _LOOKS_MEMORY * (candidate["logit"] - track["logit"])
        track["picture"], track["row"], track["time"] = candidate["picture"], candidate["row"], candidate["time"]
        for axis in range(2):
            track["seen_at"][axis] = candidate["seen_at"][axis]
        track["sightings"] += 1
        track["evidence"] += gains[pair]
        track["logit_sum"] += candidate["logit"]
        track["farthest"] = max(track["farthest"], distance(track["place"], track["origin"]))
        on_sensor = distance(track["seen_at"], track["first_seen_at"])
        track["farthest_on_sensor"] = max(track["farthest_on_sensor"], on_sensor)


@compiled
def distance(one: np.ndarray, other: np.ndarray) -> float:
    """Between two places."""
    return math.hypot(one[0] - other[0], one[1] - other[1])
