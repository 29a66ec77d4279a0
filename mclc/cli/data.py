"""The `--data` options of the commands that need labels but no Lightning."""

from argparse import SUPPRESS
from collections.abc import Sequence
from dataclasses import fields

from jsonargparse import ArgumentParser, Namespace

from mclc.cli.options import Options, add_section, construct
from mclc.datamodules.loading import Loading
from mclc.datasets import DATASETS
from mclc.labels.provision import Labels
from mclc.labels.supervision import Supervision
from mclc.pseudo import LABELLERS

_TRAINING_ONLY = {"model", "detector", "trainer", "seed_everything", "ckpt_path", "report"}


def data_options(
    command: str, argv: Sequence[str], labeller: str = "MCLC", data: str | None = None
) -> tuple[Options, ArgumentParser]:
    """A training config will do: what concerns only training is passed over."""
    options = Options(command, argv, {"data": (DATASETS, data), "data.labeller": (LABELLERS, labeller)})
    options.keep(lambda key: key.partition(".")[0] not in _TRAINING_ONLY)
    parser = options.parser()
    options.add_choices(parser)
    add_section(parser, Supervision, "data", "Supervision")
    for field in fields(Loading):
        parser.add_argument(f"--data.{field.name}", type=field.type, default=field.default, help=SUPPRESS)
    return options, parser


def build_labels(options: Options, config: Namespace) -> Labels:
    return Labels(
        options.build(config, "data"), construct(Supervision, config.data), options.build(config, "data.labeller")
    )
