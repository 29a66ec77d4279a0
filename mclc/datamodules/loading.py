"""The options that say how frames become batches."""

import math
from dataclasses import dataclass, replace

from mclc.errors import require

FEW_FRAMES = 200
PASTING_KEPT = 0.3  # in the plain finish. With none, faint targets are forgotten; with all, false alarms stay
GAIN_KEPT = 0.25  # likewise, in stills. Without motion, how warm a spot and its ground are tells much of what it is


@dataclass(frozen=True)
class Loading:
    """Loading

    Args:
        batch_size: Crops in a batch on each device. By default 16, and 4 for NUDTSea.
        crop_size: Side of a training crop. By default 256, and 1024 for NUDTSea.
        crops_per_epoch: By default one for each training frame, or as epoch_growth says.
        epoch_growth: An epoch has this many crops times the square root of the number of training frames.
        epoch_limit: The most crops that epoch_growth may give.
        target_share: Share of the crops that are placed on a target.
        clutter_share: Share of the crops that are placed on a bright spot which is no target.
        zoom: Half of the crops are rescaled by a factor up to exp(zoom), either way.
        warp: Share of the crops that are turned, stretched and enlarged. Beyond 200 frames it falls in proportion.
        gain: Contrast changes by a factor up to exp(gain), and brightness by about gain deviations.
        distortion: Share of the crops that get another background added, a bent response curve, blur or noise.
        replay: In clips, the share of the crops that are generated video, so that fine-tuning does not forget it.
        fading: In clips, the share of the real crops whose targets are made fainter.
        pasting: In stills, the share of the crops into which a clicked target from elsewhere is pasted.
        plain_finish: Final share of the epochs without zoom, warp and distortion. Stills get less pasting and gain.
        mosaic: Join each mosaic x mosaic crops into one image, so that small crops still look like a large frame.
        wide_share: Share of the batches whose crops have twice the side and are a quarter as many.
        motion: Where frames are a sequence, give the network their motion too, if it takes that.
        resize: Resize every frame to this square, in testing too, as the paper does.
        val_share: Share of the training list that is held out for validation.
        num_workers: Processes that load data. By default up to 8 with a GPU; else 0, the training process itself.
    """

    batch_size: int | None = None
    crop_size: int | None = None
    crops_per_epoch: int | None = None
    epoch_growth: int | None = None
    epoch_limit: int | None = None
    target_share: float = 0.5
    clutter_share: float = 0.0
    zoom: float = 0.0
    warp: float = 0.0
    gain: float = 0.0
    distortion: float = 0.0
    replay: float = 0.0
    fading: float = 0.0
    plain_finish: float = 0.0
    mosaic: int = 1
    wide_share: float = 0.0
    motion: bool = True
    resize: int | None = None
    val_share: float = 0.1
    num_workers: int | None = None
    pasting: float = 0.0

    def __post_init__(self) -> None:
        for name, least in {
            "batch_size": 1,
            "crop_size": 8,
            "crops_per_epoch": 1,
            "epoch_growth": 1,
            "epoch_limit": 1,
            "mosaic": 1,
            "resize": 8,
            "num_workers": 0,
        }.items():
            value = getattr(self, name)
            require(value is None or value >= least, f"--data.{name} must be {least} or more")
        shares = ("target_share", "clutter_share", "warp", "distortion", "plain_finish", "wide_share", "val_share")
        for name in (*shares, "replay", "fading", "pasting", "zoom", "gain"):
            require(0 <= getattr(self, name) <= 1, f"--data.{name} must be between 0 and 1")

    def epoch_length(self, frames: int, batch_size: int) -> int:
        """The number of crops in an epoch over `frames` training frames."""
        if self.crops_per_epoch or not self.epoch_growth:
            return self.crops_per_epoch or frames
        crops = min(self.epoch_growth * frames**0.5, self.epoch_limit or math.inf)
        return math.ceil(crops / batch_size) * batch_size

    def at(self, progress: float, frames: int, are_stills: bool = False) -> "Loading":
        """The options for an epoch that starts this far through a run on so many frames.

        A larger set has shapes enough of its own, and only loses by the blur of resampling.
        """
        if self.plain_finish and progress >= 1 - self.plain_finish:
            gain = GAIN_KEPT * self.gain if are_stills else self.gain
            return replace(self, zoom=0, warp=0, distortion=0, gain=gain, pasting=PASTING_KEPT * self.pasting)
        return replace(self, warp=self.warp * min(FEW_FRAMES / frames, 1))
