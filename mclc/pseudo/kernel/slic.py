"""SLIC's assign-and-move rounds for sixteen trials at once, following scikit-image step for step."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from skimage.util import regular_grid

from mclc.pseudo.kernel.lanes import (
    allocate,
    compiled,
    index,
    lanes,
    larger,
    load,
    lowest_bit,
    smaller,
    store,
    true_lanes,
    truncate,
    where,
)

ROUNDS = 10
FULL_SUMS = 2  # in later rounds so few pixels change cluster that moving just those is faster
L, A, B, Y, X, COUNT, FIELDS = range(7)  # the rows of one cluster


class Grid(NamedTuple):
    """Where SLIC starts in a window."""

    centres: int
    step: int  # S
    reach: tuple[int, int]  # how far a centre searches, down and across
    labels: np.ndarray  # after the first round, which colour has no part in


@lru_cache(maxsize=256)
def starting_grid(height: int, width: int, centres: int) -> Grid:
    """The grid that scikit-image starts from, when asked for about this many centres."""
    _, rows, columns = regular_grid((1, height, width), centres)
    ys, xs = np.arange(height)[rows], np.arange(width)[columns]
    _, down, across = regular_grid(
        (1, height, width), len(ys) * len(xs)
    )  # scikit-image asks again, with the true count
    nearest_y, nearest_x = (
        np.abs(np.arange(side)[:, None] - starts).argmin(axis=1) for side, starts in ((height, ys), (width, xs))
    )
    reach = 2 * int(down.step or 1), 2 * int(across.step or 1)
    return Grid(
        len(ys) * len(xs), int(max(rows.step or 1, columns.step or 1)), reach, nearest_y[:, None] * len(xs) + nearest_x
    )


@compiled
def _sum_all(lab: np.ndarray, height: int, width: int, labels: np.ndarray, sums: np.ndarray) -> None:
    for k in range(len(sums) // FIELDS):
        count = sum_l = sum_a = sum_b = sum_y = sum_x = lanes(0.0)
        for y in range(height):
            members = row_l = row_a = row_b = row_x = column = lanes(0.0)
            for p in range(y * width, (y + 1) * width):
                mine = load(labels, p) == k
                row_l = where(mine, row_l + load(lab, 3 * p), row_l)
                row_a = where(mine, row_a + load(lab, 3 * p + 1), row_a)
                row_b = where(mine, row_b + load(lab, 3 * p + 2), row_b)
                members, row_x = where(mine, members + 1.0, members), where(mine, row_x + column, row_x)
                column += 1.0
            count, sum_y, sum_x = count + members, sum_y + members * y, sum_x + row_x
            sum_l, sum_a, sum_b = sum_l + row_l, sum_a + row_a, sum_b + row_b
        for field, total in enumerate((sum_l, sum_a, sum_b, sum_y, sum_x, count)):
            store(sums, FIELDS * k + field, total)


@compiled
def _sum_moved(
    lab: np.ndarray, width: int, before: np.ndarray, labels: np.ndarray, moved: np.ndarray, sums: np.ndarray
) -> None:
    """Each row of `moved` is a pixel and the lanes in which it changed cluster."""
    for i in range(len(moved)):
        p, bits = index(moved[i, 0]), moved[i, 1]
        y, x = divmod(np.uint32(p), np.uint32(width))
        first = index(3) * p
        while bits:
            lane = lowest_bit(bits)
            bits &= bits - 1
            old, new = index(FIELDS * np.int64(before[p, lane])), index(FIELDS * np.int64(labels[p, lane]))
            values = (
                lab[first, lane],
                lab[first + index(1), lane],
                lab[first + index(2), lane],
                np.float32(y),
                np.float32(x),
                np.float32(1),
            )
            for field in range(FIELDS):
                sums[old + index(field), lane] -= values[field]
                sums[new + index(field), lane] += values[field]


@compiled
def _place_centres(sums: np.ndarray, grid: Grid, colours: np.ndarray, costs: np.ndarray) -> None:
    """Put each centre at its cluster's mean, and tabulate all of D² / 2 that does not depend on a pixel's colour.

    A centre has one cost for each row and one for each column, infinite beyond its reach.
    """
    height, width = grid.labels.shape
    weight = 0.5 / grid.step**2
    for k in range(grid.centres):
        count = load(sums, FIELDS * k + COUNT)
        share, own = 1.0 / larger(count, 1.0), where(count > 0.0, 0.0, np.inf)  # an empty cluster stays empty
        for channel in (L, A, B):
            mean = load(sums, FIELDS * k + channel) * share
            store(colours, 3 * k + channel, mean)
            own += mean * mean * 0.5
        at = k * (height + width)
        for field, side, reach, base in ((Y, height, grid.reach[0], own), (X, width, grid.reach[1], lanes(0.0))):
            position = load(sums, FIELDS * k + field) / larger(count, 1.0)
            first, last, place = truncate(position - reach), truncate(position + reach), lanes(0.0)
            for i in range(at, at + side):
                offset = position - place
                store(costs, i, where((first <= place) & (place <= last), base + offset * offset * weight, np.inf))
                place += 1.0
            at += side


@compiled
def _assign(
    lab: np.ndarray,
    height: int,
    width: int,
    colours: np.ndarray,
    costs: np.ndarray,
    before: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Give each pixel its nearest centre.

    |c - p|² = |c|² - 2 c·p + |p|², and the last term is the same for every centre. Three pixels go together,
    so that a centre is loaded once for all of them.
    """
    in_reach = np.empty(len(colours) // 3, np.int64)
    for y in range(height):
        count = 0
        for k in range(len(in_reach)):
            in_reach[index(count)] = k
            count += true_lanes(load(costs, k * (height + width) + y) < np.inf) != 0
        for start in range(0, width, 3):
            x0, x1, x2 = start, min(start + 1, width - 1), min(start + 2, width - 1)
            p0, p1, p2 = y * width + x0, y * width + x1, y * width + x2
            l0, a0, b0 = load(lab, 3 * p0), load(lab, 3 * p0 + 1), load(lab, 3 * p0 + 2)
            l1, a1, b1 = load(lab, 3 * p1), load(lab, 3 * p1 + 1), load(lab, 3 * p1 + 2)
            l2, a2, b2 = load(lab, 3 * p2), load(lab, 3 * p2 + 1), load(lab, 3 * p2 + 2)
            new0, new1, new2 = load(before, p0), load(before, p1), load(before, p2)
            best0 = best1 = best2 = lanes(np.inf)
            for i in range(count):
                k = in_reach[index(i)]
                cl, ca, cb, label = load(colours, 3 * k), load(colours, 3 * k + 1), load(colours, 3 * k + 2), lanes(k)
                row, columns = load(costs, k * (height + width) + y), k * (height + width) + height
                d0 = row + load(costs, columns + x0) - cl * l0 - ca * a0 - cb * b0
                d1 = row + load(costs, columns + x1) - cl * l1 - ca * a1 - cb * b1
                d2 = row + load(costs, columns + x2) - cl * l2 - ca * a2 - cb * b2
                new0, best0 = where(d0 < best0, label, new0), smaller(d0, best0)
                new1, best1 = where(d1 < best1, label, new1), smaller(d1, best1)
                new2, best2 = where(d2 < best2, label, new2), smaller(d2, best2)
            store(labels, p0, new0)
            store(labels, p1, new1)
            store(labels, p2, new2)


@compiled
def cluster(lab: np.ndarray, grid: Grid, trials: int) -> np.ndarray:
    """Each pixel's cluster number, (pixels, lanes). Only the first `trials` lanes are completed."""
    height, width = grid.labels.shape
    labels, before = allocate(height * width), allocate(height * width)
    sums, colours, costs = (
        allocate(FIELDS * grid.centres),
        allocate(3 * grid.centres),
        allocate((height + width) * grid.centres),
    )
    moved, count = np.empty((height * width, 2), np.int64), 0
    for p, label in enumerate(grid.labels.flat):
        store(labels, p, lanes(label))
    for done in range(ROUNDS - 1):
        if done == 0 or (done < FULL_SUMS and trials > 4):
            _sum_all(lab, height, width, labels, sums)
        else:
            _sum_moved(lab, width, before, labels, moved[:count], sums)
        _place_centres(sums, grid, colours, costs)
        before, labels, count = labels, before, 0
        _assign(lab, height, width, colours, costs, before, labels)
        for p in range(height * width):
            bits = true_lanes(load(labels, p) != load(before, p)) & ((1 << trials) - 1)
            moved[index(count), 0], moved[index(count), 1] = p, bits
            count += bits != 0
        if not count:
            break
    return labels
