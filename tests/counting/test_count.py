from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mclc.counting.borders import Line
from mclc.counting.flights import Flight
from mclc.frames.masks import write_mask
from tests.helpers import mclc, refused, rows_of

WAVERING = [20, 40, *[47, 53] * 30, 60, 80]


def results(tracks, clock="2026-06-21T21:45:00"):
    """Each track is its class, its first frame, and its places. There are ten frames a second."""
    Path("out").mkdir()
    detections, summaries = ["frame,x,y,track,time"], ["source,track,class,area,clock,first_frame,last_frame"]
    for track, (name, first, places) in enumerate(tracks, 1):
        detections += [f"a.mp4#{n},{x},{y},{track},{n / 10}" for n, (x, y) in enumerate(places, first)]
        began = np.datetime64(clock) + np.timedelta64(100 * first, "ms")
        summaries.append(f"a.mp4,{track},{name},9,{began},{first},{first + len(places) - 1}")
    Path("out/detections.csv").write_text("\n".join(detections))
    Path("out/tracks.csv").write_text("\n".join(summaries))


def along(xs, y=30):
    return [(x, y) for x in xs]


def counted(*columns):
    return [tuple(row[column] for column in columns) for row in rows_of("out/counts.csv")]


@pytest.mark.parametrize(
    ("places", "directions"),
    [
        (along([10, 90]), [True]),
        (along([90, 50, 10]), [False]),
        (along(WAVERING), [True]),
        (along([20, 40, *[47, 53] * 30, 20]), []),
        (along([30, 65, 35, 65, 35, 80]), [True]),
        (along([*range(0, 100, 4), *range(100, 0, -4)]), [True, False]),
        (along([10, 90], y=70), []),
        (along([49, 60, 70]), [True]),
    ],
    ids=["jumps", "back", "wavers", "turns away", "wavers widely", "returns", "passes its end", "starts beside it"],
)
def test_crossings_of_a_line(places, directions):
    flight = Flight("", "", 3, None, np.arange(len(places)) / 10, np.array(places, float))
    assert [passage.is_forward for passage in Line.parse("50,0,50,60").passages(flight)] == directions


@given(st.lists(st.integers(0, 100).filter(lambda x: x != 50), min_size=2, max_size=40))
def test_the_balance_is_that_of_the_ends_and_a_line_drawn_backwards_swaps_it(xs):
    flight = Flight("", "", 3, None, np.arange(len(xs)) / 3, np.array(along(xs), float))
    down, up = (Line.parse(text).passages(flight) for text in ("50,0,50,60", "50,60,50,0"))
    assert sum(1 if each.is_forward else -1 for each in down) == (xs[-1] > 50) - (xs[0] > 50)
    assert [each.is_forward for each in down] == [not each.is_forward for each in up]


def test_counts_are_by_class_and_interval_with_a_plot():
    results([("<bat>", 0, along([10, 90])), ("<bat>", 1250, along([90, 10])), ("owl", 590, along([10] * 20 + [90]))])
    said = mclc("count", "out", "--line", "50,0,50,60", "--every", 60)
    assert counted("class", "start", "forward", "backward") == [
        *[("<bat>", "0", "1", "0"), ("<bat>", "60", "0", "0"), ("<bat>", "120", "0", "1")],
        *[("owl", "0", "0", "0"), ("owl", "60", "1", "0"), ("owl", "120", "0", "0")],
    ]
    assert counted("source", "line", "clock")[1] == ("a.mp4", "50,0,50,60", "2026-06-21T21:46:00") and "owl" in said
    assert "<bat>" in ElementTree.parse("out/counts.svg").getroot().itertext()


def test_a_zone_counts_visits_even_of_what_jumps_over_it():
    zone = np.zeros((64, 100), bool)
    zone[20:40, 50:56] = True
    write_mask(Path("roost.png"), zone)
    results([("a", 0, along([10, 90])), ("b", 0, along(WAVERING[:-3] + [53])), ("c", 0, along([10, 90], 50))])
    mclc("count", "out", "--zone", "roost.png", "--line=-5,0,0,9", "--line", "0,0,0,5")
    assert counted("line", "forward", "backward")[6:] == [("roost.png", *each) for each in ("11", "10", "00")]
    write_mask(Path("small.png"), zone[:, :60])
    assert "60x64" in refused("count", "out", "--zone", "small.png")


def test_a_class_that_was_typed_in_other_capitals_is_the_same_class():
    results([(name, 0, along([10, 90])) for name in ("drone", "Drone", "DRONE")])
    mclc("count", "out", "--line=50,0,50,60")
    assert counted("class", "forward") == [("drone", "3")]


def test_tables_that_a_spreadsheet_has_saved_are_read():
    results([("Möwe", 0, along([10.5, 90.5]))])
    for path in Path("out").iterdir():
        text = path.read_text().replace(",", ";").replace(".5", ",5").replace("0.", "0,").replace("\n", "\r\n")
        path.write_bytes(text.replace("00:00,000", "00:00").replace(":00,000", ":00").encode("utf-16"))
    mclc("count", "out", "--line=50,0,50,60")
    assert counted("class", "forward") == [("Möwe", "1")]


@pytest.mark.parametrize(
    ("words", "message"),
    [(["out"], "give a --line"), (["out", "--line=1,2,3"], "X0,Y0,X1,Y1"), (["none", "--line=0,0,1,1"], "--track")],
)
def test_mistakes_are_named(words, message):
    results([])
    assert message in refused("count", *words)
