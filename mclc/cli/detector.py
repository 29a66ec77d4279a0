"""The detector that `predict` and `export` work with: a checkpoint's, or one that needs no training."""

from collections.abc import Sequence
from dataclasses import replace

from jsonargparse import ArgumentParser, Namespace

from mclc.classical import Classical
from mclc.cli.choices import registry_for
from mclc.cli.options import Options
from mclc.errors import require
from mclc.inference.classical import ClassicalPredictor
from mclc.inference.network import NetworkPredictor, load_detector, on_device
from mclc.inference.preprocessing import Preprocessing
from mclc.io import palettes
from mclc.models.network import Network, needs_training


def detector_options(command: str, argv: Sequence[str]) -> tuple[Options, ArgumentParser]:
    """With --model and the chosen model's options."""
    options = Options(command, argv, {"model": (registry_for("model"), None)})
    parser = options.parser()
    options.add_choices(parser)
    return options, parser


def build_predictor(options: Options, config: Namespace, device: str | None) -> NetworkPredictor | ClassicalPredictor:
    """Raises a UserError unless the options name exactly one detector that is ready to use."""
    palette = config.get("palette")
    palettes.check_choice(palette or "auto")
    if config.ckpt_path:
        require(not config.model.name, "give --ckpt_path or --model, not both: a checkpoint knows its model")
        predictor = load_detector(config.ckpt_path, device, config.black_hot)
        trained = predictor.preprocessing
        require(not config.motion or predictor.network.takes_motion, "this network takes no motion; drop --motion")
        motion = trained.motion if config.motion is None else config.motion
        predictor.preprocessing = replace(trained, palette=palette or trained.palette, motion=motion)
        return predictor
    require(config.model.name, "give --ckpt_path: a run folder, a checkpoint, or starter")
    chosen = options.build(config, "model")
    if isinstance(chosen, Classical):
        return ClassicalPredictor(chosen, bool(config.black_hot), palette or "auto")
    require(not needs_training(chosen), "give --ckpt_path, a checkpoint from mclc fit")
    return on_device(
        Network(chosen), Preprocessing(black_hot=bool(config.black_hot), palette=palette or "auto"), device
    )
