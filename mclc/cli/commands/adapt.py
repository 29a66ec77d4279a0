"""mclc adapt"""

from pathlib import Path

from mclc.api.adapting import adapt_labeller
from mclc.config.arguments import Arguments
from mclc.config.data import parse_labels
from mclc.wording import command


def main(arguments: Arguments) -> None:
    """Fine-tune the labeller, and say how to use the result."""
    labels, config = parse_labels(arguments.with_folders({}), {"data": "Folder", "data.labeller": "Learned"}, "out")
    adapt_labeller(labels, Path(config.out), config.masks, config.steps, config.overwrite)
    flags = command("--data.labeller", "Learned", "--data.labeller.weights", config.out)
    print(f"Next, add to label, fit or annotate: {flags}")
