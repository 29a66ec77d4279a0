"""mclc export"""

from pathlib import Path

from mclc.checkpoints.run import locate
from mclc.config.arguments import Arguments
from mclc.config.options import Options
from mclc.config.predictor import build_predictor
from mclc.inference.onnx import describe, export
from mclc.io.output import claim


def main(arguments: Arguments) -> None:
    """Write one ONNX graph, from raw pixels to probabilities."""
    options = Options(arguments, {"model": None})
    config = options.parse(options.parser(), "out")
    predictor = build_predictor(options, config, "cpu")
    claim([Path(config.out)], config.overwrite, [locate(config.ckpt_path)] if config.ckpt_path else [])
    export(predictor, Path(config.out))
    print(f"Wrote {config.out}.\n{describe(predictor)}")
