"""Video as recorders and radio links leave it."""

import struct
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

from mclc import load_detector, read_frame
from mclc.errors import DataWarning, UserError
from mclc.frames.sources import open_source
from mclc.frames.video.pixels import pixels_of
from tests.helpers import blob, flight, mclc, write_video

pytestmark = pytest.mark.filterwarnings("error::mclc.errors.DataWarning")
H264 = {"codec": "libx264", "pix_fmt": "yuv420p", "crf": "8"}
TS_PACKET = 188


def frames_in(name):
    source = open_source(Path(name))
    return np.stack([read_frame(name, index=index) for index in range(source.clip_length)]).astype(float)


def remux(source, name, shift=0):
    with av.open(source) as old, av.open(name, "w") as new:
        stream = new.add_stream_from_template(old.streams.video[0])
        for packet in filter(lambda packet: packet.size, old.demux()):
            packet.pts, packet.dts = (time + int(shift / packet.time_base) for time in (packet.pts, packet.dts))
            packet.stream = stream
            new.mux(packet)


def test_reading_goes_on_after_a_lost_packet_with_the_same_numbers():
    path = write_video(Path("link.ts"), flight(24), g="6", bf="0", sc_threshold="0", **H264)
    with av.open(path) as container:
        start = [packet.pos for packet in container.demux()][6] + 3 * TS_PACKET
    path.write_bytes(path.read_bytes()[:start] + path.read_bytes()[start + TS_PACKET :])
    with pytest.warns(DataWarning, match="to #11"):
        found = {int(result.name.partition("#")[2]): result for result in load_detector("starter").predict(path)}
    assert {*range(5), *range(12, 24)} <= found.keys() and not found.keys() & range(6, 12)
    assert all(abs(result.detections[0].x - 10 - 2 * number) < 1 for number, result in found.items())

    Path("points.csv").write_text("image,x,y\n" + "".join(f"link.ts#{n},{10 + 2 * n},20\n" for n in range(24)))
    assert "lost or damaged: link/00000" in mclc("label", ".", "--out", "labels")


@pytest.mark.parametrize(
    "name, shift, length", [("cut.mp4", Fraction(-6, 25), 14), ("late.mkv", 60, 20), ("a.ts", 9, 20)]
)
def test_a_sound_clip_that_starts_elsewhere_is_not_called_damaged(name, shift, length):
    write_video(Path("whole.mp4"), flight(20), **H264)
    remux("whole.mp4", name, shift)
    assert np.array_equal(frames_in(name), frames_in("whole.mp4")[-length:])


@pytest.mark.parametrize("name, codec, form", [("a.h264", "libx264", "yuv420p"), ("a.mjpeg", "mjpeg", "yuvj420p")])
def test_a_bare_stream_is_read(name, codec, form):
    assert np.abs(frames_in(write_video(Path(name), flight(12), codec, form)) - flight(12)).mean() < 3


@pytest.mark.parametrize("form, colour_range", [("yuv420p", 0), ("yuv444p", 1), ("yuv422p", 2), ("yuvj420p", 0)])
def test_grey_levels_are_ffmpegs_own(form, colour_range):
    frame = av.VideoFrame(256, 8, form)
    frame.color_range = colour_range
    for plane in frame.planes:
        plane.update(np.resize(np.arange(256, dtype=np.uint8), plane.buffer_size))
    assert np.array_equal(pixels_of(frame, None, as_grey=True), frame.to_ndarray(format="gray"))


def test_a_codec_that_ffmpeg_lacks_is_named_as_the_cause():
    path = write_video(Path("a.avi"), flight(3), "mpeg4", "yuv420p")
    path.write_bytes(path.read_bytes().replace(b"FMP4", b"QQQQ"))
    with pytest.raises(UserError, match="none that FFmpeg can decode"):
        read_frame(path, index=0)


def test_of_an_interlaced_frame_one_field_is_read():
    frame, later = blob(centres=[(20, 20)])[0], blob(centres=[(40, 20)])[0]
    frame[1::2] = later[1::2]
    write_video(Path("a.mp4"), [frame] * 3, flags="+ildct+ilme", **H264)
    with pytest.warns(DataWarning, match="interlaced"):
        assert np.abs(frames_in("a.mp4") - blob(centres=[(20, 20)])[0])[:, 16:25, 36:45].max() < 20


