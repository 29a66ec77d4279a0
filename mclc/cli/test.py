"""mclc test, and the body of mclc validate"""

import shlex
from collections.abc import Sequence
from pathlib import Path

from mclc import checkpoints
from mclc.cli.lightning import Application
from mclc.errors import require
from mclc.models.network import needs_training
from mclc.reports.figures import table, write_report
from mclc.training.reporting import Reporter


def main(argv: Sequence[str], command: str = "test") -> None:
    app = Application(command, argv)
    model, data, config = app.model, app.datamodule, app.config
    if app.checkpoint:
        checkpoints.require_weights(app.checkpoint)
    require(
        app.checkpoint or not needs_training(model.network),
        f"{config.model.name} needs --ckpt_path, a checkpoint from mclc fit",
    )
    data.check(command)
    suffix = model.log_suffix = f"-{config.data.name}" if app.on_other_data else ""
    trainer = app.make_trainer([Reporter(app.run.folder)])
    with app.logging(trainer, None if app.checkpoint else app.settings()):
        getattr(trainer, command)(model, datamodule=data, verbose=False)
        if not trainer.is_global_zero:
            return
        require(model.figures, "no frame was scored; check the --trainer.limit options")
        truth, size = data.truth(command), data.loading.resize
        protocol = f"resized to {size}x{size}" if size else "at native size"
        print(f"{data.dataset.describe()}\n{config.model.name}, {protocol}, against {truth}:\n{table(model.figures)}")
        report = model.figures | {
            "model": config.model.name,
            "data": config.data.name,
            "truth": truth,
            "resize": size,
            "checkpoint": config.ckpt_path,
        }
        for path in filter(None, (app.run.folder / f"{command}{suffix}.json", config.report)):
            write_report(Path(path), report)
    print(f"Run folder: {app.run.folder}")
    if app.checkpoint:
        print(f"Next: mclc predict --ckpt_path {shlex.quote(config.ckpt_path)} --images FRAMES --out detections")
