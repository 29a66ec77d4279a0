"""How the background has moved between two frames: Lucas-Kanade on corners, then RANSAC.

A transform is a 3x3 matrix from (x, y, 1) in the later frame to the same spot of the scene in the earlier one.
"""

from functools import cached_property

import cv2
import numpy as np

from mclc.motion.channels import WHOLE, Place

WORKING_SIDE = 400  # larger frames are registered at a reduced size
SMALLEST_SIDE = 24  # smaller ones have no room for corners
CORNERS, FEWEST_CORNERS = 120, 8
FEWEST_CELLS = 6  # of an 8x8 grid that agreeing corners must cover
TARGET_EXTENT = 44  # pixels, with the dark halo that a target has in `View.detail`
TOLERANCE = 0.8  # pixels, at the working size
NEGLIGIBLE = 0.08  # pixels; resampling by less would only add blur
LEAST_GAIN = 1.35  # times better than by standing still, that a movement must explain the corners
LEAST_LIKENESS = 0.5  # the correlation of two registered views of one scene
LEAST_STRUCTURE = 0.5  # of coarse detail to fine; white noise has 0.25
SPECK_CONTRAST = 8  # times the relief round it
_SPECK = np.ones((7, 7), np.uint8)
_WINDOW, _RIM = (15, 15), 5
_UNTIL_SETTLED = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 12, 0.01)
_MID_GREY = 128
_IDENTITY = np.eye(3).tolist()
_FRACTION_BITS = 8
_INSET = 1  # pixels; the edge of a drawn polygon is no more exact


