"""Splits by a seeded hash of the name, so that adding frames moves no others."""

import hashlib
from collections import Counter
from collections.abc import Callable, Sequence

from mclc.frames.names import natural_order

SPLIT_VERSION = 3

Parted = tuple[list[str], list[str]]  # kept, held out


def unit_hash(*names: object) -> float:
    """A number in 0..1 that depends on these names alone."""
    digest = hashlib.sha256("/".join(map(str, names)).encode(errors="replace")).digest()
    return int.from_bytes(digest[:6], "big") / 2**48


def hold_out(ids: Sequence[str], share: float, seed: str, group: Callable[[str], str] = str) -> Parted:
    """Hold out about `share`, never splitting a group. Given two groups or more, each side gets at least one."""
    hashes = {id_: unit_hash(seed, group(id_)) for id_ in ids}
    drawn = sorted(set(hashes.values()))
    if share <= 0 or len(drawn) < 2:
        return list(ids), []
    limit = min(max(share, drawn[0]), drawn[-2])
    return [id_ for id_ in ids if hashes[id_] > limit], [id_ for id_ in ids if hashes[id_] <= limit]


def hold_out_sequences(ids: Sequence[str], share: float, seed: str, sequence: Callable[[str], str]) -> Parted:
    """As `hold_out`, for groups that may be few and of very different length."""
    lengths = Counter(map(sequence, ids))
    if len(lengths) == 1 and len(ids) > 1 and share > 0:
        in_order = sorted(ids, key=natural_order)
        end = set(in_order[-min(max(round(share * len(ids)), 1), len(ids) - 1) :])
        return [id_ for id_ in ids if id_ not in end], [id_ for id_ in ids if id_ in end]
    kept, held = hold_out(ids, share, seed, sequence)
    if len(lengths) == len(ids) or len(held) <= max(2 * share, 0.5) * len(ids):
        return kept, held
    # The hash has held out most of the frames, so take the one sequence that is nearest to the share instead.
    fitting = min(lengths, key=lambda name: (abs(lengths[name] - share * len(ids)), unit_hash(seed, name)))
    return [id_ for id_ in ids if sequence(id_) != fitting], [id_ for id_ in ids if sequence(id_) == fitting]
