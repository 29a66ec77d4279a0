"""The lines of --jsonl: each frame with its detections, and what has just happened."""

import json
import time
from typing import Any, TextIO

from mclc.core.detections import UNKNOWN
from mclc.pipeline.results import Result
from mclc.reports.tables import detection_row, rounded


class Announcer:
    """Takes results in order."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._classes: dict[int, str] = {}  # of the open tracks

    def frame(self, result: Result) -> Result:
        """Prints its line, and passes it on."""
        number, seconds, received, dropped, damaged = result.origin.moment
        line: dict[str, Any] = {"frame": result.name, "number": number, "time": seconds and round(seconds, 4)}
        line |= {"received": round(received, 4), "dropped": dropped, "damaged": damaged} if received else {}
        line["detections"] = [rounded(detection_row(found)) for found in result.detections]
        self._print(line | {"events": self._events(result)})
        return result

    def camera(self, event: str) -> None:
        """A line without a frame."""
        line = {"frame": None, "number": None, "time": None, "received": round(time.time(), 4)}
        self._print(line | {"detections": [], "events": [{"event": event}]})

    def _events(self, result: Result) -> list[dict[str, Any]]:
        events = []
        for track, name in zip(result.table.tracks.tolist(), result.table.names, strict=False):
            if track and track not in self._classes:
                events.append({"event": "start", "track": track})
                self._classes[track] = UNKNOWN
            if track and name.class_name != self._classes[track]:
                events.append({"event": "named", "track": track, "class": name[0], "class_confidence": name[1]})
                self._classes[track] = name.class_name
        for track, name in result.ended.items():
            if self._classes.pop(track, None):
                events.append({"event": "end", "track": track, "class": name[0], "class_confidence": name[1]})
        return list(map(rounded, events))

    def _print(self, line: dict[str, Any]) -> None:
        print(json.dumps(line), file=self._file, flush=True)
