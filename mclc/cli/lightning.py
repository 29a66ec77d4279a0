"""The LightningCLI behind fit, validate and test."""

import logging
import shlex
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
import yaml
from lightning import Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.callbacks import LearningRateMonitor
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI

from mclc import checkpoints
from mclc.cli.options import Options, add_section, construct, peek, read_config
from mclc.cli.restoring import stored_options
from mclc.datamodules.base import DataModule
from mclc.datamodules.loading import Loading
from mclc.datasets import DATASETS
from mclc.errors import UserError
from mclc.inference.preprocessing import Preprocessing
from mclc.labels.supervision import Supervision
from mclc.models import BACKBONES
from mclc.pseudo import LABELLERS
from mclc.support.hardware import default_device, has_fast_bf16
from mclc.training.detector import Detector
from mclc.training.loggers import CsvLogger, wandb_logger
from mclc.training.progress import EpochLines
from mclc.training.recipe import Recipe
from mclc.training.run import Run
from mclc.training.saving import SafeCheckpointIO

TRAINER_DEFAULTS = {
    "max_epochs": 1500,
    "devices": 1,
    "default_root_dir": "runs",
    "num_sanity_val_steps": 0,
    "log_every_n_steps": 10,
    "enable_model_summary": False,
}
_OURS_TO_SET = {"enable_checkpointing", "use_distributed_sampler", "barebones"}


