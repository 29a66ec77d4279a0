"""What the detector has taught its own training data: where it errs, and better outlines."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch

FADING = 0.5  # of a spot's weight, each time its frame is looked at again
MOST_SPOTS = 32  # a frame


@dataclass
class Lessons:
    """Both dictionaries are by frame id. They live in the training process, and reach workers in the orders."""

    mined_share: float = 0.0  # of the crops
    spots: dict[str, np.ndarray] = field(default_factory=dict)  # (n, 3): row, column, weight
    outlines: dict[str, np.ndarray] = field(default_factory=dict)  # (n, 2): the pixels of the evolved mask

    def add_spots(self, id_: str, spots: np.ndarray) -> None:
        """Note a frame's present mistakes. Its earlier ones fade."""
        earlier = self.spots.pop(id_, np.empty((0, 3))) * (1, 1, FADING)
        spots = np.concatenate([earlier, spots])
        if len(spots):
            heaviest_first = np.argsort(-spots[:, 2], kind="stable")
            self.spots[id_] = spots[heaviest_first[:MOST_SPOTS]]

    def state_dict(self) -> dict[str, Any]:
        """As tensors, for a checkpoint."""
        parts = {"spots": self.spots, "outlines": self.outlines}
        return {name: {id_: torch.tensor(array) for id_, array in part.items()} for name, part in parts.items()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        """The reverse of `state_dict`."""
        self.spots = {id_: tensor.numpy() for id_, tensor in state["spots"].items()}
        self.outlines = {id_: tensor.numpy() for id_, tensor in state["outlines"].items()}
