"""SLIC's connectivity step, by scikit-image's rules, on a grid with a border of one cell all round.

scikit-image floods every segment in raster order. It stops a flood at three times the mean size, and gives one
below half the mean size to the finished neighbour that the flood met last. Most pixels lie in segments that
neither rule touches. Those are found for all trials at once, and only the rest are flooded one by one.
"""

import numpy as np

from mclc.pseudo.kernel.lanes import (
    WIDTH,
    allocate,
    compiled,
    compiled_leaf,
    index,
    lanes,
    load,
    lowest_bit,
    smaller,
    store,
    true_lanes,
    where,
)

# A segment is named by the cell it starts in. A cell that still waits for its flood holds -1 - its cluster.
BORDER, ORPHAN = 0, 1


@compiled
def segments(labels: np.ndarray, height: int, width: int, mean_size: float, trials: int) -> np.ndarray:
    """Each pixel's segment, for the first `trials` lanes. `labels` holds the clusters, and is overwritten."""
    stride = width + 1  # one border column serves both sides
    smallest, largest = int(0.5 * mean_size), int(3 * mean_size)
    clusters = allocate((height + 2) * stride)
    clusters[:] = BORDER
    for y in range(height):
        for x in range(width):
            store(clusters, (y + 1) * stride + x, -1.0 - load(labels, y * width + x))
    cells = _first_cells(clusters, stride)
    _reopen_irregular(cells, clusters, smallest, largest, trials)

    flat, queue, first_whole = cells.reshape(-1), np.empty(largest + 4, np.int64), lanes(np.inf)
    for cell in range(stride, len(cells) - stride):
        value, host, company = load(cells, cell), lanes(ORPHAN), lanes(0.0 if smallest > 1 else 1.0)
        for step in (1, -1, stride, -stride):  # a lone pixel, as most noisy ones are, needs no flood
            other = load(cells, cell + step)
            host, company = where((other > BORDER) & (other < cell), other, host), where(other == value, 1.0, company)
        store(cells, cell, where((value < 0.0) & (company == 0.0), host, value))
        waiting = true_lanes(load(cells, cell) < 0.0) & ((1 << trials) - 1)
        while waiting:
            _flood(flat, cell, np.int64(lowest_bit(waiting)), stride, smallest, largest, queue)
            waiting &= waiting - 1
        first_whole = smaller(first_whole, where(load(cells, cell) > ORPHAN, load(cells, cell), np.inf))
    for y in range(height):
        for x in range(width):  # fragments ahead of the first whole segment join that one
            segment = load(cells, (y + 1) * stride + x)
            store(labels, y * width + x, where(segment == ORPHAN, first_whole, segment))
    return labels


@compiled
def _first_cells(clusters: np.ndarray, stride: int) -> np.ndarray:
    """Sweep down and up, handing the lowest cell number on within a cluster, until nothing changes."""
    first = allocate(len(clusters))
    for cell in range(len(first)):
        store(first, cell, where(load(clusters, cell) < 0.0, cell, BORDER))
    start, last, way, sweeps, changed = stride, len(first) - stride - 1, 1, 0, 0
    while changed or sweeps < 2:
        changed, beside, cluster_beside = 0, lanes(BORDER), lanes(BORDER)
        for cell in range(start, last + way, way):
            cluster, old = load(clusters, cell), load(first, cell)
            new = where(
                load(clusters, cell - way * stride) == cluster, smaller(load(first, cell - way * stride), old), old
            )
            beside, cluster_beside = where(cluster_beside == cluster, smaller(beside, new), new), cluster
            store(first, cell, beside)
            changed |= true_lanes(beside < old)
        start, last, way, sweeps = last, start, -way, sweeps + 1
    return first


@compiled
def _reopen_irregular(cells: np.ndarray, clusters: np.ndarray, smallest: int, largest: int, trials: int) -> None:
    sizes = np.zeros(cells.shape, np.int32)
    for cell in range(len(cells)):
        for lane in range(trials):
            sizes[index(np.int64(cells[cell, lane])), lane] += 1
    own = allocate(len(cells))
    for cell in range(len(cells)):
        for lane in range(trials):
            own[cell, lane] = sizes[index(np.int64(cells[cell, lane])), lane]
    for cell in range(len(cells)):
        size = load(own, cell)
        store(cells, cell, where((smallest <= size) & (size <= largest), load(cells, cell), load(clusters, cell)))


@compiled_leaf
def _flood(
    cells: np.ndarray, start: int, lane: int, stride: int, smallest: int, largest: int, queue: np.ndarray
) -> None:
    """`cells` is flat, so one trial's neighbouring cells lie WIDTH apart."""
    queue[0], head, size = start * WIDTH + lane, 0, 1
    cluster, name, host = cells[index(queue[0])], np.float32(start), np.float32(ORPHAN)
    cells[index(queue[0])] = name
    while head < size < largest:
        place = queue[index(head)]
        head += 1
        for step in (WIDTH, -WIDTH, stride * WIDTH, -stride * WIDTH):
            value = cells[index(place + step)]
            joins = (value == cluster) & (size < largest)  # without branches: they would be mispredicted
            host = value if (value > BORDER) & (value < name) else host
            cells[index(place + step)] = name if joins else value
            queue[index(size)] = place + step
            size += joins
    if size < smallest:
        for i in range(size):
            cells[index(queue[i])] = host
