"""A scripted user labels the training clips of the two video sets, through the page's own server code.

It sees the true labels. It clicks a target that has no label, moves a click that has gone astray, and deletes a stretch
that is on nothing. Then it marks the clip complete, and answers the detector's questions. Faults of a few frames pass.
"""

import math
import shutil
import time
from collections import Counter
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from jsonargparse import auto_cli

from experiments.measuring import print_table
from experiments.running import train
from experiments.video import SETS, clips, tested, video_set
from mclc import load_detector
from mclc.annotate.clips.proposed import Proposed
from mclc.annotate.clips.search_jobs import Complete
from mclc.annotate.clips.tracks import Sighting
from mclc.annotate.session import Session
from mclc.core.clicks import Click, is_in_box
from mclc.datasets.folder import Folder
from mclc.files.atomic import write_text
from mclc.metrics.matching import BOX_MARGIN, CLICK_DISTANCE
from mclc.pseudo.mclc import MCLC

NOTICED = 4  # frames in a row
MOST_ROUNDS = 60  # in a clip


class User:
    """Labels one clip, and counts what that takes."""

    def __init__(self, session: Session, clip: str, truth: list[list[Click] | None]) -> None:
        self.session, self.clip, self.truth = session, clip, truth
        self.tracks, self.actions = session.clips.tracks(clip), Counter()

    def label(self) -> None:
        for _ in range(MOST_ROUNDS):
            if not (self._mend_a_miss() or self._delete_a_stray()):
                break
        self._complete()

    def faults(self) -> tuple[list[list[Click]], list[list[Click]]]:
        """For each frame, the targets without a label, and the labels on no target."""
        missed, wrong = [], []
        for targets, label in zip(self.truth, self.session.store.labels(self.tracks.ids), strict=True):
            free, unlabelled = list(label.clicks) if targets is not None else [], []
            for target in targets or ():
                own = [click for click in free if hits(click, target)]
                if own:
                    free.remove(own[0])
                else:
                    unlabelled.append(target)
            missed.append(unlabelled)
            wrong.append(free)
        return missed, wrong

    def _mend_a_miss(self) -> bool:
        missed, wrong = self.faults()
        if len(stretch := _longest([bool(targets) for targets in missed])) < NOTICED:
            return False
        number = stretch[len(stretch) // 2]
        target, astray = missed[number][0], [click for click in wrong[number] if click.carried][:1]
        click = replace(astray[0], x=target.x, y=target.y) if astray else Click(target.x, target.y)
        self._click("corrections" if astray else "clicks", number, click, astray)
        return True

    def _delete_a_stray(self) -> bool:
        wrong = [{click.track for click in clicks} for clicks in self.faults()[1]]
        stretches = {track: _longest([track in tracks for tracks in wrong]) for track in set().union(*wrong)}
        track = max(stretches, key=lambda track: len(stretches[track]), default=None)
        if track is None or len(stretches[track]) < NOTICED:
            return False
        with self.session.edits.new() as edit:
            self.tracks.delete(edit, track, range(stretches[track][0], stretches[track][-1] + 1))
        self.actions["deletions"] += 1
        return True

    def _complete(self) -> None:
        clips = self.session.clips
        with self.session.edits.new() as edit:
            clips.background.start(Complete(self.clip, 0, len(self.truth) - 1, 0), edit)
        while question := self._wait():
            missed, track = self.faults()[0], question.sightings
            right = [each for each in track if any(hits(each, target) for target in missed[each.number])]
            with self.session.edits.new() as edit:
                if 2 * len(right) > len(track):
                    clips.accept(edit, self.clip, track, "", follows=True)
                else:
                    clips.reject(edit, self.clip, track)
            self.actions["answers"] += 1
        self.actions["completions"] += 1

    def _click(self, kind: str, number: int, click: Click, remove: list[Click]) -> None:
        self.session.change(self.tracks.ids[number], [click], remove, looked_at=False, follows=True)
        self._wait()
        self.actions[kind] += 1

    def _wait(self) -> Proposed | None:
        """Until the work in the background has ended, or has a question."""
        clips = self.session.clips
        while clips.background.jobs and not clips.asking:
            time.sleep(0.02)
        return clips.asking and clips.asking.question


def hits(found: Click | Sighting, target: Click) -> bool:
    if target.box:
        return is_in_box(found.x, found.y, target.box, BOX_MARGIN)
    return math.hypot(found.x - target.x, found.y - target.y) <= CLICK_DISTANCE


def _longest(flags: list[bool]) -> list[int]:
    runs = (list(run) for is_set, run in groupby(range(len(flags)), flags.__getitem__) if is_set)
    return max(runs, key=len, default=[])


def copy_clips(dataset: Folder, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for ids in clips(dataset, "train"):
        shutil.copy(dataset.layout.images[ids[0]].path, folder)
    return folder


def label_by_script(dataset: Folder, folder: Path, detector: str) -> Counter:
    (copy_clips(dataset, folder) / "points.csv").unlink(missing_ok=True)
    for notes in folder.glob(".mclc-*.json"):
        notes.unlink()
    session, total = Session(Folder(str(folder)), [MCLC()], detector=load_detector(detector)), Counter()
    for clip, ids in session.dataset.sequences.items():
        truth = [
            list(dataset.annotations.frames[id_]) if dataset.is_clicked(id_) else None
            for id_ in map(dataset.layout.names.resolve, ids)
        ]
        user = User(session, clip, truth)
        user.label()
        missed, wrong = (sum(map(len, faults)) for faults in user.faults())
        targets = sum(map(len, filter(None, truth)))
        counts = Counter(frames=len(ids), targets=targets, missed=missed, wrong=wrong, actions=user.actions.total())
        print(clip, dict(counts + user.actions), flush=True)
        total += counts + user.actions
    return total


def with_true_clicks(dataset: Folder, folder: Path) -> Path:
    rows = ["image,x,y"]
    for id_ in dataset.ids("train"):
        name = dataset.layout.images[id_].name(id_).rpartition("/")[2]
        rows += [f"{name},{click.x},{click.y}" for click in dataset.annotations.frames[id_]] or [f"{name},,"]
    write_text(copy_clips(dataset, folder) / "points.csv", "\n".join(rows))
    return folder


def row(name: str, detector: str, runs: Path, trains: bool) -> list[str]:
    dataset = video_set(name)
    counts = label_by_script(dataset, followed := runs / name / "followed" / "clips", detector)
    right = counts["targets"] - counts["missed"]
    figures = [f"{100 * right / counts['targets']:.1f}", f"{100 * counts['wrong'] / (right + counts['wrong']):.2f}"]
    figures += [str(counts["actions"]), f"{counts['frames'] / counts['actions']:.0f}"]
    for folder in (followed, with_true_clicks(dataset, runs / name / "true" / "clips")) if trains else ():
        run, _ = train(folder.parent, f"'{folder}' --data.test_share 0 --init {detector}")
        reports = (tested(run, {"root": dataset.root}, track, folder.parent) for track in (False, True))
        figures.append(" and ".join(f"{100 * report['f1']:.1f}" for report in reports))
    return [name, *figures]


def main(
    sets: tuple[str, ...] = SETS,
    detector: str = "starter",
    trains: bool = True,
    runs: Path = Path("runs/clip-labelling"),
) -> None:
    """
    Args:
        sets: Folders under MCLC_DATA.
        detector: Helps to follow, and is fine-tuned.
        trains: Also train on these labels and on the true clicks, and score both on the test list.
        runs: Folder for the labels and the trainings.
    """
    headings = ["set", "targets labelled rightly %", "labels wrong %", "actions", "frames an action"]
    headings += ["test F1, by frame and tracked", "the same from true clicks"] * trains
    print_table(headings, [row(name, detector, runs, trains) for name in sets])


if __name__ == "__main__":
    auto_cli(main)
