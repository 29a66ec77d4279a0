"""The detector that `predict` and `export` work with: a checkpoint's, or one that needs no training."""

from dataclasses import fields, replace

from jsonargparse import Namespace

from mclc.classical import Classical
from mclc.config.options import Options
from mclc.errors import require, warn
from mclc.frames import palettes
from mclc.frames.ignoring import packed, unpacked
from mclc.models.network import Network, needs_training
from mclc.pipeline.classical import ClassicalPredictor
from mclc.pipeline.network import NetworkPredictor, load_detector, on_device
from mclc.pipeline.preprocessing import Preprocessing
from mclc.support.hardware import has_fast_bf16

SMALLEST_PIECE = 64


def build_predictor(options: Options, config: Namespace, device: str | None) -> NetworkPredictor | ClassicalPredictor:
    """Raises a UserError unless the options name exactly one detector that is ready to use."""
    if config.get("engine") == "onnx":
        require(device in (None, "cpu"), "--engine onnx runs on the CPU; drop --device")
        require(config.precision == "float32", "--engine onnx computes in float32; drop --precision")
        device = "cpu"
    palette = config.get("palette")
    palettes.check_choice(palette or "auto")
    if config.ckpt_path:
        require(not config.model.name, "give --ckpt_path or --model, not both: a checkpoint knows its model")
        predictor = load_detector(config.ckpt_path, device, config.black_hot, config.ignore)
        trained = predictor.preprocessing
        if trained.ignore and not config.ignore:
            share = unpacked(trained.ignore).mean()
            print(f"As in training, {share:.1%} of each frame is ignored. --ignore none searches all of it.")
        require(not config.motion or predictor.network.takes_motion, "this network takes no motion; drop --motion")
        motion = trained.motion if config.motion is None else config.motion
        predictor.preprocessing = replace(trained, palette=palette or trained.palette, motion=motion)
        return _with_engine(predictor, config)
    require(config.model.name, "give --ckpt_path: a run folder, a checkpoint, or starter")
    chosen = options.build(config, "model")
    if isinstance(chosen, Classical):
        return ClassicalPredictor(chosen, bool(config.black_hot), palette or "auto", ignore=packed(config.ignore))
    require(not needs_training(chosen), "give --ckpt_path, a checkpoint from mclc fit")
    preprocessing = Preprocessing(
        black_hot=bool(config.black_hot), palette=palette or "auto", ignore=packed(config.ignore)
    )
    return _with_engine(on_device(Network(chosen), preprocessing, device), config)


def _with_engine(predictor: NetworkPredictor, config: Namespace) -> NetworkPredictor:
    piece = config.get("tile")
    require(piece is None or piece >= SMALLEST_PIECE, f"--tile must be {SMALLEST_PIECE} or more")
    if piece and not predictor.network.reach:
        warn("this network looks at a whole tile at once, so --tile would change what it finds, and is passed over")
    if config.get("engine") == "onnx":
        from mclc.pipeline.runtime import OnnxPredictor

        parts = {part.name: getattr(predictor, part.name) for part in fields(predictor) if part.init}
        return OnnxPredictor(**parts | {"piece": piece})
    bfloat16 = config.get("precision") == "bfloat16"
    if bfloat16 and not has_fast_bf16(predictor.device):
        warn("this hardware has no fast bfloat16, so float32 is used")
        bfloat16 = False
    return replace(predictor, piece=piece, bfloat16=bfloat16)
