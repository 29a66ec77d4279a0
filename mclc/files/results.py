"""The tables that `predict` writes and `count` reads."""

from pathlib import Path

DETECTIONS, TRACKS = "detections.csv", "tracks.csv"


def all_days(table: Path) -> list[Path]:
    """A stream's tables of earlier days, in order, and then this one if it is there."""
    return [*sorted(table.parent.glob(f"{table.stem}-????-??-??*.csv")), *[table] * table.exists()]