def test_of_two_streams_the_grey_one_is_read_aloud():
    with av.open("two.mkv", "w") as container:
        streams = [container.add_stream("ffv1", 25, width=96, height=64, pix_fmt=form) for form in ("yuv420p", "gray")]
        for frame in flight(3):
            colour = av.VideoFrame.from_ndarray(np.dstack([frame, ~frame, frame // 2]), format="rgb24")
            container.mux(
                streams[0].encode(colour) + streams[1].encode(av.VideoFrame.from_ndarray(frame, format="gray"))
            )
    with pytest.warns(DataWarning, match="2 video streams, and stream 1 is read"):
        assert np.array_equal(frames_in("two.mkv"), flight(3))


def test_a_spot_of_colour_does_not_change_the_scale_of_10_bits():
    frames = [np.dstack([frame] * 3) for frame in flight(5)]
    frames[3][:4, :4] = 255, 0, 0
    levels = np.median(frames_in(write_video(Path("a.mkv"), frames, pix_fmt="yuv420p10le")), axis=(1, 2))
    assert np.ptp(levels) <= 1 and levels.max() < 2**10


@pytest.mark.parametrize(
    "matrix, shown",
    [((-1, 0, 0, 1), np.fliplr), ((1, 0, 0, -1), np.flipud), ((0, 1, 1, 0), np.transpose), ((0, -1, 1, 0), np.rot90)],
)
def test_a_clip_is_turned_and_mirrored_as_its_tag_says(matrix, shown):
    path = write_video(Path("a.mp4"), flight(1), **H264)
    (stored,), content = frames_in(path), bytearray(path.read_bytes())
    a, b, c, d = (value << 16 for value in matrix)
    struct.pack_into(">5i", content, content.index(b"tkhd") + 44, a, b, 0, c, d)
    Path("b.mp4").write_bytes(content)
    assert np.array_equal(frames_in("b.mp4")[0], shown(stored))


def test_times_are_the_clips_own_where_frames_are_missing():
    stamps = [0, 1, 2, 3, 10, 11, 12, 30]
    with av.open("a.mkv", "w") as container:
        stream = container.add_stream("ffv1", 25)
        stream.height, stream.width, stream.pix_fmt = 64, 96, "gray"
        for stamp, pixels in zip(stamps, flight(8), strict=True):
            frame = av.VideoFrame.from_ndarray(pixels, format="gray")
            frame.pts, frame.time_base = 50 + stamp, Fraction(1, 25)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    times = [result.time for result in load_detector("starter").predict("a.mkv")]
    assert times == pytest.approx([stamp / 25 for stamp in stamps])


def write_with_palette(path, frames, codec):
    palette = np.array([(255, level, level, level) for level in range(256)], np.uint8)
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 25, width=96, height=64, pix_fmt="pal8")
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray((frame, palette), format="pal8")))
        container.mux(stream.encode())


@pytest.mark.parametrize(
    "name, codec, form",
    [
        *(("a.avi", codec, "pal8") for codec in ("rawvideo", "msrle", "png")),
        ("a.mov", "rawvideo", "pal8"),
        *(("a.avi", codec, "yuv420p") for codec in ("rawvideo", "mpeg4", "libx264")),
        *((f"a.{suffix}", "libx264", "yuv420p") for suffix in ("mp4", "mkv", "ts", "flv", "h264")),
        ("a.avi", "mjpeg", "yuvj420p"),
        ("a.mkv", "ffv1", "gray16le"),
        ("a.mpg", "mpeg2video", "yuv420p"),
        ("a.wmv", "wmv2", "yuv420p"),
        ("a.y4m", "rawvideo", "gray"),
        ("a.apng", "apng", "gray"),
    ],
)
def test_a_frame_by_its_index_is_the_frame_in_sequence(name, codec, form):
    if form == "pal8":
        write_with_palette(name, flight(40), codec)
    else:
        write_video(Path(name), flight(40), codec, form, g="6")
    in_sequence = open_source(Path(name))
    expected = [in_sequence.decode(index) for index in range(40)]
    assert all(frame.std() > 1 for frame in expected)
    for indices in ([31, 2, 17], [39, 0, 20], [7]):
        source = open_source(Path(name))
        assert all(np.array_equal(source.decode(index), expected[index]) for index in indices)


def test_a_title_that_is_not_utf_8_does_no_harm():
    with av.open("a.avi", "w") as container:
        container.metadata["title"] = "Caf?"
        stream = container.add_stream("ffv1", 25, width=96, height=64, pix_fmt="gray")
        container.mux(stream.encode(av.VideoFrame.from_ndarray(flight(1)[0], format="gray")) + stream.encode())
    Path("b.avi").write_bytes(Path("a.avi").read_bytes().replace(b"Caf?", b"Caf\xe9"))
    assert np.array_equal(frames_in("b.avi"), flight(1))
