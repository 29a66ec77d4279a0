"""The 8-connected parts of a mask."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mclc.core.clicks import Box


class Component(NamedTuple):
    """The pixels of one 8-connected part of a mask."""

    rows: np.ndarray
    columns: np.ndarray

    @property
    def area(self) -> int:
        return len(self.rows)

    @property
    def x(self) -> float:
        return int(self.columns.sum()) / self.area

    @property
    def y(self) -> float:
        return int(self.rows.sum()) / self.area

    @property
    def box(self) -> Box:
        return int(self.columns.min()), int(self.rows.min()), int(self.columns.max()), int(self.rows.max())


@dataclass(frozen=True, eq=False)
class Components:
    """Many components as one table, since a frame may have tens of thousands.

    `rows` and `columns` list the pixels of one component after another, and `areas` says how many each has.
    """

    rows: np.ndarray
    columns: np.ndarray
    areas: np.ndarray

    @classmethod
    def of(cls, mask: np.ndarray) -> "Components":
        """A mask's parts, in the raster order of their first pixels."""
        return cls.at(np.flatnonzero(mask), mask.shape)

    @classmethod
    def at(cls, pixels: np.ndarray, shape: tuple[int, ...]) -> "Components":
        """As `of`, from the flat indices of the mask's pixels, in order."""
        if not len(pixels):
            return cls.none()
        rows, columns = np.divmod(pixels, shape[1])
        numbers = _numbers(rows, columns, shape)
        order = numbers.argsort(kind="stable")
        return cls(rows[order], columns[order], np.bincount(numbers))

    @classmethod
    def none(cls) -> "Components":
        return cls(*np.zeros((3, 0), int))

    @classmethod
    def joined(cls, tables: Sequence["Components"]) -> "Components":
        return cls(*(np.concatenate([getattr(table, name) for table in tables]) for name in cls.__dataclass_fields__))

    def __reduce__(self) -> tuple:
        """Without what is cached, which would double what goes between processes."""
        return Components, (self.rows, self.columns, self.areas)

    def __len__(self) -> int:
        return len(self.areas)

    def __iter__(self) -> Iterator[Component]:
        for start, stop in pairwise([0, *np.cumsum(self.areas).tolist()]):
            yield Component(self.rows[start:stop], self.columns[start:stop])

    def __getitem__(self, chosen: np.ndarray) -> "Components":
        """By their numbers, or by a boolean for each."""
        areas = self.areas[chosen]
        shifts = (self.starts[chosen] - (areas.cumsum() - areas)).repeat(areas)
        pixels = np.arange(len(shifts)) + shifts
        return Components(self.rows[pixels], self.columns[pixels], areas)

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each one's pixels begin."""
        return self.areas.cumsum() - self.areas

    @cached_property
    def numbers(self) -> np.ndarray:
        """The component of each pixel."""
        return np.arange(len(self)).repeat(self.areas)

    @cached_property
    def centroids(self) -> np.ndarray:
        """(n, 2), as x and y."""
        return (np.array([self.sum(self.columns), self.sum(self.rows)]) / self.areas).T

    @cached_property
    def boxes(self) -> np.ndarray:
        """(n, 4), each as a `Box`."""
        places = np.array([self.columns, self.rows])
        return np.concatenate([end.reduceat(places, self.starts, axis=1) for end in (np.minimum, np.maximum)]).T

    @cached_property
    def sides(self) -> np.ndarray:
        """The longer side of each box."""
        return (self.boxes[:, 2:] - self.boxes[:, :2]).max(axis=1) + 1

    def pick(self, image: np.ndarray) -> np.ndarray:
        """The image's value at each pixel."""
        return image[self.rows, self.columns]

    def sum(self, values: np.ndarray) -> np.ndarray:
        """From a value for each pixel to one for each component."""
        return np.bincount(self.numbers, values, len(self))

    def max(self, values: np.ndarray) -> np.ndarray:
        """As `sum`."""
        return np.maximum.reduceat(values, self.starts)

    def where(self, is_kept: np.ndarray) -> "Components":
        """With only these pixels. Each component must keep one."""
        return Components(self.rows[is_kept], self.columns[is_kept], self.sum(is_kept).astype(int))

    def mask(self, shape: tuple[int, ...]) -> np.ndarray:
        mask = np.zeros(shape, dtype=bool)
        mask[self.rows, self.columns] = True
        return mask


def label(mask: np.ndarray) -> tuple[np.ndarray, int]:
    """Parts are numbered from 1, in the raster order of their first pixels."""
    import cv2

    marked = np.asarray(mask, bool).view(np.uint8)
    count, parts = cv2.connectedComponentsWithAlgorithm(marked, 8, cv2.CV_32S, cv2.CCL_SAUF)  # others keep no order
    return parts, count - 1


def _numbers(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The part of each of these pixels, from 0."""
    # Small targets leave most lines empty, and labelling is several times faster without those.
    places = _close_gaps(rows, shape[0]), _close_gaps(columns, shape[1])
    squeezed = np.zeros([axis.max() + 1 for axis in places], dtype=bool)
    squeezed[places] = True
    return label(squeezed)[0][places] - 1


def _close_gaps(lines: np.ndarray, length: int) -> np.ndarray:
    """New line numbers, in which each run of empty lines has shrunk to one."""
    kept = np.zeros(length + 1, dtype=bool)
    kept[lines] = kept[lines + 1] = True
    return kept.cumsum()[lines] - 1


def components(mask: np.ndarray) -> list[Component]:
    """The parts, in the raster order of their first pixels."""
    return list(Components.of(mask))
