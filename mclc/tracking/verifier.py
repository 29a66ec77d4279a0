"""The one learned verdict: whether a candidate is a target, from its looks, its change and its track's path.

A lone candidate is judged by its own features. A sighting on a track is judged by what the track had shown up to then,
and by what it went on to show in the frames that the tracker waits for.
"""

import numpy as np
import torch
from torch import Tensor, nn

from mclc.tracking.features import FEATURES
from mclc.tracking.paths import PATH_FEATURES

WIDTH = 48
WEAKEST_ALONE = -2.0  # the network's logit, below which a candidate is not judged without a track
LARGEST_LOGIT, LOGIT_UNIT = 6, 3  # how the encoder takes that logit
LOOKS = FEATURES.itemsize // 4 - 1  # all but the last, which alone is in the camera's units


class Verifier(nn.Module):
    """A candidate's encoder, a recurrent network along its track, and a head on each."""

    is_tuned: Tensor  # on a user's own clips

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("is_tuned", torch.tensor(False))
        self.looks = nn.Sequential(nn.Linear(LOOKS, WIDTH), nn.SiLU(), nn.Linear(WIDTH, WIDTH), nn.SiLU())
        self.candidate_head = nn.Linear(WIDTH, 1)
        self.memory = nn.GRU(WIDTH + PATH_FEATURES, WIDTH, batch_first=True)
        self.track_head = nn.Sequential(nn.Linear(2 * WIDTH + 2, WIDTH), nn.SiLU(), nn.Linear(WIDTH, 1))

    def alone(self, looks: Tensor) -> Tensor:
        """(..., LOOKS) to logits. It corrects the network's, which is the first of the looks."""
        return looks[..., 0] + self.candidate_head(self._encoded(looks))[..., 0]

    def follow(self, looks: Tensor, paths: Tensor, states: Tensor | None = None) -> Tensor:
        """The (tracks, sightings, WIDTH) states after each further sighting. `states` are those before the first."""
        inputs = torch.cat([self._encoded(looks), paths], dim=-1)
        return self.memory(inputs, None if states is None else states[None])[0]

    def on_track(self, states: Tensor, latest: Tensor, ahead: Tensor, silence: Tensor) -> Tensor:
        """The logits of sightings with these states.

        Args:
            states: (..., WIDTH), just after each sighting.
            latest: Those of the same tracks, after the last sighting that is known.
            ahead: The pictures from the one to the other.
            silence: The pictures since, in which the track was looked for in vain.
        """
        counts = torch.stack([ahead, silence], dim=-1).log1p()
        return self.track_head(torch.cat([states, latest, counts], dim=-1))[..., 0]

    def _encoded(self, looks: Tensor) -> Tensor:
        return self.looks(torch.cat([looks[..., :1].clamp(max=LARGEST_LOGIT) / LOGIT_UNIT, looks[..., 1:]], dim=-1))


def looks_of(features: np.ndarray) -> np.ndarray:
    """Records of `FEATURES`, as the verifier takes them."""
    return np.ascontiguousarray(features).view(np.float32).reshape(-1, LOOKS + 1)[:, :LOOKS]


def columns_of(feature: str) -> slice:
    """Where it lies among the looks."""
    assert FEATURES.fields
    kind, offset = FEATURES.fields[feature][:2]
    return slice(offset // 4, (offset + kind.itemsize) // 4)
