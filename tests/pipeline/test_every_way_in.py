"""One clip, through everything that detects. All must find the same."""

import json
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from mclc import load_detector
from mclc.annotate.clips.clip import ClipReader
from mclc.annotate.clips.scanning import Scan
from mclc.annotate.proposals import Proposer
from mclc.datasets.folder import Folder
from mclc.frames.masks import write_png
from mclc.frames.video import live, stream
from mclc.pipeline import chunks
from mclc.pipeline.sources import FileSource
from tests.helpers import mclc, rows_of, write_video
from tests.motion.filming import SHAPE, film, spot
from tests.pipeline.test_chunks import chunks_seen

LENGTH = 44


def on_blank_sky():
    rng = np.random.default_rng(0)
    skies = (90 + spot(10 + 2.5 * n, 30, 50) + spot(110 - n, 70, 11) + rng.normal(0, 1.5, SHAPE) for n in range(LENGTH))
    return [np.rint(sky).astype(np.uint8) for sky in skies]


def over_ground():
    """In a pan, among stones, with a frame that misses the target and one that is repeated."""
    frames = film(LENGTH - 1, target=lambda n: (15 + 2 * n, 40, 60 * (n != 20)), stones=[(40, 70), (70, 20)])
    return [*frames[:30], *frames[29:]]


def rounded(results):
    found = ((number, each) for number, result in enumerate(results) for each in result.detections)
    return [
        (number, round(each.x, 2), round(each.y, 2), each.area, each.track, each.confidence) for number, each in found
    ]


def by_command(images, track, *options):
    mclc(
        "predict",
        "--ckpt_path=starter",
        "--device=cpu",
        "--images",
        images,
        "--out=out",
        "--overwrite",
        f"--track={track}",
        *options,
    )
    rows = rows_of("out/detections.csv")
    numbers = (int(row["frame"].rpartition("#")[2].removesuffix(".png")) for row in rows)
    return [
        (
            number,
            float(row["x"]),
            float(row["y"]),
            int(row["area"]),
            int(row.get("track", 0)) or None,
            float(row["confidence"]),
        )
        for number, row in zip(numbers, rows, strict=True)
    ]


def in_processes(track, monkeypatch):
    with monkeypatch.context() as patch:
        for name, frames in {"SHORTEST": 10, "LONGEST": 12, "FEWEST_FOR_SPAWNING": 20}.items():
            patch.setattr(chunks, name, frames)
        tasks = chunks_seen(patch)
        found = by_command("clip/a.mkv", track)
    assert len(tasks) > 2
    return found


def in_batches(detector, track):
    sizes, inputs = [], FileSource(["clip/a.mkv"], detector.picture).inputs(with_past=True)
    hook = detector.network.register_forward_hook(lambda _, images, logits: sizes.append(len(logits)))
    found = rounded(detector.decide(detector.search(detector.in_batches(inputs, 2), 0.5, track), 0.5))
    hook.remove()
    assert max(sizes) > 8
    return found


def as_a_stream(run, frames, monkeypatch):
    arrivals = [(live.Arrival(frame.view, number / 25, 25) for number, frame in enumerate(frames))]

    def connect(_):
        yield from arrivals.pop()
        raise live.Broken("it has ended")

    monkeypatch.setattr(live, "connect", connect)
    monkeypatch.setattr(stream, "BUFFERED", LENGTH)
    return list(islice(run("udp://127.0.0.1:9"), LENGTH))


def by_test(track):
    """No frame has a labelled target, so the mistakes are the detections."""
    Path("pictures/points.csv").write_text("image,x,y\n" + "".join(f"{number}.png,,\n" for number in range(LENGTH)))
    options = "--data.root=pictures", "--data.test_share=1", "--trainer.accelerator=cpu", "--report=r.json"
    mclc("test", "--ckpt_path=starter", *options, f"--track={track}")
    report = json.loads(Path("r.json").read_text())
    return report["false_alarms"], round(report["fa"] * LENGTH * np.prod(SHAPE))


def on_the_page(track):
    dataset = Folder("clip")
    proposer, ids = Proposer(dataset), dataset.sequences["a"]
    if not track:
        return [
            (n, each["box"])
            for n, id_ in enumerate(ids)
            for each in proposer.proposals(id_)
            if each["confidence"] > 0.5
        ]
    scan = Scan(ClipReader(dataset, ids), proposer.detector(), proposer.candidates)
    pauses = scan.tracks(range(LENGTH))
    with pytest.raises(StopIteration) as end:
        while True:
            next(pauses)
    return [(point.frame, point.detection.box) for each in end.value.value for point in each.points]


@pytest.mark.parametrize(
    ("scene", "track"), [(on_blank_sky, False), (over_ground, False), (over_ground, True), (on_blank_sky, True)]
)
def test_every_way_in_finds_the_same(scene, track, monkeypatch):
    frames, detector = scene(), load_detector("starter", "cpu")
    write_video(Path("clip/a.mkv"), frames)
    for number, frame in enumerate(frames):
        write_png(Path(f"pictures/{number}.png"), frame)
    run = detector.track if track else detector.predict
    results = list(run(frames))
    expected = rounded(results)
    assert len(expected) >= LENGTH - 4

    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    ways = {
        "a file": rounded(run("clip/a.mkv")),
        "a stream": rounded(as_a_stream(run, frames, monkeypatch)),
        "batches": in_batches(detector, track),
        "processes": in_processes(track, monkeypatch),
        "a folder": by_command("pictures", track),
        "JSON lines": by_command("clip/a.mkv", track, "--jsonl", "--probabilities"),
    }
    for name, found in ways.items():
        assert [row[:-1] for row in found] == [row[:-1] for row in expected], name
        assert [row[-1] for row in found] == pytest.approx([row[-1] for row in expected], abs=1e-3), name
    assert by_test(track) == (len(expected), sum(row[3] for row in expected))
    assert sorted(on_the_page(track)) == sorted(
        (n, each.box) for n, result in enumerate(results) for each in result.detections
    )
