"""Frames that were saved with their axes, bytes or bands in an unusual way."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from mclc import read_frame
from mclc.errors import DataWarning, UserError
from mclc.frames.sources import open_source
from tests.helpers import blob, flight, refused
from tests.motion.filming import film

pytestmark = pytest.mark.filterwarnings("error::mclc.errors.DataWarning")
CLIP = np.stack(flight(12)).astype(np.uint16) * 3 + 8000


def frames_in(name):
    source = open_source(Path(name))
    return [read_frame(name, index=index) for index in range(source.clip_length)]


@pytest.mark.parametrize("frames", [6, 12, 80])
def test_a_stack_with_its_frames_last_is_turned(frames):
    clip = np.stack(list(film(frames, pan=(0, 0))))
    np.save("first.npy", clip)
    np.save("last.npy", np.moveaxis(clip, 0, -1))
    assert np.array_equal(frames_in("first.npy"), clip)
    with pytest.warns(DataWarning, match="height, width, frames"):
        assert np.array_equal(frames_in("last.npy"), clip)


def test_swapped_bytes_are_put_right_and_sound_ones_left():
    frame = blob()[0].astype(np.uint16)
    Image.fromarray(CLIP[0].byteswap()).save("swapped.png")
    with pytest.warns(DataWarning, match="byte order"):
        assert np.array_equal(read_frame("swapped.png"), CLIP[0])
    noise = np.random.default_rng(0).integers(2**16, size=frame.shape, dtype=np.uint16)
    for sound in (CLIP[0], frame * 256, frame * 257, frame * 64, frame, noise):
        Image.fromarray(sound).save("sound.png")
        assert np.array_equal(read_frame("sound.png"), sound)


def test_an_animated_png_is_a_clip():
    first, *others = map(Image.fromarray, flight(5))
    first.save("clip.png", save_all=True, append_images=others)
    assert np.array_equal(frames_in("clip.png"), flight(5))


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
def test_channels_are_frames_only_if_there_are_many_and_nothing_else(flavour):
    tifffile.imwrite("many.tif", CLIP, metadata={"axes": "CYX"}, **{flavour: True})
    with pytest.warns(DataWarning, match="12 channels are read as frames"):
        assert np.array_equal(frames_in("many.tif"), CLIP)
    tifffile.imwrite("two.tif", CLIP.reshape(6, 2, 64, 96), metadata={"axes": "TCYX"}, **{flavour: True})
    with pytest.raises(UserError, match="2 channels of 6 frames"):
        frames_in("two.tif")


@pytest.mark.parametrize("bands", [2, 3])
def test_several_bands_are_noticed(bands):
    tifffile.imwrite("bands.tif", np.moveaxis(CLIP[:bands], 0, -1), photometric="minisblack", planarconfig="contig")
    with pytest.warns(DataWarning, match=f"{bands} bands"):
        read_frame("bands.tif")


def test_a_radiometric_jpeg_is_noticed():
    Image.fromarray(blob()[0]).save("flir.jpg", extra=b"\xff\xe1\x00\x0aFLIR\x00\x01\x00\x00")
    with pytest.warns(DataWarning, match="RawThermalImage"):
        read_frame("flir.jpg")


@pytest.mark.parametrize(
    "name, content, advice",
    [
        ("a.fits", b"SIMPLE  =", "astropy"),
        ("a.raw", b"\0" * 100, "raw.txt"),
        ("a_96x64_uint16.raw", b"\0" * 20000, "no whole number of 96x64"),
        ("a.mat", b"MATLAB 7.3 MAT-file", "-v7"),
        ("a.csv", ("File: a\n\n" + (";".join(["21,5"] * 40) + "\r\n") * 30).encode("utf-16"), "loadtxt"),
    ],
)
def test_what_is_not_read_comes_with_its_conversion(name, content, advice):
    Path("in").mkdir()
    Path("in", name).write_bytes(content)
    for command in (["predict", "--model", "TopHat", "--out", "out", "--images"], ["label", "--dry_run"]):
        assert advice in refused(*command, "in")
    assert advice in refused("predict", "--model", "TopHat", "--out", "out", "--images", f"in/{name}")
