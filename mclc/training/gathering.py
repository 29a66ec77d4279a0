"""Bringing together what each process has found."""

from typing import TypeVar

from torch import distributed

T = TypeVar("T")


def gather(own: T) -> list[T]:
    """Every process's value, in the order of their ranks, in every process."""
    if not (distributed.is_available() and distributed.is_initialized()):
        return [own]
    values = [own] * distributed.get_world_size()
    distributed.all_gather_object(values, own)
    return values


def gather_by_frame(own: dict[str, T]) -> dict[str, T]:
    """All processes' entries in one dictionary, in an order that does not depend on who had which."""
    merged = {id_: value for part in gather(own) for id_, value in part.items()}
    return dict(sorted(merged.items()))
