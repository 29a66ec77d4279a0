import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy.io import savemat

from mclc import read_frame
from mclc.errors import DataWarning, UserError
from mclc.frames.layouts.discovery import read_layout
from mclc.frames.masks import write_png
from mclc.frames.sources import SOURCES, open_source
from mclc.support.threads import parallel_map
from tests.helpers import flight, write_video

FRAMES = flight(30)
DEEP = np.stack(FRAMES).astype(np.uint16) + 7000


def page_by_page(path):
    with tifffile.TiffWriter(path) as tiff:
        for frame in DEEP:
            tiff.write(frame, compression="zlib", metadata=None)


CLIPS = {
    "shaped.tif": lambda path: tifffile.imwrite(path, DEEP),
    "pages.tif": page_by_page,
    "imagej.tif": lambda path: tifffile.imwrite(path, DEEP, imagej=True, metadata={"axes": "TYX"}, truncate=True),
    "big-endian.tif": lambda path: tifffile.imwrite(path, DEEP, byteorder=">", bigtiff=True),
    "a.npy": lambda path: np.save(path, DEEP),
    "channel.npy": lambda path: np.save(path, DEEP[:, None]),
    "a.mkv": lambda path: write_video(path, DEEP, pix_fmt="gray16le"),
    "a.avi": lambda path: write_video(path, DEEP, pix_fmt="gray16le"),
}
WHOLE_ONLY = {
    "a.mat": lambda path: savemat(path, {"frames": np.moveaxis(DEEP, 0, -1), "boxes": np.ones((30, 4))}),
    "a_96x64_uint16.raw": DEEP.tofile,
    "a_96x64_uint16_be_header5.bin": lambda path: path.write_bytes(b"12345" + DEEP.astype(">u2").tobytes()),
    "described.raw": lambda path: (
        DEEP.tofile(path),
        path.with_name("raw.txt").write_text("96 X 64, UINT16", "utf-16"),
    ),
    "time.ome.tif": lambda path: tifffile.imwrite(path, DEEP, metadata={"axes": "TYX"}),
}


def test_every_kind_of_source_has_a_clip_here():
    assert {type(open_source(Path(name))).__name__ for name in [*CLIPS, *WHOLE_ONLY, "a.png"]} == {*SOURCES}


@pytest.mark.parametrize("name", CLIPS | WHOLE_ONLY)
def test_a_clip_gives_every_count_in_any_order(tmp_path, name):
    (CLIPS | WHOLE_ONLY)[name](tmp_path / name)
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        source = open_source(tmp_path / name)
        assert (source.clip_length, source.shape(0)) == (30, (64, 96))
    source = pickle.loads(pickle.dumps(source))
    for index in np.random.default_rng(0).permutation(30):
        assert np.array_equal(source.decode(index), DEEP[index])
    assert np.array_equal(read_frame(tmp_path / name, index=7), DEEP[7])


@pytest.mark.parametrize("name", CLIPS)
def test_a_damaged_clip_keeps_the_frames_before_the_damage(tmp_path, name):
    CLIPS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    with pytest.warns(DataWarning, match=f"{name}: damaged or cut short"):
        source = open_source(path)
        assert 12 <= source.clip_length <= 18
    assert np.array_equal([source.decode(index) for index in range(source.clip_length)], DEEP[: source.clip_length])


@pytest.mark.parametrize("name", ["a.mp4", "a.ts"])
def test_seeking_in_a_compressed_video_lands_on_the_very_frame(tmp_path, name):
    write_video(tmp_path / name, flight(40), "libx264", "yuv420p", g="7", bf="2", crf="10")
    in_order = list(parallel_map(open_source(tmp_path / name).decode, range(40), 3))
    assert np.abs(np.subtract(in_order, flight(40), dtype=float)).mean() < 2
    source = open_source(tmp_path / name)
    for index in np.random.default_rng(0).permutation(40):
        assert np.array_equal(source.decode(index), in_order[index])


def test_a_frame_of_a_clip_has_one_id_and_several_names(tmp_path):
    np.save(tmp_path / "night.npy", DEEP)
    names = read_layout(tmp_path).names
    for name in ("night/000012", "night.npy#12", "night#12", "C:\\clips\\night.npy#12", "night/000012.png"):
        assert names.resolve(name) == "night/000012"
    assert names.frames["night/000012"].name("night/000012") == "night.npy#12"
    with pytest.raises(UserError, match="night.npy#0 to #29"):
        names.resolve("night.npy#30")


def test_what_only_has_a_frames_suffix_is_passed_over_with_the_reason(tmp_path, monkeypatch):
    write_png(tmp_path / "a.png", FRAMES[0])
    np.save(tmp_path / "points.npy", np.zeros((40, 2)))
    np.save(tmp_path / "objects.npy", np.full((9, 9), None), allow_pickle=True)
    (tmp_path / "text.mp4").write_text("no video")
    layout = read_layout(tmp_path)
    assert list(layout.images) == ["a"] and not layout.problems
    assert {path.name for path in layout.passed_over} == {"points.npy", "objects.npy", "text.mp4"}
    monkeypatch.setitem(sys.modules, "av", None)
    assert "'video' extra" in read_layout(tmp_path).passed_over[tmp_path / "text.mp4"]
