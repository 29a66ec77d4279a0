"""Seeded choices by name, which therefore stay put when frames are added."""

import hashlib
from collections.abc import Callable, Sequence


def lot(*names: object) -> float:
    """A number in 0..1 that depends on these names alone."""
    return (
        int.from_bytes(hashlib.sha256("/".join(map(str, names)).encode(errors="replace")).digest()[:6], "big") / 2**48
    )


def hold_out(
    ids: Sequence[str], share: float, seed: str, group: Callable[[str], str] = str
) -> tuple[list[str], list[str]]:
    """(kept, held out), never parting a group. Given two groups or more, each side gets at least one."""
    lots = {id_: lot(seed, group(id_)) for id_ in ids}
    drawn = sorted(set(lots.values()))
    if share <= 0 or len(drawn) < 2:
        return list(ids), []
    limit = min(max(share, drawn[0]), drawn[-2])
    return [id_ for id_ in ids if lots[id_] > limit], [id_ for id_ in ids if lots[id_] <= limit]
