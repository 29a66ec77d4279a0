"""The rules of edits in a clip, which mclc/annotate/clips/tracks.py states."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from mclc import load_detector
from mclc.annotate.clips import follow_job, scanning, search_jobs
from mclc.annotate.clips.tracks import is_at
from mclc.annotate.store import Label
from mclc.core.clicks import Click
from mclc.datasets.folder import Folder
from mclc.labels.discovery import find_clicks
from tests.annotate.person import Person

LENGTH = 36


def place(target, number):
    return 6 + number, 12 + 24 * target


@cache
def detector():
    """It marks what is bright."""
    plain = load_detector("starter")
    plain.probability = lambda frame: (frame.pixels > 150).astype(np.float32)
    plain.settings = replace(plain.settings, targets_stand_still=True)
    return plain


def clip(targets=1, length=LENGTH):
    frames = np.random.default_rng(0).integers(98, 103, (length, 48, length + 12), np.uint8)
    for number, frame in enumerate(frames):
        for x, y in (place(target, number) for target in range(targets)):
            frame[y - 1 : y + 2, x - 1 : x + 2] = 200
    return frames


@pytest.fixture(autouse=True)
def short_steps(monkeypatch):
    for module, name in ((follow_job, "FIRST_STEP"), (follow_job, "STEP"), (scanning, "CHUNK")):
        monkeypatch.setattr(module, name, 4)


@pytest.fixture
def person():
    """Has clicked in frame 5, and nothing is followed yet."""
    person = Person(clip(), detector())
    person.first = person.click(5, Click(*place(0, 5)), waits=False)
    return person


def labelled(person):
    return sorted(number for number, label in person.tracks.labels().items() if label.clicks)


def drag(person, number, down, waits=True):
    click = person.tracks.clicks(1)[number]
    return person.click(number, replace(click, y=click.y + down), [click], waits=waits)


@pytest.mark.parametrize("is_followed", [True, False])
def test_deletions_outlast_following_a_restart_and_a_drag(person, is_followed):
    if is_followed:
        person.wait()
    person.on_range("deletion", 30, 35, track=1)
    person.on_range("deletion", 12, 14, track=1)
    person.ask("no-target", 2, go=1)
    person = Person(detector=detector())
    person.wait()
    for number in (3, 11, 29):
        drag(person, number, 1)
    assert labelled(person) == [0, 1, *range(3, 12), *range(15, 30)]
    person.click(33, Click(*place(0, 33)))
    assert labelled(person) == [0, 1, *range(3, 12), *range(15, 36)]


def test_frames_that_lose_their_label_are_no_longer_complete(person):
    person.on_range("completion", 0, 35)
    assert person.wait() is None and person.ask("timeline")["complete"] == [[0, 35, "complete"]]
    edit = drag(person, 20, 25)
    assert len(labelled(person)) < 30 and "dropped from 15 frames" in person.stops()[-1][1]
    for number, label in person.tracks.labels().items():
        assert not label.is_complete or is_at(label.clicks[0], Click(*place(0, number)))
    edit.undo()
    assert person.ask("timeline")["complete"] == [[0, 35, "complete"]] and len(labelled(person)) == LENGTH


def test_a_deleted_click_takes_what_was_carried_from_it(person):
    person.wait()
    edit = person.session.change("a/000005", [], [person.tracks.clicks(1)[5]], False, True)
    assert labelled(person) == [] and edit.note == "track 1 deleted from 36 frames"


def test_redo_after_an_undo_during_following_gives_the_whole_track(person):
    person.background.take_turns()
    person.first.undo()
    assert person.wait() is None and labelled(person) == []
    person.first.redo()
    person.wait()
    assert labelled(person) == [*range(LENGTH)]
    person.first.undo()
    assert labelled(person) == []


def test_a_proposed_target_that_is_clicked_and_then_accepted_has_one_track():
    person = Person(clip(), detector())
    person.on_range("completion", 0, 35)
    question = person.wait()
    person.click(20, Click(*place(0, 20)), waits=False)
    person.ask("acceptance", sightings=question["sightings"], name="", follows=True)
    assert person.wait() is None and list(person.stretches()) == [1]
    assert [(len(label.clicks), label.is_complete) for label in person.tracks.labels().values()] == [(1, True)] * LENGTH


def test_completing_a_range_waits_neither_for_the_rest_of_the_clip_nor_for_the_same_server(monkeypatch):
    monkeypatch.setattr(search_jobs, "MARGIN", 4)
    person = Person(clip(length=160), detector())
    person.click(5, Click(*place(0, 5)), waits=False)
    person.on_range("completion", 3, 12)
    person = Person(detector=detector())
    while not person.ask("timeline")["complete"]:
        person.background.take_turns()
    assert person.ask("timeline")["complete"] == [[3, 12, "complete"]] and len(labelled(person)) < 50


class Fumbler:
    """Acts at random, and knows which targets it has deleted from which frames."""

    def __init__(self, seed):
        self.rng, self.person = random.Random(seed), Person(clip(targets=2), detector())
        self.deletions, self.done, self.undone = [], [], []

    def marked(self):
        return {
            (number, target): click
            for number, label in self.person.tracks.labels().items()
            for click in label.clicks
            for target in range(2)
            if is_at(click, Click(*place(target, number)))
        }

    def edit(self, act, deletes=False, lifts=None):
        before, deletions = self.marked().keys(), self.deletions
        name = act()
        self.deletions = [each for each in deletions if lifts not in each]
        self.deletions += [before - self.marked().keys()] * deletes
        if name:
            self.done.append((name, deletions))
            self.undone = []

    def change(self, number, add, remove):
        return self.person.session.change(self.person.tracks.ids[number], add, remove, False, True).name

    def act(self):
        person, rng, marked = self.person, self.rng, self.marked()
        kind = rng.choice(["click", "work", "work", "drag", "cut", "delete", "x", "undo", "redo", "restart"])
        number, target = rng.choice(sorted(marked)) if marked else (0, 0)
        click, free = marked.get((number, target)), (rng.randrange(LENGTH), rng.randrange(2))
        if kind == "click" or not (click or self.undone):
            if free not in marked:
                self.edit(lambda: self.change(free[0], [Click(*place(*free[::-1]))], []), lifts=free)
        elif kind == "drag" and click:
            self.edit(lambda: self.change(number, [replace(click, y=place(target, number)[1] ^ 1)], [click]))
        elif kind == "cut" and click:
            self.edit(lambda: person.on_range("deletion", *sorted((number, free[0])), track=click.track)["edit"], True)
        elif kind == "delete" and click:
            self.edit(lambda: self.change(number, [], [click]), True)
        elif kind == "x":
            self.edit(lambda: person.ask("no-target", number, go=1)["edit"], True)
            self.deletions[-1] |= {(number, 0), (number, 1)}
        elif kind in ("undo", "redo"):
            source, other = (self.done, self.undone) if kind == "undo" else (self.undone, self.done)
            if source:
                name, deletions = source.pop()
                person.ask("history", edit=name, redoes=kind == "redo")
                other.append((name, self.deletions))
                self.deletions = deletions
        elif kind == "restart":
            self.person, self.done, self.undone = Person(detector=detector()), [], []
        for _ in range(rng.choice([0, 1, 4])):
            self.person.background.take_turns()


@pytest.mark.parametrize("seed", range(6))
def test_any_edits_leave_the_file_as_shown_and_revive_no_deletion(seed):
    fumbler = Fumbler(seed)
    for _ in range(40):
        fumbler.act()
        saved, shown = find_clicks(Folder(".").layout), fumbler.person.tracks.labels()
        frames = saved.frames.items()
        assert shown == {int(id_[2:]): Label((*clicks,), id_ not in saved.incomplete) for id_, clicks in frames}
        marked = fumbler.marked()
        assert len(marked) == sum(len(label.clicks) for label in shown.values())
        assert not marked.keys() & set().union(*fumbler.deletions)
