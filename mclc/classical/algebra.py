"""What the low-rank methods share: patches, shrinking, and functions of singular values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mclc.classical import Classical

SMALLEST_SIDE = 60

Shrink = Callable[[np.ndarray], np.ndarray]  # of singular values, largest first along the last axis


def unit(values: np.ndarray) -> np.ndarray:
    """Stretched to 0..1."""
    return (values - values.min()) / (np.ptp(values) or 1)


def soft(values: np.ndarray, by: float) -> np.ndarray:
    """Moved towards 0, but not past it."""
    return values - values.clip(-by, by)


@dataclass(frozen=True)
class OnPatches(Classical):
    """A method that needs several patches. It sees a small frame with the border repeated."""

    def response(self, frame: np.ndarray) -> np.ndarray:
        padded = np.pad(frame, [(0, max(SMALLEST_SIDE - side, 0)) for side in frame.shape], "edge")
        return self.target_image(padded)[: frame.shape[0], : frame.shape[1]]

    def target_image(self, frame: np.ndarray) -> np.ndarray:
        """The response of a frame that is large enough."""
        raise NotImplementedError


class Grid:
    """Square patches that cover a frame, with the row origin changing fastest."""

    def __init__(self, shape: tuple[int, ...], side: int, step: int, to_the_edge: bool = True) -> None:
        def origins(length: int) -> list[int]:
            if to_the_edge:
                return [*range(0, length - side, step), length - side]
            return [*range(0, length - side + 1, step)]

        self.shape, self.side = shape, side
        self.corners = [(top, left) for left in origins(shape[1]) for top in origins(shape[0])]

    def cut(self, frame: np.ndarray) -> np.ndarray:
        """(patches, side, side)"""
        tops, lefts = np.transpose(self.corners)
        return sliding_window_view(frame, (self.side, self.side))[tops, lefts]

    def paste(self, patches: np.ndarray) -> np.ndarray:
        """Back into a frame. Later patches overwrite earlier ones, as in the authors' code."""
        frame = np.zeros(self.shape)
        for (top, left), patch in zip(self.corners, patches.reshape(-1, self.side, self.side), strict=True):
            frame[top : top + self.side, left : left + self.side] = patch
        return frame


def singular_values(matrix: np.ndarray) -> np.ndarray:
    """Largest first."""
    wide = matrix if len(matrix) <= matrix.shape[1] else matrix.T
    return np.sqrt(np.linalg.eigvalsh(wide @ wide.T).clip(0))[::-1]


def shrunk(matrix: np.ndarray, shrink: Shrink, floor: float | None = None) -> tuple[np.ndarray, int]:
    """The matrix with other singular values, and its rank. Those up to `floor` become 0, and are not even computed.

    The eigenvectors of the smaller Gram matrix are several times cheaper than a singular value decomposition.
    """
    from scipy import linalg

    if len(matrix) > matrix.shape[1]:
        transposed, rank = shrunk(matrix.T, shrink, floor)
        return np.ascontiguousarray(transposed.T), rank
    gram = matrix @ matrix.T
    if floor is None:
        squares, vectors = np.linalg.eigh(gram)
    else:
        squares, vectors = linalg.eigh(gram, subset_by_value=(floor**2, np.inf), check_finite=False)
    values, vectors = np.sqrt(squares[::-1].clip(0)), vectors[:, ::-1]
    wanted = shrink(values)
    kept = (wanted > 0) & (values > 0)
    basis = np.ascontiguousarray(vectors[:, kept])
    return (basis * (wanted[kept] / values[kept])) @ (basis.T @ matrix), int(kept.sum())


def shrunk_slices(slices: np.ndarray, shrink: Shrink) -> np.ndarray:
    """As `shrunk`, for each of a stack of small complex matrices."""
    if slices.shape[1] < slices.shape[2]:
        return shrunk_slices(slices.swapaxes(1, 2), shrink).swapaxes(1, 2)
    squares, vectors = np.linalg.eigh(adjoint(slices) @ slices)
    values, vectors = np.sqrt(squares[:, ::-1].clip(0)), vectors[..., ::-1]
    factors = np.divide(shrink(values), values, out=np.zeros_like(values), where=values > 0)
    return slices @ ((vectors * factors[:, None]) @ adjoint(vectors))


def adjoint(slices: np.ndarray) -> np.ndarray:
    """The conjugate transpose of each."""
    return slices.conj().swapaxes(1, 2)


def spectrum(tensor: np.ndarray) -> np.ndarray:
    """The half spectrum across a stack of real matrices."""
    from scipy import fft

    return fft.rfft(tensor, axis=0)


def from_spectrum(slices: np.ndarray, length: int) -> np.ndarray:
    """The reverse of `spectrum`."""
    from scipy import fft

    return fft.irfft(slices, length, axis=0)
