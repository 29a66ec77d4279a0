"""The report of a tracked run, as one HTML file: activity over time, all paths, and a picture of each track."""

import base64
import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from mclc.core.tracks import USUAL_RATE, Track
from mclc.files.atomic import write_text
from mclc.frames.pictures import display_range, to_8bit
from mclc.pipeline.sources import Origin
from mclc.reports.pictures import chip_picture, embedded
from mclc.tracking.chips import SIDE
from mclc.tracking.tracker import seconds_of
from mclc.wording import command

PLACES = 16  # of a path
ACROSS = 32  # portraits in a row of a sheet, and rows
MOST_SCENES, SCENE_SIDE = 60, 1280


class EventPage:
    """Takes frames and tracks in order. `home` is the folder that the results will lie in."""

    def __init__(self, home: Path) -> None:
        self._home = home
        self._sources: list[dict[str, Any]] = []
        self._tracks: list[list[Any]] = []
        self._sheets: list[str] = []
        self._portraits: list[np.ndarray] = []

    def add_frame(self, origin: Origin) -> None:
        seconds = seconds_of(origin.moment)
        if not self._sources or self._sources[-1]["name"] != origin.source:
            self._sources.append(self._described(origin) | {"from": seconds})
        self._sources[-1]["to"] = seconds

    def add_track(self, track: Track, portrait: np.ndarray | None, clip: str) -> None:
        """It belongs to the source of the last frame. `clip` is the path of its video below `home`, if it has one."""
        chosen = np.linspace(0, len(track.points) - 1, min(PLACES, len(track.points))).round().astype(int)
        found = [track.points[at].detection for at in chosen]
        start, end = (
            each.frame / USUAL_RATE if each.time is None else each.time for each in (track.points[0], track.points[-1])
        )
        name = track.class_name, round(track.class_confidence, 2)
        figures = round(start, 2), round(end - start, 2), track.speed and round(track.speed, 1), track.area
        path = [round(place) for each in found for place in (each.x, each.y)]
        self._tracks.append([len(self._sources) - 1, track.track, *name, *figures, path, clip])
        self._portraits.append(np.zeros((SIDE, SIDE)) if portrait is None else portrait)
        if len(self._portraits) == ACROSS**2:
            self._close_sheet()

    def write(self, path: Path) -> None:
        self._close_sheet()
        data = {"sources": self._sources, "tracks": self._tracks, "sheets": self._sheets, "across": ACROSS}
        data |= {"command": command("mclc", "count", self._home)}
        body, style, script = (Path(__file__).with_suffix(end).read_text("utf-8") for end in (".html", ".css", ".js"))
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
        text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")  # no name can end the element
        write_text(
            path,
            f"<!doctype html><html lang=en><meta charset=utf-8>"
            f'<meta http-equiv=Content-Security-Policy content="{policy}">'
            f"<style>{style}</style>{body}<script id=data type=application/json>{text}</script>"
            f"<script type=module>{script}</script></html>\n",
        )

    def _described(self, origin: Origin) -> dict[str, Any]:
        described: dict[str, Any] = {"name": origin.source, "size": origin.shape[::-1]}
        if origin.began:  # as its own clock shows it, wherever the page is opened
            described["clock"] = origin.began.replace(tzinfo=None).isoformat(timespec="milliseconds")
            described["zone"] = origin.began.tzname() or ""
        if len(self._sources) < MOST_SCENES:
            pixels = origin.read()
            scene = Image.fromarray(to_8bit(pixels, *display_range(pixels)))
            scene.thumbnail((SCENE_SIDE, SCENE_SIDE))
            described["scene"] = embedded(scene, "JPEG")
        return described

    def _close_sheet(self) -> None:
        if self._portraits:
            blanks = [np.zeros((SIDE, SIDE))] * (-len(self._portraits) % ACROSS)
            rows = np.reshape([*self._portraits, *blanks], (-1, ACROSS, SIDE, SIDE))
            sheet = chip_picture(rows.swapaxes(1, 2).reshape(-1, ACROSS * SIDE))
            self._sheets.append(embedded(Image.fromarray(sheet), "JPEG"))
            self._portraits = []
