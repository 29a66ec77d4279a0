"""False colour. A rainbow's hottest red is darker than its lukewarm green, so brightness is no measure of heat."""

import os
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mclc.errors import require, warn

_SAMPLES = 2048
_FAINTEST_COLOUR = 40  # between a pixel's strongest and weakest channel; less is a tint
_TINT_SPREAD = 9  # how far a tinted frame's colours stray from one line
_FIT = (10, 24)  # how far from the palette half, and nine tenths, of the pixels may be: JPEG moves them
_LEAD = 0.8  # a later palette must be this much closer than an earlier one
_DOUBT = 1.5  # a palette that misfits by up to this factor more than the best is still possible
_ADVICE = "name the palette with --data.palette, or --palette in predict"
# JPEG keeps brightness sharp and smears colour, so the distance between two colours is mostly that of their brightness.
_TO_WEIGHTED_YCC = np.array([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]]) * [[2], [1], [1]]


@cache
def known() -> dict[str, np.ndarray]:
    """Each palette's 256 colours, from cold to hot."""
    lines = Path(__file__).with_suffix(".txt").read_text(encoding="ascii").splitlines()
    entries = (line.split() for line in lines if not line.startswith("#"))
    return {name: np.frombuffer(bytes.fromhex(colours), np.uint8).reshape(256, 3) for name, colours in entries}


def check_choice(palette: str) -> None:
    """Raise a UserError unless this is auto, none or a palette's name."""
    require(
        palette in ("auto", "none") or palette in known(),
        f"unknown palette '{palette}'. Choose from: auto, none, {', '.join(known())}",
    )


def undo(colour: np.ndarray, palette: str, name: str) -> np.ndarray | None:
    """The 8-bit levels that a palette was applied to. None if the frame's brightness should be taken instead."""
    check_choice(palette)
    if palette == "none":
        return None
    colour = _as_8bit(colour)
    chosen = recognise(colour, name) if palette == "auto" else palette
    return None if chosen is None else _levels(colour, chosen)


def _levels(colour: np.ndarray, palette: str) -> np.ndarray:
    packed = colour[..., 0].astype(np.uint32) << 16 | colour[..., 1].astype(np.uint32) << 8 | colour[..., 2]
    distinct, where = np.unique(packed, return_inverse=True)
    levels = _nearest(palette, (distinct[:, None] >> [16, 8, 0]) & 255)[1]
    return levels.astype(np.uint8)[where].reshape(packed.shape)


def recognise(colour: np.ndarray, name: str = "the frame") -> str | None:
    """The palette of an RGB frame. Warns of strong colour that fits none, or two that run opposite ways."""
    colour = _as_8bit(colour)
    stride = max(int(np.sqrt(colour[..., 0].size / _SAMPLES)), 1)
    sample = colour[::stride, ::stride].reshape(-1, 3).astype(np.float32)
    if np.percentile(np.ptp(sample, axis=1), 75) < _FAINTEST_COLOUR:
        return None
    rare_too = np.concatenate([sample, _extremes(colour)])
    fits = {}
    for palette in known():
        distances, levels = _nearest(palette, rare_too)
        common, rare = distances[: len(sample)], distances[len(sample) :]
        if (np.percentile(common, [50, 90]) <= _FIT).all():
            fits[palette] = common.mean() + 0.1 * rare.mean(), levels  # a plain sky fits many; its hot pixels decide
    frames = f"frames in {os.path.dirname(name) or '.'}"
    if not fits:
        if not _is_tinted(sample):
            warn(
                f"{frames} have strong colours that fit no known palette, so their brightness is used, "
                f"and hot things may come out dark. Export them in grey, or {_ADVICE}"
            )
        return None
    least = min(misfit for misfit, _ in fits.values())
    best = next(palette for palette, (misfit, _) in fits.items() if _LEAD * misfit <= least)
    rivals = [palette for palette, (misfit, _) in fits.items() if misfit <= _DOUBT * least]
    contrary = [rival for rival in rivals if np.cov(fits[best][1], fits[rival][1])[0, 1] < 0]
    if not contrary:
        return best
    other = min(contrary, key=lambda rival: fits[rival][0])
    if _skew(colour, best) < 0 < _skew(colour, other):
        best, other = other, best
    warn(f"{frames} are read as the palette {best}, but fit {other} too, which runs the other way; {_ADVICE}")
    return best


def _skew(colour: np.ndarray, palette: str) -> float:
    """Above 0 if the frame's small features come out warmer than their surroundings, as most are."""
    from scipy import ndimage

    levels = _levels(colour, palette).astype(np.float32)
    detail = ndimage.uniform_filter(levels, 3) - ndimage.uniform_filter(levels, 15)
    return float((detail**3).mean() / (detail.std() ** 3 + 1e-6))


def _extremes(colour: np.ndarray) -> np.ndarray:
    """The pixels in which each channel is strongest and weakest."""
    pixels = colour.reshape(-1, 3)
    return pixels[[*pixels.argmax(axis=0), *pixels.argmin(axis=0)]]


def _is_tinted(sample: np.ndarray) -> bool:
    """Whether the colours lie near one straight line, along which brightness is as good a measure as any."""
    spreads = np.linalg.svd(sample - sample.mean(axis=0), compute_uv=False) / np.sqrt(len(sample))
    return bool(spreads[1:].max(initial=0) < _TINT_SPREAD and (np.cov(sample.T) >= -1).all())


def _nearest(palette: str, colours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each colour, the distance to the palette and the level that it is nearest to."""
    return _tree(palette).query(colours @ _TO_WEIGHTED_YCC.T)


@cache
def _tree(palette: str) -> Any:
    from scipy.spatial import KDTree

    return KDTree(known()[palette] @ _TO_WEIGHTED_YCC.T)


def _as_8bit(colour: np.ndarray) -> np.ndarray:
    if colour.dtype == np.uint8:
        return colour
    top = np.nanmax(colour)
    full_scale = 1 if top <= 1 else 255 if top <= 255 else 65535
    return np.rint(np.nan_to_num(colour * (255 / full_scale)).clip(0, 255)).astype(np.uint8)
