"""What a track's path says at one sighting. As in `features`, nothing is decided here."""

import math

import numpy as np
from numba.extending import register_jitable

from mclc.support.compiling import compiled
from mclc.tracking.fitting import Fit, distance

PATH_FEATURES = 15
EVIDENCE, STEP_ON_SENSOR, TRAVEL, MEAN_LOGIT, TRAVEL_ON_SENSOR = 3, 8, 9, 11, 14  # the columns that others look at


def path_features(tracks: np.ndarray, fit: Fit, gains: np.ndarray) -> np.ndarray:
    """(n, PATH_FEATURES), for tracks that `fit` has just extended. At a first sighting, all are 0.

    Distances are for one picture, so that they mean the same with a clock and without.
    """
    features = np.zeros((len(tracks), PATH_FEATURES), np.float32)
    _describe(tracks, fit.tracks, fit.candidates, fit.forecasts, gains, features)
    return features


@compiled
def _describe(
    tracks: np.ndarray,
    earlier: np.ndarray,
    candidates: np.ndarray,
    forecasts: np.ndarray,
    gains: np.ndarray,
    features: np.ndarray,
) -> None:
    for row in range(len(tracks)):
        track, before, seen, forecast = tracks[row], earlier[row], candidates[row], forecasts[row]
        pictures, sightings = forecast["missed"] + 1, track["sightings"]
        speed = math.hypot(track["velocity"][0], track["velocity"][1])
        values = (
            min(math.log(sightings), 5.0),
            math.log(pictures),
            math.asinh(gains[row] / 4),
            min(math.asinh(track["evidence"] / 10), 4.0),
            math.asinh(track["evidence"] / sightings / 4),
            math.log1p(forecast["surprise"]),
            compressed(speed * abs(forecast["elapsed"]) / pictures),  # against the background
            compressed(distance(seen["place"], before["place"]) / pictures),  # the same, unsmoothed
            compressed(distance(seen["seen_at"], before["seen_at"]) / pictures),  # a hot pixel stays put on the sensor
            min(compressed(distance(track["place"], track["origin"])), 6.0),
            min(math.asinh(track["farthest"] / math.exp(track["side"])), 4.0),
            track["logit_sum"] / sightings / 4,
            min(max(seen["contrast"] - before["contrast"], -2.0), 2.0),
            min(max(seen["side"] - before["side"], -2.0), 2.0),
            min(compressed(track["farthest_on_sensor"]), 4.0),
        )
        for column in range(PATH_FEATURES):
            features[row, column] = values[column]


@register_jitable
def compressed(pixels: float) -> float:
    """A distance, as the features give it."""
    return math.asinh(2 * pixels)
