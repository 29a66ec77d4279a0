"""The detector that `predict` and `export` work with: a checkpoint's, or one that needs no training."""

from collections.abc import Sequence

from jsonargparse import ArgumentParser, Namespace

from mclc.cli.options import Options
from mclc.errors import require
from mclc.inference.predictor import Predictor, load_detector, on_device
from mclc.inference.preprocessing import Preprocessing
from mclc.models import BACKBONES
from mclc.models.network import Network, needs_training


def detector_options(command: str, argv: Sequence[str]) -> tuple[Options, ArgumentParser]:
    options = Options(command, argv, {"model": (BACKBONES, None)})
    parser = options.parser()
    parser.add_argument(
        "--ckpt_path", type=str | None, help="A checkpoint from mclc fit. TopHat needs none: give --model TopHat."
    )
    parser.add_argument(
        "--black_hot", type=bool | None, help="Whether the frames show warm things dark. By default as in training."
    )
    options.add_choices(parser)
    return options, parser


def build_predictor(options: Options, config: Namespace, device: str | None) -> Predictor:
    if config.ckpt_path:
        require(not config.model.name, "give --ckpt_path or --model, not both: a checkpoint knows its model")
        return load_detector(config.ckpt_path, device, config.black_hot)
    backbone = options.build(config, "model") if config.model.name else None
    require(backbone is not None and not needs_training(backbone), "give --ckpt_path, a checkpoint from mclc fit")
    assert backbone is not None
    return on_device(Network(backbone), Preprocessing(black_hot=bool(config.black_hot)), device)
