"""The `--detector.*` options."""

from dataclasses import dataclass
from typing import Literal

from mclc.errors import require


@dataclass(frozen=True)
class Recipe:
    """How the detector is trained. The defaults are the paper's.

    Args:
        loss: Soft-IoU, or MSHNet's scale and location sensitive loss.
        cross_entropy: Weight of an added binary cross-entropy, which keeps a gradient on missed targets.
        optimizer: Muon leaves all but the convolution kernels to AdamW. SGD has Nesterov's momentum of 0.9.
        learning_rate: The peak rate. It falls to 0 along a cosine.
        warm_up: Share of the steps over which the rate first rises. Above 0 this is a one-cycle schedule.
        weight_decay: The optimiser's weight decay.
        xavier: Initialise convolutions by Xavier's rule, not by the network's own.
        imagenet: A file of ImageNet weights under torchvision's names, for the encoder of PFAN or F3Net.
        output_bias: Added to every logit.
        averaging: Keep a moving average of the weights over about this share of the steps, and evaluate that.
        frozen_statistics: With --init, batch norm keeps the statistics that the weights came with.
        weight_interpolation: With --init, end on a blend with those weights. They count as this many frames.
        tta: In stills, test-time augmentation: look at each candidate again, turned and enlarged.
        tune_verifier: In clips, end by tuning the verifier on the labels.
        mining: Share of the crops that are placed on the detector's own false alarms and misses.
        evolution: Weight of the detector's vote when each pseudo mask is outlined again. 0 leaves the masks alone.
        mining_passes: How often in a run the detector looks at its training frames, for mining and evolution.
        checkpointing: Recompute activations to save memory. By default from 2 megapixels a batch.
        compile: Train through torch.compile.
    """

    loss: Literal["SoftIoU", "SLS"] = "SoftIoU"
    cross_entropy: float = 0.0
    optimizer: Literal["Adagrad", "AdamW", "Muon", "SGD"] = "Adagrad"
    learning_rate: float = 0.05
    warm_up: float = 0.0
    weight_decay: float = 0.0
    xavier: bool = True
    imagenet: str | None = None
    output_bias: float = 0.0
    averaging: float = 0.0
    frozen_statistics: bool = False
    weight_interpolation: float = 0.0
    tta: bool = False
    tune_verifier: bool = False
    mining: float = 0.0
    evolution: float = 0.0
    mining_passes: int = 5
    checkpointing: bool | None = None
    compile: bool = False

    def __post_init__(self) -> None:
        for name in ("cross_entropy", "learning_rate", "weight_decay", "weight_interpolation", "mining_passes"):
            require(getattr(self, name) >= 0, f"--detector.{name} cannot be negative")
        for name in ("warm_up", "averaging", "mining", "evolution"):
            require(0 <= getattr(self, name) < 1, f"--detector.{name} must be at least 0 and below 1")
