"""mclc export"""

import re
from pathlib import Path

from mclc.checkpoints.run import locate
from mclc.config.arguments import Arguments
from mclc.config.options import Options
from mclc.config.predictor import build_predictor
from mclc.errors import UserError
from mclc.files.output import claim
from mclc.pipeline.onnx import describe, export


def main(arguments: Arguments) -> None:
    """Write one ONNX graph, from raw pixels to probabilities."""
    options = Options(arguments, {"model": None})
    config = options.parse(options.parser(), "out")
    size = config.size and _parse_size(config.size)
    if size and config.motion is None:
        config.motion = False  # few programs that use OpenCV can make the motion channels
    predictor = build_predictor(options, config, "cpu")
    claim([Path(config.out)], config.overwrite, [locate(config.ckpt_path)] if config.ckpt_path else [])
    export(predictor, Path(config.out), size)
    print(f"Wrote {config.out}.\n{describe(predictor, size)}")
    if size and not config.motion:
        print("It takes each frame as a still. For a graph that takes a detector's motion channels, add --motion true.")
    if size and predictor.settings.tta:
        print("OpenCV cannot run this detector's test-time augmentation, so expect more false alarms there.")


def _parse_size(text: str) -> tuple[int, int]:
    parts = re.fullmatch(r"\s*([1-9]\d*)\s*[xX\u00d7]\s*([1-9]\d*)\s*", text)
    if not parts:
        raise UserError(f"--size takes the width and the height, as in 640x512, not '{text}'")
    return int(parts[2]), int(parts[1])
