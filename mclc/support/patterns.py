"""Patterns such as *.mp4, which Windows' shells leave to the program."""

import glob
import os


def expand(word: str) -> list[str]:
    """The paths that match, in order. A word that names a file, or matches nothing, stays as it is."""
    if os.path.lexists(word) or not {"*", "?"} & set(word):
        return [word]
    brackets_as_letters = os.path.expanduser(word).replace("[", "[[]")
    return sorted(glob.glob(brackets_as_letters, recursive=True)) or [word]
