"""The labellers that MCLC is compared with."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from mclc.core.clicks import Click
from mclc.errors import UserError, require
from mclc.frames.pictures import to_8bit
from mclc.pseudo import LABELLERS, crf
from mclc.pseudo.labeller import Growth, Labeller
from mclc.pseudo.scene import Scene
from mclc.pseudo.windows import window_for


@LABELLERS.register
@dataclass(frozen=True)
class Point(Labeller):
    """The clicked pixels alone, through the CRF"""

    def identity(self) -> dict[str, Any]:
        return super().identity() | crf.identity()

    def grow(self, scene: Scene, click: Click, seed: int) -> Growth:
        window = window_for(scene, click)
        probability = np.zeros(window.shape, dtype=np.float32)
        probability[tuple(window.locate(click).T)] = 1
        return Growth(window, probability, crf.refine(scene.grey(window, click), probability))


@LABELLERS.register
@dataclass(frozen=True)
class GrabCut(Labeller):
    """OpenCV's GrabCut, with the click as foreground and the window's rim as background

    Args:
        rounds: Rounds of fitting and cutting.
    """

    rounds: int = 5

    def __post_init__(self) -> None:
        require(self.rounds > 0, "--data.labeller.rounds must be above 0")

    def grow(self, scene: Scene, click: Click, seed: int) -> Growth:
        window = window_for(scene, click)
        grey, clicked = scene.grey(window, click), window.locate(click)
        # The first guess, which the colour models are fitted to: pixels more like the click than like the window.
        like_click = np.abs(grey - grey[tuple(clicked[0])]) < np.abs(grey - np.median(grey))
        state = np.full(grey.shape, cv2.GC_BGD, dtype=np.uint8)
        state[1:-1, 1:-1] = np.where(like_click, cv2.GC_PR_FGD, cv2.GC_PR_BGD)[1:-1, 1:-1]
        state[tuple(clicked.T)] = cv2.GC_FGD
        if (state == cv2.GC_BGD).any():
            cv2.setRNGSeed(seed % 2**31)
            colour = np.dstack([to_8bit(grey, grey.min(), grey.max())] * 3)
            background, foreground = np.zeros((2, 1, 65))
            cv2.grabCut(colour, state, (0, 0, 0, 0), background, foreground, self.rounds, cv2.GC_INIT_WITH_MASK)
        _, parts = cv2.connectedComponents(np.isin(state, (cv2.GC_FGD, cv2.GC_PR_FGD)).astype(np.uint8))
        mask = np.isin(parts, parts[tuple(clicked.T)])
        return Growth(window, mask.astype(np.float32), mask)


@LABELLERS.register
@dataclass(frozen=True)
class Full(Labeller):
    """The true masks, for the fully supervised comparison"""

    needs_true_masks = True

    def grow(self, scene: Scene, click: Click, seed: int) -> Growth:
        raise UserError("the labeller Full stands for true masks and cannot grow a click; choose another")
