"""What training has found out about its own frames: the hard examples, and the evolved masks."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch

DECAY = 0.5  # of a hard example's weight, each time its frame is mined again
MOST_HARD_EXAMPLES = 32  # a frame


@dataclass
class MiningState:
    """Both dictionaries are by frame id. They live in the training process; the sampler sends them to workers."""

    mined_share: float = 0.0  # of the crops
    hard_examples: dict[str, np.ndarray] = field(default_factory=dict)  # (n, 3): row, column, weight
    evolved_masks: dict[str, np.ndarray] = field(default_factory=dict)  # (n, 2): row and column of each pixel

    def add_hard_examples(self, id_: str, found: np.ndarray) -> None:
        """Add a frame's present mistakes, and lower the weight of its earlier ones."""
        earlier = self.hard_examples.pop(id_, np.empty((0, 3))) * (1, 1, DECAY)
        examples = np.concatenate([earlier, found])
        if len(examples):
            heaviest_first = np.argsort(-examples[:, 2], kind="stable")
            self.hard_examples[id_] = examples[heaviest_first[:MOST_HARD_EXAMPLES]]

    def state_dict(self) -> dict[str, Any]:
        """As tensors, under the keys that checkpoints use."""
        parts = {"spots": self.hard_examples, "outlines": self.evolved_masks}
        return {name: {id_: torch.tensor(array) for id_, array in part.items()} for name, part in parts.items()}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        """The reverse of `state_dict`."""
        self.hard_examples = {id_: tensor.numpy() for id_, tensor in state["spots"].items()}
        self.evolved_masks = {id_: tensor.numpy() for id_, tensor in state["outlines"].items()}