class View:
    """A frame, prepared for registration. Its detail does not depend on the camera's gain or offset."""

    def __init__(self, pixels: np.ndarray) -> None:
        self.pixels = pixels
        self.factor = max(min(-(-max(pixels.shape) // WORKING_SIDE), min(pixels.shape) // (2 * SMALLEST_SIDE)), 1)

    @cached_property
    def _small(self) -> np.ndarray:
        return _without_specks(_reduced(centred(self.pixels), self.factor))

    @cached_property
    def detail(self) -> np.ndarray:
        """In 8 bits, at the working size."""
        small = self._small
        # The blur takes out most of the sensor's fixed pattern, which stands still while the scene moves.
        detail = cv2.GaussianBlur(small, (5, 5), 1.0) - _local_mean(small, 25)
        detail /= 2 * np.abs(detail).mean() or 1
        return (_MID_GREY + 127 * detail / (1.5 + np.abs(detail))).astype(np.uint8)

    @cached_property
    def coarse(self) -> np.ndarray:
        return _coarse_detail(self._small)

    @cached_property
    def corners(self) -> np.ndarray:
        """(n, 2) places that can be found again, at the working size."""
        spacing = max(min(self.detail.shape) // 24, 4)
        found = cv2.goodFeaturesToTrack(self.detail, CORNERS, 0.02, spacing, blockSize=5)
        return np.empty((0, 2), np.float32) if found is None else found.reshape(-1, 2)

    @cached_property
    def corner_contrasts(self) -> np.ndarray:
        """The mean detail round each corner."""
        columns, rows = self.corners.astype(int).T
        return cv2.blur(cv2.absdiff(self.detail, np.full_like(self.detail, _MID_GREY)), _WINDOW)[rows, columns]

    @cached_property
    def is_blank(self) -> bool:
        """Whether it shows nothing but noise, a smooth slope and a few specks."""
        noise = _typical(self._small - cv2.blur(self._small, (3, 3)))
        return _typical(self.coarse) <= LEAST_STRUCTURE * noise or not noise

    def enlargement(self, further: int = 1) -> np.ndarray:
        """The transform from the working size, reduced so much further, to the frame's own."""
        factor = self.factor * further
        return np.array([[factor, 0, (factor - 1) / 2], [0, factor, (factor - 1) / 2], [0, 0, 1]])


def centred(pixels: np.ndarray) -> np.ndarray:
    """In float32 and near zero, so that a large offset costs no precision. Bytes are near enough as they are."""
    exact = pixels.astype(np.result_type(pixels.dtype, np.float32), "C")  # NumPy is slow to convert while it subtracts
    if pixels.itemsize > 1:
        exact -= pixels[::16, ::16].mean(dtype=exact.dtype)
    return exact.astype(np.float32, copy=False)


def quartered(values: np.ndarray) -> np.ndarray:
    """The mean of each 4x4 pixels. Halving twice is quicker than one step."""
    return _reduced(_reduced(values, 2), 2)


def register(view: View, earlier: View, guess: np.ndarray | None = None) -> np.ndarray | None:
    """The transform, or None if too little of the background can be followed. A `guess` is right to a few pixels."""
    if min(view.detail.shape) < SMALLEST_SIDE or len(view.corners) < FEWEST_CORNERS:
        return None
    enlarge = view.enlargement()
    reduce = np.linalg.inv(enlarge)
    if guess is not None:
        found = _follow(view, earlier, reduce @ guess @ enlarge, levels=0)
    elif (found := _follow(view, earlier, np.eye(3), levels=2)) is None:
        found = _follow(view, earlier, _jump(view, earlier), levels=2)
    return None if found is None else _or_identity(enlarge @ found @ reduce, view.pixels.shape)


def look_alike(view: View, earlier: View, transform: np.ndarray) -> bool:
    """Whether the two show one scene. Burnt-in text and the sensor's pattern can be registered across a cut."""
    enlarge = view.enlargement(further=4)
    reduced = np.linalg.inv(enlarge) @ transform @ enlarge
    moved, inside = warp(earlier.coarse, reduced), overlap(view.coarse.shape, reduced)
    now, before = view.coarse[inside].astype(np.float64), moved[inside].astype(np.float64)
    return bool(now @ before > LEAST_LIKENESS * np.sqrt((now @ now) * (before @ before)))


def is_identity(transform: np.ndarray) -> bool:
    """Whether it leaves everything in place."""
    return transform.tolist() == _IDENTITY


def warp(values: np.ndarray, transform: np.ndarray, place: Place = WHOLE) -> np.ndarray:
    """An earlier frame's values at the later frame's pixels in this place."""
    if is_identity(transform):
        return values[place]
    matrix = transform[:2].copy()
    matrix[:, 2] = matrix @ (place[1].start or 0, place[0].start or 0, 1)
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(values, matrix, values[place].shape[::-1], flags=flags, borderMode=cv2.BORDER_REPLICATE)


def overlap(shape: tuple[int, ...], transform: np.ndarray, blind: np.ndarray | None = None) -> np.ndarray:
    """Where the earlier frame covers the later one, and neither is blind."""
    if blind is not None:
        # A moved frame loses its outermost pixels too, as by _INSET below: a rough warp is wrong there.
        seeing = cv2.erode((~blind).view(np.uint8), np.ones((3, 3)), borderValue=float(is_identity(transform)))
        flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(seeing, transform[:2], shape[::-1], flags=flags).view(bool) & ~blind
    if is_identity(transform):
        return np.ones(shape, bool)
    top, left, bottom, right = _INSET, _INSET, shape[0] - 1 - _INSET, shape[1] - 1 - _INSET
    corners = moved(np.array([(left, top), (right, top), (right, bottom), (left, bottom)]), np.linalg.inv(transform))
    exact = (corners * 2**_FRACTION_BITS).clip(-(2**30), 2**30).astype(np.int32)
    return cv2.fillConvexPoly(np.zeros(shape, np.uint8), exact, 1, shift=_FRACTION_BITS).view(bool)


def moved(points: np.ndarray, transform: np.ndarray) -> np.ndarray:
    """(..., 2) places as (x, y), transformed."""
    return points @ transform[:2, :2].T + transform[:2, 2]


def _follow(view: View, earlier: View, guess: np.ndarray, levels: int) -> np.ndarray | None:
    here = view.corners
    there, is_found, errors = cv2.calcOpticalFlowPyrLK(
        view.detail,
        earlier.detail,
        here,
        moved(here, guess).astype(np.float32),
        winSize=_WINDOW,
        maxLevel=levels,
        criteria=_UNTIL_SETTLED,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    is_match = is_found.ravel().astype(bool)
    is_match &= np.where(is_match, errors.ravel(), 0) < 0.7 * view.corner_contrasts  # noise settles somewhere too
    for places in (here, there):  # a window that is cut off pulls towards the border
        is_match &= ((places >= _RIM) & (places < np.subtract(view.detail.shape[::-1], _RIM))).all(axis=1)
    return _consensus(here[is_match], there[is_match], view.detail.shape)


def _consensus(here: np.ndarray, there: np.ndarray, shape: tuple[int, ...]) -> np.ndarray | None:
    if len(here) < FEWEST_CORNERS:
        return None
    # Corners along one horizon cannot tell a shear, but still a turn and a zoom.
    spread = here - here.mean(axis=0)
    is_spread = np.linalg.eigvalsh(spread.T @ spread)[0] / (len(here) - 1) > (0.15 * min(shape)) ** 2
    is_spread &= len(here) >= 3 * FEWEST_CORNERS
    estimate = cv2.estimateAffine2D if is_spread else cv2.estimateAffinePartial2D
    matrix, is_inlier = estimate(here, there, method=cv2.RANSAC, ransacReprojThreshold=TOLERANCE, maxIters=200)
    if matrix is None or not 0.1 < np.linalg.det(matrix[:, :2]) < 10:
        return None
    agrees = is_inlier.ravel().astype(bool)
    here_in, there_in = here[agrees], there[agrees]
    if len(here_in) < max(FEWEST_CORNERS, len(here) / 3) or not _is_background(here_in, shape):
        return None
    # On a faint sky the corners waver. To follow that would make each hot pixel flicker against its own past.
    unmoved, left = (np.hypot(*(there_in - places).T).sum() for places in (here_in, moved(here_in, matrix)))
    return np.vstack([matrix, (0, 0, 1)]) if unmoved > LEAST_GAIN * left else np.eye(3)


def _is_background(corners: np.ndarray, shape: tuple[int, ...]) -> bool:
    """Whether these corners are too far apart to be those of a target on a blank sky."""
    cells = set(((corners * 8 // shape[::-1]) @ (1, 8)).tolist())
    least_extent = min(max(TARGET_EXTENT, 0.3 * max(shape)), 0.6 * max(shape))
    return bool(len(cells) >= FEWEST_CELLS and np.ptp(corners, axis=0).max() >= least_extent)


def _jump(view: View, earlier: View) -> np.ndarray:
    """A shift too large for Lucas-Kanade, by phase correlation."""
    now, before = (each.detail.astype(np.float32) - _MID_GREY for each in (view, earlier))
    (x, y), _ = cv2.phaseCorrelate(now, before, cv2.createHanningWindow(now.shape[::-1], cv2.CV_32F))
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]])


def _or_identity(transform: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    quarters = np.array([(1, 1), (1, 3), (3, 1), (3, 3)]) * shape[::-1] / 4
    return np.eye(3) if np.abs(moved(quarters, transform) - quarters).max() < NEGLIGIBLE else transform


def _reduced(values: np.ndarray, factor: int) -> np.ndarray:
    height, width = (max(side // factor, 1) for side in values.shape)
    return cv2.resize(values[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA)


def _without_specks(values: np.ndarray) -> np.ndarray:
    """With each speck on smooth ground painted out. It may be a target, and a flock would outvote the landscape."""
    smooth = cv2.blur(values, (3, 3))
    ground = cv2.morphologyEx(smooth, cv2.MORPH_OPEN, _SPECK)
    relief = cv2.blur(np.abs(ground - cv2.blur(ground, _WINDOW)), _WINDOW)
    is_speck = smooth - ground > SPECK_CONTRAST * (relief + 0.3 * _typical(values - smooth))
    return cv2.copyTo(ground, cv2.dilate(is_speck.view(np.uint8), _SPECK), values.copy())


def _local_mean(values: np.ndarray, side: int) -> np.ndarray:
    """A slope goes on past the border. Mirrored, a sky's would leave a band there that passes for scenery."""
    reach = side // 2
    extended = np.pad(values, reach, "reflect", reflect_type="odd")
    return cv2.blur(extended, (side, side))[reach:-reach, reach:-reach]


def _coarse_detail(small: np.ndarray) -> np.ndarray:
    """Clipped, so that a few bright targets cannot outvote a faint background."""
    coarse = _reduced(small, 4)
    detail = coarse - cv2.blur(coarse, (5, 5))
    limit = np.sort(np.abs(detail), axis=None)[int(0.9 * (detail.size - 1))]
    return detail.clip(-limit, limit)


def _typical(values: np.ndarray) -> float:
    return float(np.abs(values).mean())
