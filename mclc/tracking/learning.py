"""Training the verifier."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional
from torch.optim.lr_scheduler import OneCycleLR

from mclc.tracking.examples import LASTING, UNKNOWN, Example
from mclc.tracking.paths import MEAN_LOGIT
from mclc.tracking.tracker import DELAY
from mclc.tracking.verifier import LOOKS, WEAKEST_ALONE, WIDTH, Verifier, columns_of

LONGEST = 192  # sightings of a track
SIGHTINGS_IN_A_BATCH, CANDIDATES_IN_A_BATCH = 3072, 512
SCALE, SHIFT = 0.25, 0.7  # deviations by which the network's logits are changed, since other networks have others
JITTER = {"area": 0.25, "over_texture": 0.3, "over_clutter": 0.3, "over_unrest": 0.3}  # likewise; they are logarithms


class _Batch(NamedTuple):
    """Tracks, padded to one length. `latest`, `ahead` and `silence` are as the tracker would have them."""

    looks: Tensor
    paths: Tensor
    labels: Tensor
    latest: Tensor
    ahead: Tensor
    silence: Tensor


def train(verifier: Verifier, tracks: list[Example], steps: int, learning_rate: float, rng: Generator) -> Verifier:
    """In place. One of the tracks must have a label."""
    optimiser = torch.optim.AdamW(verifier.parameters(), learning_rate, weight_decay=0.05)
    schedule = OneCycleLR(optimiser, learning_rate, total_steps=steps, pct_start=0.1)
    batches = _endless_batches([track for track in tracks if (track.labels[:LONGEST] != UNKNOWN).any()], rng)
    looks, labels = _lone_candidates(tracks)
    for _, batch in zip(range(steps), batches, strict=False):
        is_labelled = batch.labels != UNKNOWN
        # A short false track is as much a false event as a long one.
        weights = is_labelled / is_labelled.sum(1, keepdim=True).clamp(min=1) ** 0.3
        losses = functional.binary_cross_entropy_with_logits(_logits(verifier, batch), batch.labels, reduction="none")
        loss = (weights * losses).sum() / weights.sum()
        if len(looks):
            chosen = rng.integers(len(looks), size=CANDIDATES_IN_A_BATCH)
            loss += 0.5 * functional.binary_cross_entropy_with_logits(verifier.alone(looks[chosen]), labels[chosen])
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(verifier.parameters(), 1)
        optimiser.step()
        schedule.step()
    return verifier


@torch.inference_mode()
def mistakes(verifier: Verifier, tracks: list[Example]) -> int:
    """The labelled sightings and candidates that it judges wrongly."""
    looks, labels = _lone_candidates(tracks)
    wrong = int(((verifier.alone(looks) > 0) != labels).sum())
    for track in tracks:
        batch = _batch([track], [DELAY])
        wrong += int((((_logits(verifier, batch) > 0) != batch.labels) & (batch.labels != UNKNOWN)).sum())
    return wrong


def _lone_candidates(tracks: list[Example]) -> tuple[Tensor, Tensor]:
    """Their looks and labels. In one frame a glint is a target's double, so what does not last is left out."""
    lasting = [track for track in tracks if len(track.labels) >= LASTING]
    looks = np.concatenate([np.zeros((0, LOOKS), np.float32), *(track.looks for track in lasting)])
    labels = np.concatenate([np.zeros(0), *(track.labels for track in lasting)])
    is_judged = (looks[:, 0] > WEAKEST_ALONE) & (labels != UNKNOWN)
    return torch.from_numpy(looks[is_judged]), torch.from_numpy(labels[is_judged]).float()


def _logits(verifier: Verifier, batch: _Batch) -> Tensor:
    states = verifier.follow(batch.looks, batch.paths)
    latest = states.gather(1, batch.latest[..., None].expand(-1, -1, WIDTH))
    return verifier.on_track(states, latest, batch.ahead, batch.silence)


def _endless_batches(tracks: list[Example], rng: Generator) -> Iterator[_Batch]:
    """Tracks of about one length go together, so that little is padding."""
    lengths = np.array([min(len(track.labels), LONGEST) for track in tracks])
    while True:
        order = np.argsort(lengths * rng.uniform(0.8, 1.2, len(tracks)))
        groups = np.split(order, np.flatnonzero(np.diff(np.cumsum(lengths[order]) // SIGHTINGS_IN_A_BATCH)) + 1)
        for number in rng.permutation(len(groups)):
            chosen = [_as_elsewhere(tracks[each], rng) for each in groups[number]]
            delays = np.where(rng.random(len(chosen)) < 0.7, DELAY, rng.integers(3, DELAY, len(chosen)))
            yield _batch(chosen, delays.tolist())


def _as_elsewhere(track: Example, rng: Generator) -> Example:
    """As another network and another camera might have shown it."""
    scale, shift = np.exp(rng.normal(0, SCALE)), rng.normal(0, SHIFT)
    looks, paths = track.looks[:LONGEST].copy(), track.paths[:LONGEST].copy()
    for name, deviation in JITTER.items():
        measured = looks[:, columns_of(name)]
        measured += rng.normal(0, deviation) * (measured != 0)  # 0 stands for unknown
    is_spot = looks[:, 1]
    looks[:, 0] += (1 - is_spot) * ((scale - 1) * looks[:, 0] + shift)
    paths[1:, MEAN_LOGIT] = (np.cumsum(looks[:, 0]) / np.arange(1, len(looks) + 1))[1:] / 4
    last = track.last_picture if len(track.labels) <= LONGEST else int(track.pictures[LONGEST - 1])
    return Example(looks, paths, track.pictures[:LONGEST], track.labels[:LONGEST], last)


def _batch(tracks: Sequence[Example], delays: Sequence[int]) -> _Batch:
    rows = []
    for track, delay in zip(tracks, delays, strict=True):
        known_until = np.minimum(track.pictures + delay, track.last_picture)
        latest = np.searchsorted(track.pictures, known_until, side="right") - 1
        labels = np.where(latest >= 2, track.labels, UNKNOWN)  # before its third sighting, there is no track
        seen = track.pictures[latest]
        rows.append((track.looks, track.paths, labels, latest, seen - track.pictures, known_until - seen))

    def padded(name: str, columns: tuple[np.ndarray, ...]) -> Tensor:
        shape = len(columns), max(map(len, columns)), *columns[0].shape[1:]
        table = np.full(shape, UNKNOWN if name == "labels" else 0, np.int64 if name == "latest" else np.float32)
        for row, values in zip(table, columns, strict=True):
            row[: len(values)] = values
        return torch.from_numpy(table)

    return _Batch(*map(padded, _Batch._fields, zip(*rows, strict=True)))
