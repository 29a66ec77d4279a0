"""Linking candidates into tracks, by likelihood.

A sure spot in an empty sky links from afar, and one in a crowd only closely. Each track
looks at a few nearest candidates only, so the work grows in step with their number.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import KDTree

from mclc.motion.registration import is_identity, moved
from mclc.tracking.candidates import Candidates
from mclc.tracking.chance import Chance
from mclc.tracking.fitting import Fit
from mclc.tracking.jerks import LOOSENESS, common_shift
from mclc.tracking.kalman import JERK_LENGTH, PROVEN, TRACK, UNKNOWN, Linking, expected, joined
from mclc.tracking.paths import PATH_FEATURES, path_features
from mclc.tracking.spots import SPOT_LOGIT

NEAREST = 4  # candidates that are tried, and as many of the strong ones
FORESEEN = 20  # times better than by a guess among all of the picture's candidates
HOPELESS = -5.0  # the gain of a pair that no third candidate could make good
MOST_DENSE = 10_000  # tracks times candidates; the sparse solver takes a millisecond to set up
FEWEST_PICTURES = 3  # that anything waits for, however slow the camera or long its freeze


class Steps(NamedTuple):
    """One further sighting for each of some tracks."""

    tracks: np.ndarray  # their ids
    pictures: np.ndarray
    rows: np.ndarray  # of the candidates, in those pictures
    paths: np.ndarray  # as `path_features` gives them


class Linker:
    """Takes the different pictures of one sequence, in order. They count from 0."""

    def __init__(self, linking: Linking) -> None:
        self._linking, self._next_id = linking, 0
        self.picture, self._extent, self._time = -1, 0.0, 0.0
        self.tracks = np.zeros(0, TRACK)
        self._singles = np.zeros(0, TRACK)  # recent candidates that belong to no track
        self._pairs, self._members = np.zeros(0, TRACK), np.zeros((0, 2), int)  # of those, with the singles' ids
        self._chance = Chance()

    def add(self, candidates: Candidates, time: float) -> list[Steps]:
        """The sightings that this picture has settled, each track's in order. A new track brings its earlier ones."""
        self.picture, self._extent = self.picture + 1, max(candidates.shape)
        self._carry(candidates.camera)
        self._forget(time, candidates.shape)
        fresh = self._as_singles(candidates, time)
        if (shift := common_shift(self.tracks, fresh, self._extent, self._linking)) is not None:
            self._jerk(shift)
        steps, taken, foreseen = self._continue(fresh, time, candidates.is_cut)
        if shift is not None and time > self._time:
            self._brace((shift**2).sum() / (time - self._time) ** 2)
        self._time = time
        # A loose link explains nothing. Else one track through glints would make them seem rare, and the next likely.
        guess = max(int((fresh["logit"] > 0).sum()), 1) / math.prod(candidates.shape)
        self._chance.add(np.delete(fresh, taken[foreseen > FORESEEN * guess]))
        fresh = np.delete(fresh, taken)
        if candidates.is_cut:  # only what has carried straight on is the same thing
            self.tracks = self.tracks[self.tracks["picture"] == self.picture]
            self._singles = self._singles[:0]

        fresh = fresh[fresh["logit"] > SPOT_LOGIT + 0.5]
        if len(fresh):
            self._singles = joined(self._singles, fresh)
            steps += self._begin(fresh, time)
            self._pair(self._singles[self._singles["picture"] == self.picture])
        return steps

    @property
    def is_idle(self) -> bool:
        """Whether nothing waits for a further sighting."""
        return not (len(self.tracks) or len(self._singles))

    def track_of(self, row: int, candidates: Candidates, time: float) -> int:
        """The id of the track that has this candidate of the last picture. If none has, one begins with it."""

        def is_at(table: np.ndarray) -> np.ndarray:
            return (table["picture"] == self.picture) & (table["row"] == row)

        if not is_at(self.tracks).any():
            self.tracks = joined(self.tracks, self._as_singles(candidates, time)[[row]])
            self._singles = self._singles[~is_at(self._singles)]
        return int(self.tracks["id"][is_at(self.tracks)][0])

    def _fit(self, tracks: np.ndarray, candidates: np.ndarray) -> Fit:
        return Fit.of(tracks, candidates, self._extent, self._linking)

    def _carry(self, camera: np.ndarray | None) -> None:
        """Move all places along with the background, into the present picture."""
        if camera is not None and not is_identity(camera):
            transform = np.linalg.inv(camera)
            for table in (self.tracks, self._singles, self._pairs):
                table["place"], table["origin"] = moved(table["place"], transform), moved(table["origin"], transform)

    def _jerk(self, shift: np.ndarray) -> None:
        for table in (self.tracks, self._singles, self._pairs):
            table["place"] += shift
            table["origin"] += shift
            table["variance"][:, 0] += LOOSENESS**2 * (shift**2).sum()

    def _brace(self, squared_speed: float) -> None:
        """The proven tracks are in a jerk of this speed, which may go on or end."""
        is_proven = self.tracks["evidence"] > PROVEN
        self.tracks["variance"][is_proven, 2] += squared_speed
        self.tracks["jerking"][is_proven] = JERK_LENGTH

    def _forget(self, time: float, shape: tuple[int, ...]) -> None:
        def is_recent(table: np.ndarray, seconds: float) -> np.ndarray:
            return (time - table["time"] <= seconds) | (self.picture - table["picture"] <= FEWEST_PICTURES)

        # One that has flown out is gone, and must not take the next that flies in.
        places, size = expected(self.tracks, time), np.array(shape[::-1])
        has_left = ((places < -0.02 * size) | (places > 1.02 * size)).any(axis=1)
        has_left &= (self.picture - self.tracks["picture"] > 1) & ~_is_inside(self.tracks["seen_at"], size, 0.15)
        self.tracks = self.tracks[is_recent(self.tracks, self._linking.patience) & ~has_left]
        self._singles = self._singles[is_recent(self._singles, self._linking.pairing)]

    def _as_singles(self, candidates: Candidates, time: float) -> np.ndarray:
        singles, features = np.zeros(len(candidates), TRACK), candidates.features
        singles["id"] = self._next_id + np.arange(len(singles))
        self._next_id += len(singles)
        singles["sightings"], singles["picture"], singles["time"] = 1, self.picture, time
        singles["row"] = np.arange(len(singles))
        for name in ("place", "origin", "seen_at", "first_seen_at"):
            singles[name] = candidates.parts.centroids
        for name in ("side", "contrast", "polarity", "logit"):
            singles[name] = features[name]
        singles["flux"], singles["logit_sum"] = features["contrast"] + features["area"], features["logit"]
        least, share = self._linking.jitter
        singles["variance"][:, 0], singles["variance"][:, 2] = (least + share * candidates.parts.sides) ** 2, UNKNOWN
        singles["chance"] = self._chance.log_density(singles, math.prod(candidates.shape))
        return singles

    def _continue(self, fresh: np.ndarray, time: float, is_cut: bool) -> tuple[list[Steps], np.ndarray, np.ndarray]:
        """One assignment, with the highest sum of gains. Returns also the candidates taken, and their `foreseen`."""
        rows, columns = _nearby(expected(self.tracks, time), fresh)
        if not len(rows):
            return [], columns, np.zeros(0)
        fit = self._fit(self.tracks.take(rows), fresh.take(columns))
        gains = fit.gains(may_leap=not is_cut)
        best = _best_assignment(rows, columns, gains)
        fit = fit.only(best)
        self.tracks[rows[best]], steps = _extended(fit, fit.gains() if is_cut else gains[best])
        return [steps], columns[best], fit.forecasts["foreseen"]

    def _pair(self, latest: np.ndarray) -> None:
        """Guess, for each of the latest singles, which earlier ones it may continue."""
        ages = self.picture - self._singles["picture"]
        for earlier in (self._singles[ages == 1], self._singles[ages > 1]):
            seconds, firsts = _nearby(latest["place"], earlier)
            if len(firsts):
                fit = self._fit(earlier[firsts], latest[seconds])
                gains = fit.gains()
                members = np.column_stack([earlier["id"][firsts], latest["id"][seconds]])
                self._pairs = joined(self._pairs, fit.updated(gains)[gains > HOPELESS])
                self._members = np.concatenate([self._members, members[gains > HOPELESS]])

    def _begin(self, fresh: np.ndarray, time: float) -> list[Steps]:
        """Three in a row begin a track, at any speed. The best come first, and no candidate serves twice."""
        is_waiting = np.isin(self._members, self._singles["id"]).all(axis=1)
        self._pairs, self._members = self._pairs[is_waiting], self._members[is_waiting]
        rows, columns = _nearby(expected(self._pairs, time), fresh)
        if not len(rows):
            return []
        gains = self._fit(self._pairs[rows], fresh[columns]).gains()
        # The third must gain by itself, as any later one must. Else a good pair would take any third, and lose its way.
        evidence = np.where(gains > 0, self._pairs["evidence"][rows] + gains, -np.inf)
        triples = np.column_stack([self._members[rows], fresh["id"][columns]])
        chosen = _greedy(triples, evidence - self._linking.birth)
        if not len(chosen):
            return []
        places = np.searchsorted(self._singles["id"], triples[chosen])
        sightings = [self._singles[column] for column in places.T]
        self._singles = np.delete(self._singles, places)
        return self._start_or_resume(sightings, evidence[chosen])

    def _start_or_resume(self, sightings: list[np.ndarray], evidence: np.ndarray) -> list[Steps]:
        """Each three sightings go to a new track, or to a lost one."""
        first = sightings[0]
        old, new = self._resumptions(sightings, evidence)
        tracks, born = first.copy(), np.delete(first, new)
        steps = [Steps(born["id"], born["picture"], born["row"], np.zeros((len(born), PATH_FEATURES), np.float32))]
        if len(old):
            tracks[new], step = _extended(self._fit(self.tracks[old], first[new]))
            steps.append(step)
        for sighting in sightings[1:]:
            tracks, step = _extended(self._fit(tracks, sighting))
            steps.append(step)
        self.tracks = joined(np.delete(self.tracks, old), tracks)
        return steps

    def _resumptions(self, sightings: list[np.ndarray], evidence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lost tracks that explain a new one's three sightings better than a newcomer does, and those new ones."""
        first = sightings[0]
        lost = np.flatnonzero(self.tracks["picture"] < self.picture - 2)
        old, new = _nearby(expected(self.tracks[lost], first["time"].mean()), first)
        is_in_order = self.tracks["picture"][lost[old]] < first["picture"][new]
        old, new = lost[old[is_in_order]], new[is_in_order]
        if not len(old):
            return old, new
        resumed = self.tracks[old]
        for sighting in sightings:
            fit = self._fit(resumed, sighting[new])
            resumed = fit.updated(fit.gains())
        best = _best_assignment(old, new, resumed["evidence"] - self.tracks["evidence"][old] - evidence[new])
        return old[best], new[best]


def _extended(fit: Fit, gains: np.ndarray | None = None) -> tuple[np.ndarray, Steps]:
    gains = fit.gains() if gains is None else gains
    after = fit.updated(gains)
    return after, Steps(after["id"], after["picture"], after["row"], path_features(after, fit, gains))


def _is_inside(places: np.ndarray, size: np.ndarray, margin: float) -> np.ndarray:
    return ((places > margin * size) & (places < (1 - margin) * size)).all(axis=1)


def _nearby(places: np.ndarray, candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A place and a candidate, for each pair that is worth trying. Weak candidates must not hide a strong one."""
    found = [np.zeros(0, int)]
    is_strong = candidates["logit"] > 0
    for among in (np.flatnonzero(is_strong), np.flatnonzero(~is_strong)):
        if len(among) and len(places):
            if len(among) > NEAREST:
                among = among[KDTree(candidates["place"][among]).query(places, NEAREST)[1]]
            found.append((np.arange(len(places))[:, None] * len(candidates) + among).ravel())
    return np.divmod(np.concatenate(found), max(len(candidates), 1))


def _best_assignment(rows: np.ndarray, columns: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """The numbers of those pairs that have the highest sum of gains, with no row and no column twice."""
    pairs = np.flatnonzero(gains > 0)
    rows, columns, gains = rows[pairs], columns[pairs], gains[pairs]
    if len(set(rows.tolist())) == len(set(columns.tolist())) == len(rows):
        return pairs
    height, width = rows.max() + 1, columns.max() + 1
    partners = np.full(height, -1)
    if height * width <= MOST_DENSE:
        table = np.zeros((height, width))
        table[rows, columns] = gains
        chosen_rows, chosen_columns = linear_sum_assignment(table, maximize=True)
    else:
        # Each row gets a column of its own that stands for "none". No weight may be 0, which would mean no edge.
        weights = np.concatenate([gains, np.zeros(height)]) + 1
        edges = np.concatenate([[rows, columns], np.arange(height) + np.array([[0], [width]])], axis=1, dtype=np.int32)
        graph = csr_array((weights, tuple(edges)))
        chosen_rows, chosen_columns = min_weight_full_bipartite_matching(graph, maximize=True)
    partners[chosen_rows] = chosen_columns
    return pairs[partners[rows] == columns]


def _greedy(groups: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """The numbers of those groups that gain, and share no member with a better one."""
    chosen: list[int] = []
    taken: set[int] = set()
    for number in np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)].tolist():
        if taken.isdisjoint(members := groups[number].tolist()):
            chosen.append(number)
            taken.update(members)
    return np.array(chosen, int)
