"""What USB thermal cameras and their apps put into a frame beside the scene."""

from pathlib import Path

import av
import cv2
import numpy as np
import pytest

from mclc import load_detector
from mclc.errors import DataWarning
from mclc.frames.markers import marker_places
from mclc.frames.pictures import as_picture
from mclc.frames.sources import open_source
from tests.helpers import blob, flight, write_video

pytestmark = pytest.mark.filterwarnings("error::mclc.errors.DataWarning")


def counts_of(picture):
    return 18000 + 7 * picture.astype(np.uint16)


def stacked(picture):
    """As YUYV."""
    return np.vstack([picture + np.uint16(0x8000), counts_of(picture)]).view(np.uint8).reshape(128, 96, 2)


def record(name, codec, form):
    with av.open(name, "w") as container:
        stream = container.add_stream(codec, 25, width=96, height=128, pix_fmt=form)
        for picture in flight(8):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(stacked(picture), format="yuyv422")))
        container.mux(stream.encode())
    return Path(name)


@pytest.mark.parametrize("codec, form", [("rawvideo", "yuyv422"), ("ffv1", "yuv422p"), ("rawvideo", "uyvy422")])
def test_counts_that_survive_are_read(codec, form):
    with pytest.warns(DataWarning, match="lower half .* in place of the picture"):
        pixels, blind = as_picture(open_source(record("a.avi", codec, form)).decode(3))
    assert np.array_equal(pixels[:64], counts_of(flight(8)[3]))
    assert blind[64:].all() and not blind[:64].any()


@pytest.mark.parametrize("codec, form", [("libx264", "yuv420p"), ("libx264", "yuv422p"), ("ffv1", "bgr0")])
def test_of_counts_that_do_not_survive_the_picture_is_read(codec, form):
    with pytest.warns(DataWarning, match="lower half .* damaged"):
        pixels, _ = as_picture(open_source(record("a.mkv", codec, form)).decode(3))
    assert np.corrcoef(pixels[:64].flat, flight(8)[3].flat)[0, 1] > 0.8


@pytest.mark.parametrize("convert", [np.asarray, lambda frame: cv2.cvtColor(frame, cv2.COLOR_YUV2RGB_YUYV)])
def test_a_stacked_target_is_found_once(convert):
    with pytest.warns(DataWarning, match="lower half"):
        results = list(load_detector("starter").predict([convert(stacked(frame)) for frame in flight(8)]))
    assert [[round(found.y) for found in result.detections] for result in results] == [[20]] * 8


def test_a_horizon_in_the_middle_is_no_seam():
    frame = counts_of(flight(1)[0])
    frame[32:] += 3000
    assert as_picture(frame).blind is None


def with_marker(frame, kind, level=255, thickness=1):
    return cv2.drawMarker(frame.copy(), (60, 40), level, kind, 12, thickness)


@pytest.mark.parametrize("level", [255, 20])
@pytest.mark.parametrize("kind", [cv2.MARKER_CROSS, cv2.MARKER_SQUARE])
def test_a_marker_is_named(kind, level):
    frames = [with_marker(frame // 2 + 70, kind, level) for frame in flight(4)]
    assert list(marker_places(frames[0])) == [(60, 40)]
    for source in (frames, write_video(Path("a.mp4"), frames, "libx264", "yuv420p", crf="18")):
        with pytest.warns(DataWarning, match="burnt-in markers"):
            list(load_detector("starter").predict(source))


def test_targets_and_text_are_no_markers():
    seen_through_a_lens = cv2.GaussianBlur(with_marker(flight(1)[0], cv2.MARKER_CROSS), (0, 0), 0.8)
    text = cv2.putText(flight(1)[0], "21:45 +8.0C", (2, 55), cv2.FONT_HERSHEY_PLAIN, 0.8, 255)
    saturated = [blob(radius=radius, contrast=900)[0] for radius in (1, 2, 4, 8)]
    assert not any(place for frame in (seen_through_a_lens, text, *saturated) for place in marker_places(frame))
