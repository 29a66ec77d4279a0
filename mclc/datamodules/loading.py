"""The options that say how frames become batches."""

from dataclasses import dataclass

from mclc.errors import require


@dataclass(frozen=True)
class Loading:
    """Loading

    Args:
        batch_size: Crops in a batch on each device. By default 16, and 4 for NUDTSea.
        crop_size: Side of a training crop. By default 256, and 1024 for NUDTSea.
        crops_per_epoch: By default one for each training frame.
        target_share: Share of the crops that are placed on a target.
        clutter_share: Share of the crops that are placed on a bright spot which is no target.
        zoom: Half of the crops are rescaled by a factor up to exp(zoom), either way.
        gain: Contrast changes by a factor up to exp(gain), and brightness by about gain deviations.
        mosaic: Join each mosaic x mosaic crops into one image, so that small crops still look like a large frame.
        resize: Resize every frame to this square, in testing too, as the paper does.
        val_share: Share of the training list that is held out for validation.
        num_workers: Processes that load data. By default up to 4 with a GPU; else 0, the training process itself.
    """

    batch_size: int | None = None
    crop_size: int | None = None
    crops_per_epoch: int | None = None
    target_share: float = 0.5
    clutter_share: float = 0.0
    zoom: float = 0.0
    gain: float = 0.0
    mosaic: int = 1
    resize: int | None = None
    val_share: float = 0.1
    num_workers: int | None = None

    def __post_init__(self) -> None:
        for name, least in {
            "batch_size": 1,
            "crop_size": 8,
            "crops_per_epoch": 1,
            "mosaic": 1,
            "resize": 8,
            "num_workers": 0,
        }.items():
            value = getattr(self, name)
            require(value is None or value >= least, f"--data.{name} must be {least} or more")
        for name in ("target_share", "clutter_share", "zoom", "gain", "val_share"):
            require(0 <= getattr(self, name) <= 1, f"--data.{name} must be between 0 and 1")