class Application(LightningCLI):
    """Reads the checkpoint before the flags, so that it can stand in for them and they can override it."""

    model: Detector
    datamodule: DataModule

    def __init__(self, command: str, argv: Sequence[str]) -> None:
        _quiet_lightning()
        self.command = command
        flags, _ = peek(argv, "ckpt_path", "config")
        paths = [path for file in flags["config"] if (path := read_config(file).get("ckpt_path"))] + flags["ckpt_path"]
        self.checkpoint = checkpoints.load(Path(paths[-1])) if paths else None
        choices: dict[str, Any] = {
            "model": (BACKBONES, None),
            "data": (DATASETS, None),
            "data.labeller": (LABELLERS, "MCLC"),
        }
        self.options = Options(
            command, argv, choices, self.checkpoint and stored_options(self.checkpoint, command == "fit")
        )
        super().__init__(
            save_config_callback=None,
            seed_everything_default=0,
            run=False,
            auto_configure_optimizers=False,
            load_from_checkpoint_support=False,
        )

    def init_parser(self, **options: Any) -> LightningArgumentParser:
        return self.options.parser(LightningArgumentParser)

    def add_core_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        parser.add_argument(
            "--ckpt_path", type=str | None, help="A checkpoint. It brings its own model, data and settings."
        )
        if self.command != "fit":
            parser.add_argument("--report", type=str | None, help="Write the figures to this JSON file.")
        self.options.add_choices(parser)
        add_section(parser, Supervision, "data", "Supervision")
        add_section(parser, Loading, "data", "Loading")
        add_section(parser, Recipe, "detector", "Training recipe")
        parser.add_class_arguments(
            Trainer, "trainer", fail_untyped=False, instantiate=False, sub_configs=True, skip={*_OURS_TO_SET}
        )
        parser.set_defaults({f"trainer.{name}": value for name, value in TRAINER_DEFAULTS.items()})

    def parse_arguments(self, parser: LightningArgumentParser, args: Any) -> None:
        self.config = self.options.parse(parser, needed=["model", "data"])

    def instantiate_classes(self) -> None:
        config = self.config
        self.model = Detector(self.options.build(config, "model"), construct(Recipe, config.detector))
        self.datamodule = DataModule(
            **config.data.as_dict() | {"labeller": self.options.build(config, "data.labeller")}
        )
        if self.checkpoint and checkpoints.has_weights(self.checkpoint):
            checkpoints.load_weights(self.model.network, self.checkpoint)
            self.model.preprocessing = Preprocessing(**self.checkpoint["preprocessing"])
        self.run = self._choose_run()

    @property
    def on_other_data(self) -> bool:
        """Whether the data set is not the checkpoint's. One that has only moved is still the same."""
        if not self.checkpoint:
            return False
        trained, given = self.checkpoint[checkpoints.KEY]["config"]["data"], self.config.data
        roots = {Path(root).expanduser().resolve() for root in (trained.get("root"), given.root) if root}
        return trained["name"] != given.name or sum(root.exists() for root in roots) > 1

    def _choose_run(self) -> Run:
        """The checkpoint's own run, unless training on other data would overwrite its results."""
        config, run_id = self.config, None
        if self.checkpoint and not (self.command == "fit" and self.on_other_data):
            run_id = self.checkpoint[checkpoints.KEY]["run_id"]
            if run := Run.holding(Path(config.ckpt_path), run_id):
                return run
        return Run.new(Path(config.trainer.default_root_dir or "runs"), config.model.name, config.data.name, run_id)

    def settings(self) -> dict[str, Any]:
        """The whole configuration in plain values, with paths that hold from any working folder."""
        settings = yaml.safe_load(self.parser.dump(self.config, skip_unset=False, skip_validation=True))
        settings.pop("ckpt_path", None)
        settings.pop("report", None)
        data, dataset = settings["data"], self.datamodule.dataset
        if data["root"] or dataset.is_searched_for:
            data["root"] = str((Path(data["root"]).expanduser() if data["root"] else dataset.find()).absolute())
        if data["clicks"] and Path(data["clicks"]).exists() and not (dataset.layout.root / data["clicks"]).exists():
            data["clicks"] = str(Path(data["clicks"]).absolute())
        if data["labeller"].get("weights"):
            data["labeller"]["weights"] = str(Path(data["labeller"]["weights"]).absolute())
        return settings

    def make_trainer(self, callbacks: list[Any]) -> Trainer:
        options = dict(vars(self.parser.instantiate(self.config).trainer))
        on_cpu = options["accelerator"] == "cpu"
        if (
            options["precision"] is None
            and self.command == "fit"
            and has_fast_bf16(torch.device("cpu") if on_cpu else default_device())
        ):
            options["precision"] = "bf16-mixed"
        if self.command == "fit":
            callbacks = [LearningRateMonitor("step"), *callbacks]
        if options["enable_progress_bar"] is None and not sys.stdout.isatty():
            options["enable_progress_bar"], callbacks = False, [*callbacks, EpochLines()]
        for name, ours in {
            "callbacks": callbacks,
            "plugins": [SafeCheckpointIO()],
            "logger": [CsvLogger(self.run.folder)],
        }.items():
            given = [] if isinstance(options[name], bool | None) else options[name]
            options[name] = [*ours, *(given if isinstance(given, list) else [given])]
        try:
            return Trainer(
                **options,
                enable_checkpointing=self.command == "fit",
                use_distributed_sampler=False,
            )
        except (MisconfigurationException, ValueError, TypeError) as error:
            raise UserError(f"the --trainer options do not work: {error}") from error

    @contextmanager
    def logging(self, trainer: Trainer, wandb_config: dict[str, Any] | None) -> Iterator[None]:
        """Log to W&B as well, and end by saying how to upload an offline run."""
        import wandb

        if trainer.is_global_zero:
            self.run.folder.mkdir(parents=True, exist_ok=True)
        if not trainer.is_global_zero or self.config.trainer.logger is False:
            yield
            return
        logger = wandb_logger(self.run, wandb_config)
        trainer.loggers.append(logger)
        experiment, status = logger.experiment, 1
        where = (
            f"W&B is offline. To upload: wandb sync {shlex.quote(str(Path(experiment.dir).parent))}"
            if experiment.offline
            else f"W&B: {experiment.url}"
        )
        try:
            yield
            status = 0
        finally:
            if not experiment.disabled:
                print(where)
            wandb.finish(status)
            wandb.teardown()


def _quiet_lightning() -> None:
    """Its advice and advertisements would bury what the user needs to read."""
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    for advice in (
        ".*does not have many workers",
        ".*smaller than the logging interval",
        ".*sync_dist=True",
        ".*LeafSpec",
        ".*infer the `batch_size`",
    ):
        warnings.filterwarnings("ignore", advice)
