"""Monte Carlo Linear Clustering (Li et al., ICCV 2023).

One clustering of the window round a click is easily fooled. With a little noise it is fooled differently each
time, while the target stays in the clicked cluster. So: add noise, cluster, keep the clicked cluster, K times;
the mean is the target probability map (TPM), and a CRF cuts it into a mask.

This file is the definition. `kernel/` computes the same thing faster and is tested against it.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mclc.core.clicks import Click
from mclc.errors import require
from mclc.pseudo import LABELLERS, crf
from mclc.pseudo.labeller import Growth, Labeller
from mclc.pseudo.scene import Scene, Window
from mclc.pseudo.windows import window_for

NOISES = ("salt", "pepper", "gaussian")
FIRM_SHARE = 0.85
CHECK_EVERY = 16  # trials between two checks of the TPM's convergence


@LABELLERS.register
@dataclass(frozen=True)
class MCLC(Labeller):
    """Monte Carlo Linear Clustering

    Args:
        trials: K, the number of noisy clusterings.
        centres: N, the number of cluster centres.
        compactness: Weight of position against colour; larger gives squarer clusters.
        noise: Salt sets channel values to 1, pepper to 0; gaussian is added.
        strength: Share of channel values hit by salt or pepper, or the Gaussian's deviation.
        tolerance: Stop early once 16 more trials move no pixel of the TPM by this much. 0 never stops early.
        clustering: SLIC, or k-means on intensity and position.
        refine: Cut the TPM with a dense CRF or at `threshold`.
        threshold: Share of the TPM's peak that counts as target when refine is threshold.
        engine: The compiled kernel, or the plain loop on scikit-image and, if it is installed, pydensecrf.
    """

    trials: int = 50
    centres: int = 9
    compactness: float = 20.0
    noise: Literal["salt", "pepper", "gaussian"] = "salt"
    strength: float = 0.05
    tolerance: float = 0.0
    clustering: Literal["slic", "kmeans"] = "slic"
    refine: Literal["crf", "threshold"] = "crf"
    threshold: float = 0.7
    engine: Literal["compiled", "plain"] = "compiled"

    def __post_init__(self) -> None:
        for name in ("trials", "centres", "compactness"):
            require(getattr(self, name) > 0, f"--data.labeller.{name} must be above 0")
        for name in ("strength", "tolerance", "threshold"):
            require(0 <= getattr(self, name) <= 1, f"--data.labeller.{name} must be between 0 and 1")

    def identity(self) -> dict[str, Any]:
        return super().identity() | (crf.identity() if (self.engine, self.refine) == ("plain", "crf") else {})

    def grow(self, scene: Scene, click: Click, seed: int) -> Growth:
        return self.grow_in(scene, window_for(scene, click), click, seed)

    def grow_in(self, scene: Scene, window: Window, click: Click, seed: int) -> Growth:
        """`grow`, in a window that the caller chose."""
        grey = scene.grey(window, click)  # (h, w) in 0..1
        tpm = self.probability(grey, _firm_points(grey, window.locate(click)), seed)
        if self.refine == "threshold":
            return Growth(window, tpm, tpm >= self.threshold)
        if self.engine == "plain":
            return Growth(window, tpm, crf.refine(grey, tpm))
        from mclc.pseudo.kernel.crf import refine

        return Growth(window, tpm, refine(grey, tpm))

    def probability(self, grey: np.ndarray, clicked: np.ndarray, seed: int) -> np.ndarray:
        """The TPM. Its peak is 1, because every trial keeps the clicked pixel."""
        compiled = self.engine == "compiled" and self.clustering == "slic"
        trials = self._compiled_trials if compiled else self._plain_trials
        votes, size = np.zeros(grey.shape, dtype=np.float32), CHECK_EVERY if self.tolerance else self.trials
        for first in range(0, self.trials, size):
            done = min(first + size, self.trials)
            before, votes = votes, votes + trials(grey, clicked, seed, first, done - first)  # (h, w)
            if first and np.abs(votes / done - before / first).max() < self.tolerance:
                break
        return votes / done

    def _plain_trials(self, grey: np.ndarray, clicked: np.ndarray, seed: int, first: int, count: int) -> np.ndarray:
        """How many of these trials keep each pixel."""
        noisy = (self.add_noise(grey, np.random.default_rng((seed, trial))) for trial in range(first, first + count))
        return sum((self.clicked_cluster(window, clicked) for window in noisy), np.zeros_like(grey))

    def add_noise(self, grey: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(h, w) to (h, w, 3). Each channel is hit on its own: salting whole pixels costs 5 to 14 points of IoU."""
        colour = np.repeat(grey[..., None].astype(np.float64), 3, axis=2)
        if self.noise == "gaussian":
            return (colour + rng.normal(0, self.strength, colour.shape)).clip(0, 1)
        return np.where(rng.random(colour.shape) < self.strength, float(self.noise == "salt"), colour)

    def clicked_cluster(self, colour: np.ndarray, clicked: np.ndarray) -> np.ndarray:
        """One linear clustering (LCA). SLIC's closing connectivity step is worth 4 points of IoU."""
        from skimage.segmentation import slic

        from mclc.pseudo.kmeans import kmeans

        labels = (slic if self.clustering == "slic" else kmeans)(colour, self.centres, self.compactness)
        return np.isin(labels, labels[tuple(clicked.T)])

    def _compiled_trials(self, grey: np.ndarray, clicked: np.ndarray, seed: int, first: int, count: int) -> np.ndarray:
        from mclc.pseudo.kernel.slic import starting_grid
        from mclc.pseudo.kernel.trials import run_trials

        grid, noise = starting_grid(*grey.shape, self.centres), NOISES.index(self.noise)
        return run_trials(grey, clicked, grid, float(self.compactness), noise, float(self.strength), seed, first, count)


def _firm_points(grey: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Of several points on a target, those on its faint edge would bring a whole background cluster with them."""
    if len(points) == 1:
        return points
    relief = grey[tuple(points.T)] - np.median(grey)
    relief *= np.sign(relief.sum())
    return points[relief >= FIRM_SHARE * relief.max()]


@LABELLERS.register
@dataclass(frozen=True)
class SuperPixel(MCLC):
    """One SLIC clustering, without noise or CRF"""

    trials: int = 1
    strength: float = 0.0
    refine: Literal["crf", "threshold"] = "threshold"


@LABELLERS.register
@dataclass(frozen=True)
class KMeans(SuperPixel):
    """One k-means clustering on intensity and position, without noise or CRF"""

    clustering: Literal["slic", "kmeans"] = "kmeans"
