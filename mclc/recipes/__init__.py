"""Config files that ship in the package, and are chosen by name."""

from pathlib import Path

FOLDER = Path(__file__).parent


def recipes() -> dict[str, Path]:
    """Each recipe's file, by name."""
    return {path.stem: path for path in sorted(FOLDER.glob("*.yaml"))}
