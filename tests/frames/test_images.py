import subprocess
import sys

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from mclc.errors import DataWarning, UserError
from mclc.files.atomic import atomic_write
from mclc.frames.masks import load_mask, read_mask
from mclc.frames.pictures import display_range, read_frame
from mclc.frames.sources import StoredFrame, open_source
from tests.helpers import blob

FRAME, MASK = blob((40, 56))
DEEP = FRAME.astype(np.uint16) + 7000


@pytest.mark.parametrize("name", ["a.png", "a.BMP", "红外 帧.TIF"])
@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA", "P"])
def test_every_8_bit_form_reads_alike(tmp_path, name, mode):
    Image.fromarray(FRAME).convert(mode).save(tmp_path / name)
    assert np.array_equal(read_frame(tmp_path / name), FRAME)


@pytest.mark.parametrize(
    "save",
    [
        lambda path: Image.fromarray(DEEP).save(path, "PNG"),
        lambda path: path.write_bytes(imagecodecs.png_encode(np.dstack([DEEP] * 3))),
        lambda path: tifffile.imwrite(path, DEEP, compression="lzw"),
        lambda path: tifffile.imwrite(path, DEEP, byteorder=">"),
        lambda path: tifffile.imwrite(path, ~DEEP, photometric="miniswhite"),
        lambda path: tifffile.imwrite(path, np.stack([DEEP] * 3), photometric="rgb", planarconfig="separate"),
        lambda path: tifffile.imwrite(path, DEEP.astype(np.float32)),
        lambda path: tifffile.imwrite(path, DEEP.astype(np.int16)),
    ],
)
def test_deep_frames_keep_every_count(tmp_path, save):
    save(tmp_path / "a.img")
    assert np.array_equal(read_frame(tmp_path / "a.img"), DEEP)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
def test_frames_are_turned_as_a_viewer_turns_them(tmp_path, orientation, suffix):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(FRAME).save(path := tmp_path / f"a.{suffix}", exif=exif)
    with path.open("rb") as file:
        assert np.array_equal(read_frame(path), ImageOps.exif_transpose(Image.open(file)))


def test_missing_values_are_filled_in_and_black_hot_inverts(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.array([[1, np.nan, 2], [9, -3.4e38, np.inf]], dtype=np.float32))
    filled = np.array([[-1, -4, -2], [-9, -4, -4]])  # with the mean of the others
    assert read_frame(tmp_path / "a.tif", black_hot=True) == pytest.approx(filled, abs=0.01)


def test_hot_and_dead_pixels_do_not_crush_the_range():
    pixels = (np.arange(10_000).reshape(100, 100) % 300 + 7000).astype(np.uint16)
    pixels[3, 3], pixels[5, 5] = 65535, 0
    assert display_range(pixels) == (7000, 7299)


def test_unreadable_files_are_named(tmp_path):
    Image.fromarray(FRAME).save(tmp_path / "whole.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "whole.png").read_bytes()[:300])
    (tmp_path / "empty.png").touch()
    tifffile.imwrite(tmp_path / "stack.tif", np.stack([DEEP] * 5))
    tifffile.imwrite(tmp_path / "huge.tif", shape=(30_000, 30_000), dtype=np.uint8)
    for name, cause in {
        "cut.png": "readable",
        "empty.png": "readable",
        "stack.tif": "stack of 5",
        "huge.tif": "limit",
    }.items():
        with pytest.raises(UserError, match=f"{name}.*{cause}"):
            read_frame(tmp_path / name)


def palette(*colours):
    image = Image.fromarray(MASK.astype(np.uint8))
    image.putpalette([value for colour in colours for value in colour])
    return image


@pytest.mark.parametrize(
    "image",
    [
        Image.fromarray(MASK),
        Image.fromarray(MASK.astype(np.uint8)),
        Image.fromarray(np.where(MASK, 255, 64).astype(np.uint8)),
        Image.fromarray(MASK * np.uint16(65535)),
        Image.fromarray((MASK * (1 + np.arange(56) % 5)).astype(np.uint8)),
        Image.fromarray(np.dstack([0 * FRAME] * 3 + [MASK * np.uint8(255)])),
        palette((0, 0, 0), (128, 0, 0)),
        palette((68, 1, 84), (253, 231, 37)),
    ],
    ids=["1-bit", "0/1", "grey", "16-bit", "instances", "alpha", "voc", "viridis"],
)
def test_every_mask_form_reads_alike(tmp_path, image):
    image.save(tmp_path / "a.png")
    assert np.array_equal(read_mask(tmp_path / "a.png"), MASK)


def test_a_mask_of_another_size_is_resized_only_if_it_has_the_same_proportions(tmp_path):
    Image.fromarray(MASK.repeat(2, 0).repeat(2, 1)).save(tmp_path / "big.png")
    with pytest.warns(DataWarning, match="big.png"):
        assert np.array_equal(read_mask(tmp_path / "big.png", MASK.shape), MASK)
    with pytest.raises(UserError, match="proportions"):
        read_mask(tmp_path / "big.png", (40, 40))


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(RuntimeError), atomic_write(tmp_path / "a") as file:
        file.write(b"half")
        raise RuntimeError
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


@pytest.mark.parametrize("mask", [MASK, np.zeros_like(MASK), MASK * np.uint8(255)])
def test_a_mask_tagged_as_white_on_zero_is_not_inverted(tmp_path, mask):
    tifffile.imwrite(tmp_path / "a.tif", mask, photometric="miniswhite")
    assert np.array_equal(read_mask(tmp_path / "a.tif"), mask > 0)


@pytest.mark.parametrize("in_colour", [False, True])
def test_void_in_a_class_mask_is_ignored_and_no_target(tmp_path, in_colour):
    numbers = MASK.astype(np.uint8)
    numbers[:4] = 255
    image = Image.fromarray(numbers)
    if in_colour:
        image.putpalette([0, 0, 0, 128, 0, 0] + [0] * 759 + [224, 224, 192])
    image.save(tmp_path / "a.png")
    targets, ignored = load_mask(StoredFrame(open_source(tmp_path / "a.png")))
    assert np.array_equal(targets, MASK) and np.array_equal(ignored, numbers == 255)


def test_more_than_127_numbered_targets_are_all_kept(tmp_path):
    numbers = np.zeros((40, 40), np.uint8)
    numbers[::3, ::3] = np.arange(1, 197).reshape(14, 14)
    Image.fromarray(numbers).save(tmp_path / "a.png")
    assert read_mask(tmp_path / "a.png").sum() == 196


def test_our_refusal_of_a_huge_frame_comes_without_pillows_warning(tmp_path):
    (tmp_path / "a.pgm").write_bytes(b"P5 25000 25000 255 ")
    script = "import sys, mclc; mclc.read_frame(sys.argv[1])"
    errors = subprocess.run([sys.executable, "-c", script, tmp_path / "a.pgm"], capture_output=True, text=True).stderr
    assert "over the limit" in errors and "Bomb" not in errors
