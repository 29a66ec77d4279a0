import io
import warnings

import cv2
import matplotlib
import numpy as np
import pytest
from PIL import Image

from mclc import clicks_to_mask
from mclc.errors import DataWarning
from mclc.frames.palettes import known
from mclc.frames.pictures import as_frame
from mclc.labels.from_masks import clicks_from_mask
from mclc.synthesis.scenes import scene
from tests.helpers import iou

FRAME, MASK = scene(np.random.default_rng(3), 120, 160, targets=6)
GREY = np.rint((FRAME - FRAME.min()) / np.ptp(FRAME) * 255).astype(np.uint8)


def after_jpeg(colour):
    Image.fromarray(colour).save(saved := io.BytesIO(), "JPEG", quality=90)
    return np.asarray(Image.open(saved))


def likeness(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


@pytest.mark.parametrize("name", known())
def test_every_palette_is_undone_also_after_jpeg(name):
    colour = known()[name][GREY]
    assert likeness(as_frame(colour), GREY) > 0.995
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        undone = as_frame(after_jpeg(colour))
    is_doubted = any("runs the other way" in str(doubt.message) for doubt in doubts)
    assert likeness(undone, GREY) > 0.88 or (is_doubted and name in ("hsv", "rainbow-gist"))


@pytest.mark.parametrize(
    "colour", [matplotlib.colormaps["jet"](GREY, bytes=True), cv2.applyColorMap(GREY, cv2.COLORMAP_RAINBOW)[..., ::-1]]
)
def test_false_colour_gives_the_pseudo_masks_of_grey(colour):
    clicks = clicks_from_mask(MASK)
    in_grey = clicks_to_mask(GREY, clicks)
    assert iou(clicks_to_mask(colour, clicks), in_grey) > 0.95
    assert iou(clicks_to_mask(as_frame(colour, palette="none"), clicks), in_grey) < 0.8


@pytest.mark.parametrize("tint", [(0.3, 1, 0.3), (1, 0.8, 0.5), (0.9, 0.95, 1)])
def test_a_tinted_frame_keeps_its_brightness_without_a_word(tint):
    colour = np.rint(GREY[..., None] * tint).astype(np.uint8)
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        assert np.array_equal(as_frame(colour), as_frame(colour, palette="none"))


def test_strong_colour_that_fits_no_palette_gets_a_warning():
    with pytest.warns(DataWarning, match="fit no known palette"):
        as_frame(np.dstack([GREY, GREY[::-1], 255 - GREY[:, ::-1]]))
