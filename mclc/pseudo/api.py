"""Clicks to a mask in one call."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from mclc.core.clicks import Click, nearest_pixel
from mclc.errors import raise_problems, require
from mclc.frames.pictures import as_frame
from mclc.pseudo import LABELLERS
from mclc.pseudo.labeller import Labeller, union
from mclc.support.threads import usable_cores


def clicks_to_mask(
    frame: np.ndarray,
    clicks: Iterable[Click | Sequence[Any]],
    labeller: str = "MCLC",
    seed: int = 0,
    black_hot: bool = False,
    **options: Any,
) -> np.ndarray:
    """The boolean mask of the clicked targets.

    A click is (x, y), (x, y, size) or a `Click`. `options` go to the labeller.
    """
    pixels, given = as_frame(frame, black_hot), [_as_click(click) for click in clicks]
    raise_problems("the clicks", [fault for click in given if (fault := click.fault(pixels.shape))])
    chosen = LABELLERS[labeller](**options) if options else _with_defaults(labeller)
    threads = usable_cores() if len(given) > 8 else 1
    return union(chosen.label_frames([(pixels, given)], seed, threads)[0], pixels.shape)


@lru_cache
def _with_defaults(name: str) -> Labeller:
    """Kept, so that a loop over frames loads any weights once."""
    return LABELLERS[name]()


def _as_click(click: Any) -> Click:
    if isinstance(click, Click):
        return click
    require(hasattr(click, "__len__") and len(click) in (2, 3), f"a click is (x, y) or (x, y, size), not {click!r}")
    return Click(nearest_pixel(click[0]), nearest_pixel(click[1]), *click[2:])
