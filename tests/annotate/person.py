"""A person at the page, without a browser. Work in the background goes on only when the test says so."""

from unittest.mock import patch

import numpy as np

from mclc.annotate.clips.background import Background
from mclc.annotate.server import create_app
from mclc.annotate.session import Session
from mclc.datasets.folder import Folder
from mclc.pseudo.mclc import MCLC


class Person:
    """Labels the clip a.npy."""

    def __init__(self, frames=None, detector=None, results=None):
        if frames is not None:
            np.save("a.npy", frames)
        with patch.object(Background, "_work"):
            self.session = Session(Folder("."), [MCLC()], detector=detector, results=results)
        self.tracks, self.background = self.session.clips.tracks("a"), self.session.clips.background
        self._page = create_app(self.session).test_client()

    def ask(self, what, number=0, **body):
        query = {"id": self.tracks.ids[number], "token": self.session.token}
        answer = self._page.open(f"/api/{what}", query_string=query, method="POST" if body else "GET", json=body)
        assert answer.status_code == 200, answer.json
        return answer.json

    def on_range(self, what, first, last, **body):
        return self.ask(what, first, **{"from": first, "to": last}, **body)

    def wait(self):
        """Until all work has ended, or has a question. Returns that."""
        while self.background.jobs and not self.session.clips.asking:
            self.background.take_turns()
        return self.ask("work")["question"]

    def click(self, number, click, remove=(), follows=True, waits=True):
        edit = self.session.change(self.tracks.ids[number], [click], remove, False, follows)
        if waits:
            self.wait()
        return edit

    def stretches(self):
        return {lane["track"]: lane["stretches"] for lane in self.ask("timeline")["lanes"]}

    def stops(self):
        return [(stop["number"], stop["reason"]) for stop in self.ask("timeline")["stops"]]
