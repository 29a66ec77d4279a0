"""Dividing items among processes."""


def shard(count: int, rank: int, world_size: int) -> range:
    """One process's item numbers. They may run past `count`, so that all processes take equally many steps."""
    return range(rank, -(-count // world_size) * world_size, world_size)
