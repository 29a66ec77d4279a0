"""mclc export"""

from collections.abc import Sequence
from pathlib import Path

from mclc.cli.detector import build_predictor, detector_options
from mclc.cli.output import add_output, claim
from mclc.inference.onnx import export


def main(argv: Sequence[str]) -> None:
    options, parser = detector_options("export", argv)
    add_output(parser, "The .onnx file to write.")
    config = options.parse(parser, needed=["out"])
    predictor = build_predictor(options, config, "cpu")
    claim([Path(config.out)], config.overwrite, [Path(config.ckpt_path or "")])
    export(predictor, Path(config.out))
    units = next(iter(predictor.preprocessing.deviations), "raw")
    print(
        f"Wrote {config.out}. Input 'frames': float32 (batch, 1, height, width), unscaled {units} values. "
        "Output 'probability': the same shape."
    )
