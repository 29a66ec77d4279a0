"""The `--tracking.*` options."""

from dataclasses import dataclass

from mclc.errors import require


@dataclass(frozen=True)
class Rules:
    """What counts as a track

    Args:
        speed: The most pixels that a target moves from one frame to the next, against the background.
        gap: The most frames in a row in which a target may go unseen. They are filled in.
        length: The fewest detections in a track. A short sequence needs fewer.
        steadiness: The least share of its frames in which a track that stands still must be seen.
    """

    speed: float = 8.0
    gap: int = 4
    length: int = 6
    steadiness: float = 0.8

    def __post_init__(self) -> None:
        require(
            self.speed > 0 and self.gap >= 0 and self.length > 0, "--tracking.speed, gap and length must be positive"
        )
        require(0 <= self.steadiness <= 1, "--tracking.steadiness must be between 0 and 1")
