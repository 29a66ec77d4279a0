"""mclc export"""

from collections.abc import Sequence
from pathlib import Path

from mclc.checkpoints.run import locate
from mclc.cli.detector import build_predictor, detector_options
from mclc.cli.output import claim
from mclc.inference.onnx import describe, export


def main(argv: Sequence[str]) -> None:
    """Write one ONNX graph, from raw pixels to probabilities."""
    options, parser = detector_options("export", argv)
    config = options.parse(parser, needed=["out"])
    predictor = build_predictor(options, config, "cpu")
    claim([Path(config.out)], config.overwrite, [locate(config.ckpt_path)] if config.ckpt_path else [])
    export(predictor, Path(config.out))
    print(f"Wrote {config.out}.\n{describe(predictor)}")
