"""What decides a detection, besides the weights and the threshold. A checkpoint stores all of it."""

from dataclasses import dataclass, field, replace
from typing import Any

from mclc.tracking.kalman import Linking


@dataclass(frozen=True)
class Settings:
    """
    Args:
        tta: In stills, test-time augmentation round each candidate.
        regions_from: In a video frame with more pixels than this, the network sees only proposed regions.
        tile: The side of a tile, for a network whose result depends on it.
        targets_stand_still: Many of the clicked targets did. Then nothing is passed over for showing no change.
        linking: What the linker assumes.
    """

    tta: bool = False
    regions_from: float = 2**17
    tile: int = 1024
    targets_stand_still: bool = False
    linking: Linking = field(default_factory=Linking)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Settings":
        """The reverse of `dataclasses.asdict`."""
        return replace(cls(**stored), linking=Linking(**stored.get("linking", {})))
