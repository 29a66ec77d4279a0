"""mclc label"""

from pathlib import Path

from mclc import checkpoints
from mclc.api.labelling import write_pseudo_masks
from mclc.checkpoints.run import locate
from mclc.config.arguments import Arguments
from mclc.config.data import parse_labels
from mclc.config.stored import stored_options
from mclc.datasets.summary import summarise
from mclc.errors import require
from mclc.reports.figures import table


def main(arguments: Arguments) -> None:
    """Say what was understood of the data, then write its pseudo masks."""
    arguments = arguments.with_folders({"data.labeller": "Learned"})
    # The ckpt_path of a training config is a run to resume, and means nothing here.
    is_training_config = any(key.startswith(("trainer", "detector")) for layer in arguments.layers for key in layer)
    detector = arguments.value("ckpt_path", in_configs=not is_training_config)
    stored = detector and stored_options(checkpoints.load(locate(str(detector))), False, arguments.value("data.root"))
    labels, config = parse_labels(arguments, {"data": None, "data.labeller": "MCLC"}, "data", stored=stored)
    require(config.out or config.dry_run, "give --out, or --dry_run (see mclc label --help)")
    split = config.split or labels.dataset.split_to_label
    labels.dataset.check(split, decode=not config.dry_run)
    print(summarise(labels.dataset))
    if not config.dry_run:
        out, detector = Path(config.out), detector and config.ckpt_path
        quality = write_pseudo_masks(
            labels, split, out, detector, config.probabilities, config.overwrite, config.threads
        )
        print(f"{quality.summary()}\n{table(quality.figures())}\nMasks and report.json are in {out}")
