"""A contact sheet of the pseudo masks that most need a look."""

import heapq

import numpy as np

from mclc.reports.pictures import FOUND, TRUE, sheet, surroundings, zoomed
from mclc.supervision.labels import Labelled

SHOWN, SIDE = 24, 48


class WorstTargets:
    """Ranks by IoU round the click where there is a true mask, and by the number of doubts where there is none."""

    def __init__(self) -> None:
        self._worst: list[tuple[float, str, int, int, str, np.ndarray]] = []

    def add(self, frame: Labelled, true: np.ndarray | None) -> None:
        """Consider a frame's targets: by their IoU with `true`, or without one by their doubts."""
        doubts = {(doubt.x, doubt.y): doubt.reasons for doubt in frame.result.doubts}
        for x, y in {(click.x, click.y) for click in frame.clicks}:
            place = surroundings(frame.pixels.shape, x, y, SIDE)
            outlines = [(frame.result.mask[place], FOUND)]
            if true is None:
                reasons = doubts.get((x, y), [])
                badness, note = float(len(reasons)), "".join(reasons[:1])
            else:
                outlines.insert(0, (true[place], TRUE))
                iou = (true[place] & outlines[1][0]).sum() / max((true[place] | outlines[1][0]).sum(), 1)
                badness, note = -iou, f"IoU {100 * iou:.0f}"
            if len(self._worst) < SHOWN or badness > self._worst[0][0]:
                picture = zoomed(frame.pixels[place], outlines, [(x - place[1].start, y - place[0].start)])
                entry = (badness, frame.id, x, y, f"{frame.id[-14:]}  {note}", picture)
                (heapq.heappush if len(self._worst) < SHOWN else heapq.heapreplace)(self._worst, entry)

    def sheet(self) -> np.ndarray | None:
        """The contact sheet, worst first. None if no target stood out."""
        return (
            sheet([(entry[-1], entry[-2]) for entry in sorted(self._worst, reverse=True)], 6) if self._worst else None
        )
