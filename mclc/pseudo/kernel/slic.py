"""SLIC's assign-and-move rounds for sixteen trials at once, following scikit-image step for step."""

import numpy as np

from mclc.pseudo.kernel.lanes import allocate, any_lane, compiled, lanes, larger, load, store, truncate, where

ROUNDS = 10
L, A, B, Y, X, FIELDS = range(6)  # the rows of one centre


@compiled
def _axis_costs(
    centre: np.ndarray, row: int, reach: int, weight: float, costs: np.ndarray, at: int, count: int
) -> None:
    """The spatial part of the distance along one axis; infinite outside the centre's search range."""
    position = load(centre, row)
    first, last = truncate(larger(position - reach, 0.0)), truncate(position + reach)
    for i in range(count):
        offset = position - i
        store(costs, at + i, where((first <= i) & (lanes(i) <= last), offset * offset * weight, np.inf))


@compiled
def _assign(
    lab: np.ndarray, height: int, width: int, centres: np.ndarray, costs: np.ndarray, labels: np.ndarray
) -> bool:
    """Give each pixel its nearest centre, and say whether any pixel changed.

    |c - p|² = |c|² - 2 c·p + |p|², and the last term is the same for every centre. Three pixels go together,
    so that a centre is loaded once for all of them.
    """
    changed = lanes(0.0)
    for y in range(height):
        for start in range(0, width, 3):
            x0, x1, x2 = start, min(start + 1, width - 1), min(start + 2, width - 1)
            p0, p1, p2 = y * width + x0, y * width + x1, y * width + x2
            l0, a0, b0 = load(lab, 3 * p0), load(lab, 3 * p0 + 1), load(lab, 3 * p0 + 2)
            l1, a1, b1 = load(lab, 3 * p1), load(lab, 3 * p1 + 1), load(lab, 3 * p1 + 2)
            l2, a2, b2 = load(lab, 3 * p2), load(lab, 3 * p2 + 1), load(lab, 3 * p2 + 2)
            new0, new1, new2 = old0, old1, old2 = load(labels, p0), load(labels, p1), load(labels, p2)
            best0 = best1 = best2 = lanes(np.inf)
            label = lanes(0.0)
            for k in range(len(centres) // FIELDS):
                cl, ca, cb = load(centres, FIELDS * k + L), load(centres, FIELDS * k + A), load(centres, FIELDS * k + B)
                row, columns = load(costs, k * (height + width) + y), k * (height + width) + height
                d0 = row + load(costs, columns + x0) - cl * l0 - ca * a0 - cb * b0
                d1 = row + load(costs, columns + x1) - cl * l1 - ca * a1 - cb * b1
                d2 = row + load(costs, columns + x2) - cl * l2 - ca * a2 - cb * b2
                new0, best0 = where(d0 < best0, label, new0), where(d0 < best0, d0, best0)
                new1, best1 = where(d1 < best1, label, new1), where(d1 < best1, d1, best1)
                new2, best2 = where(d2 < best2, label, new2), where(d2 < best2, d2, best2)
                label += 1.0
            changed = where(new0 != old0, 1.0, where(new1 != old1, 1.0, where(new2 != old2, 1.0, changed)))
            store(labels, p0, new0)
            store(labels, p1, new1)
            store(labels, p2, new2)
    return any_lane(changed > 0.0)


@compiled
def _move(lab: np.ndarray, height: int, width: int, centres: np.ndarray, costs: np.ndarray, labels: np.ndarray) -> None:
    """Move each centre to its cluster's mean. An empty cluster's centre goes out of everyone's reach."""
    for k in range(len(centres) // FIELDS):
        count = sum_l = sum_a = sum_b = sum_y = sum_x = lanes(0.0)
        for y in range(height):
            if not any_lane(load(costs, k * (height + width) + y) < np.inf):
                continue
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
        for field, total in enumerate((sum_l, sum_a, sum_b, sum_y, sum_x)):
            store(centres, FIELDS * k + field, where(count > 0.0, total / count, -1e6))


@compiled
def cluster(
    lab: np.ndarray, height: int, width: int, starts: np.ndarray, step: int, reach: tuple[int, int]
) -> np.ndarray:
    """Each pixel's cluster number in each trial, (pixels, lanes). `starts` holds the grid's rows and columns."""
    centres, labels = allocate(FIELDS * len(starts)), allocate(height * width)
    costs = allocate(len(starts) * (height + width))
    centres[:], labels[:] = 0, -1
    for k in range(len(starts)):
        centres[FIELDS * k + Y], centres[FIELDS * k + X] = starts[k, 0], starts[k, 1]
    weight = 0.5 / step**2  # all costs are half of D², which saves a factor in the inner loop
    for round_ in range(ROUNDS):
        for k in range(len(starts)):
            at = k * (height + width)
            _axis_costs(centres, FIELDS * k + Y, reach[0], weight, costs, at, height)
            _axis_costs(centres, FIELDS * k + X, reach[1], weight, costs, at + height, width)
            cl, ca, cb = load(centres, FIELDS * k + L), load(centres, FIELDS * k + A), load(centres, FIELDS * k + B)
            for y in range(at, at + height):
                store(costs, y, load(costs, y) + (cl * cl + ca * ca + cb * cb) * 0.5)
        if not _assign(lab, height, width, centres, costs, labels) or round_ == ROUNDS - 1:
            break
        _move(lab, height, width, centres, costs, labels)
    return labels
