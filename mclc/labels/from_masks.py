"""What a person would have clicked, derived from a true mask. Only experiments on public data need this."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.random import Generator

from mclc.core.clicks import Click, Point, nearest_pixel, size_class
from mclc.core.components import components

Annotation = Literal["point", "multipoint", "scribble", "box"]
CORNER_REACH = 0.6  # people keep clear of the edge
SCRIBBLE_REACH = 0.8


def clicks_from_mask(mask: np.ndarray, annotation: Annotation = "point") -> list[Click]:
    """One click a target. For "point", only the centroid and the size class leave this function."""
    clicks = []
    for target in components(mask):
        click = Click(nearest_pixel(target.x), nearest_pixel(target.y), size_class(target.area))
        if annotation == "box":
            click = replace(click, box=target.box)
        elif annotation != "point":
            pixels = np.stack([target.columns, target.rows], axis=1)
            extra = _corner_points(pixels) if annotation == "multipoint" else _scribble(pixels)
            click = replace(click, points=tuple(sorted(extra - {(click.x, click.y)})))
        clicks.append(click)
    return sorted(clicks, key=lambda click: (click.y, click.x))  # raster order of the outlines would leak shape


def deviate(click: Click, distance: float, shape: tuple[int, ...], rng: Generator) -> Click:
    """Move a click `distance` pixels in a random direction, as far as the frame or its box allows."""
    angle = rng.uniform(0, 2 * np.pi)
    x0, y0, x1, y1 = click.box or (0, 0, shape[1], shape[0])
    x = np.clip(click.x + distance * np.cos(angle), max(x0, 0), min(x1, shape[1] - 1))
    y = np.clip(click.y + distance * np.sin(angle), max(y0, 0), min(y1, shape[0] - 1))
    return replace(click, x=nearest_pixel(x), y=nearest_pixel(y))


def _nearest(pixels: np.ndarray, place: np.ndarray) -> Point:
    x, y = pixels[np.linalg.norm(pixels - place, axis=1).argmin()]
    return int(x), int(y)


def _corner_points(pixels: np.ndarray) -> set[Point]:
    centre = pixels.mean(axis=0)
    corners = (pixels[(pixels @ diagonal).argmax()] for diagonal in ((1, 1), (1, -1), (-1, 1), (-1, -1)))
    return {_nearest(pixels, centre + CORNER_REACH * (corner - centre)) for corner in corners}


def _scribble(pixels: np.ndarray) -> set[Point]:
    """A curve along the longest axis, through the middle of each cross-section."""
    offsets = pixels - pixels.mean(axis=0)
    along = offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, -1]
    stations = np.arange(np.ceil(SCRIBBLE_REACH * along.min()), SCRIBBLE_REACH * along.max())
    sections = (pixels[np.abs(along - station) <= 0.75] for station in stations)
    return {_nearest(section, section.mean(axis=0)) for section in sections if len(section)}
