"""What a track's path says at one sighting. As in `features`, nothing is decided here."""

import numpy as np

from mclc.tracking.kalman import Fit

PATH_FEATURES = 15
EVIDENCE, STEP_ON_SENSOR, TRAVEL, MEAN_LOGIT, TRAVEL_ON_SENSOR = 3, 8, 9, 11, 14  # the columns that others look at


def path_features(tracks: np.ndarray, fit: Fit | None = None, gains: np.ndarray | None = None) -> np.ndarray:
    """(n, PATH_FEATURES), for tracks that `fit` has just extended, or that have just begun.

    Distances are for one picture, so that they mean the same with a clock and without.
    """
    features = np.zeros((len(tracks), PATH_FEATURES), np.float32)
    if fit is None or gains is None:
        return features
    before, seen, pictures, sightings = fit.tracks, fit.candidates, fit.missed + 1, tracks["sightings"]
    columns = (
        np.log(sightings).clip(max=5),
        np.log(pictures),
        np.arcsinh(gains / 4),
        np.arcsinh(tracks["evidence"] / 10).clip(max=4),
        np.arcsinh(tracks["evidence"] / sightings / 4),
        np.log1p(fit.surprise),
        _distance(tracks["velocity"] * (fit.elapsed / pictures)[:, None]),  # against the background
        _distance((seen["place"] - before["place"]) / pictures[:, None]),  # the same, unsmoothed
        _distance((seen["seen_at"] - before["seen_at"]) / pictures[:, None]),  # a hot pixel stays put on the sensor
        _distance(tracks["place"] - tracks["origin"]).clip(max=6),
        np.arcsinh(tracks["farthest"] / np.exp(tracks["side"])).clip(max=4),
        tracks["logit_sum"] / sightings / 4,
        (seen["contrast"] - before["contrast"]).clip(-2, 2),
        (seen["side"] - before["side"]).clip(-2, 2),
        compressed(tracks["farthest_on_sensor"]).clip(max=4),
    )
    return np.stack(columns, axis=1, out=features)


def compressed(pixels: np.ndarray | float) -> np.ndarray:
    """A distance, as the features give it."""
    return np.arcsinh(2 * pixels)


def _distance(shifts: np.ndarray) -> np.ndarray:
    return compressed(np.hypot(*shifts.T))
