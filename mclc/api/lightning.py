"""The LightningCLI behind fit, validate and test."""

import logging
import os
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch
import yaml
from lightning import Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.callbacks import LearningRateMonitor
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI
from lightning.pytorch.utilities.exceptions import SIGTERMException

from mclc import checkpoints
from mclc.checkpoints.run import AUTO, SHIPPED, STARTER, STILLS_STARTER, Run, locate
from mclc.classical import Classical
from mclc.config.arguments import Arguments
from mclc.config.options import Options, add_section, construct
from mclc.config.start import Start
from mclc.datamodules.base import DataModule
from mclc.datamodules.loading import Loading
from mclc.datasets.base import Dataset
from mclc.errors import UserError, warn
from mclc.pipeline.classical import ClassicalPredictor
from mclc.supervision.options import Supervision
from mclc.support.hardware import default_device, has_fast_bf16, reconcile_tf32_switches
from mclc.training.loggers import CsvLogger
from mclc.training.module import Detector
from mclc.training.progress import Progress
from mclc.training.recipe import Recipe
from mclc.training.saving import SafeCheckpointIO
from mclc.training.scoring import Scoring

TRAINER_DEFAULTS = {
    "max_epochs": 1500,
    "devices": 1,
    "default_root_dir": "runs",
    "num_sanity_val_steps": 0,
    "log_every_n_steps": 10,
    "enable_model_summary": False,
}
_OURS_TO_SET = {"enable_checkpointing", "use_distributed_sampler", "barebones"}
_ONLY_OF_FIT = ("init", "checkpoint_seconds", "dry_run")
_OF_ONE_CALL = ("ckpt_path", "report", "threshold", "dry_run", "track")
_DEFAULT_CHOICES = {"model": None, "data": None, "data.labeller": "MCLC"}


class Application(LightningCLI):
    """The shell and Python both come through here. A checkpoint's options are the defaults of the others."""

    model: Scoring
    datamodule: DataModule

    def __init__(self, arguments: Arguments, dataset: Dataset | None = None) -> None:
        """`dataset` is the one that the arguments name, if it has been read already."""
        _quiet_lightning()
        self._dataset = dataset
        self.command, self.start = arguments.command, Start.of(arguments)
        self.options = Options(arguments, _DEFAULT_CHOICES, self.start.stored, self.start.fixed)
        if self.command != "fit":
            self.options.keep(lambda key: key not in _ONLY_OF_FIT)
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
        add_section(parser, Supervision, "data", "Supervision")
        add_section(parser, Loading, "data", "Loading")
        add_section(parser, Recipe, "detector", "Training recipe")
        parser.add_class_arguments(
            Trainer, "trainer", fail_untyped=False, instantiate=False, sub_configs=True, skip={*_OURS_TO_SET}
        )
        parser.set_defaults({f"trainer.{name}": value for name, value in TRAINER_DEFAULTS.items()})

    def parse_arguments(self, parser: LightningArgumentParser, args: Any) -> None:
        self.config = self.options.parse(parser, "model", "data")

    def instantiate_classes(self) -> None:
        config = self.config
        labeller = self.options.build(config, "data.labeller")
        self.datamodule = DataModule(**config.data.as_dict() | {"labeller": labeller}, dataset=self._dataset)
        chosen = self.options.build(config, "model")
        if isinstance(chosen, Classical):  # the data set makes the frames white-hot
            self.model = Scoring(ClassicalPredictor(chosen, resize=self.datamodule.loading.resize))
        else:
            self.model = self._detector(chosen)

    def _detector(self, backbone: torch.nn.Module) -> Detector:
        recipe, start, init = construct(Recipe, self.config.detector), self.start, self.config.get("init")
        is_new = self.command == "fit" and not (start.has_weights or init)
        detector = Detector(backbone, recipe if is_new else replace(recipe, imagenet=None))
        if start.checkpoint and (start.has_weights or self.command != "fit"):
            checkpoints.load_weights(detector.network, start.checkpoint)
            detector.on_load_checkpoint(start.checkpoint)
            detector.fine_tunes = bool(init)
        elif init:
            detector.start_from(checkpoints.load(locate(init)))
        elif is_new and recipe.imagenet:
            print(f"{self.config.model.name}'s encoder starts from the ImageNet weights in {recipe.imagenet}.")
        return detector

    def choose_starter(self) -> None:
        """Settle `--init auto`, so that the run records which weights it has started from."""
        if self.config.get("init") != AUTO or locate(AUTO) != STARTER or not isinstance(self.model, Detector):
            return
        starter = STARTER if self.learns_motion else STILLS_STARTER
        self.config.init = starter.stem
        self.model.start_from(checkpoints.load(starter))

    @property
    def learns_motion(self) -> bool:
        """Whether the training frames have a past, and the network takes it."""
        data = self.datamodule
        takes_motion = data.loading.motion and isinstance(self.model, Detector) and self.model.network.takes_motion
        return takes_motion and any(map(data.dataset.has_past, data.dataset.ids("train")))

    def choose_run(self, tag: str | None = None) -> Run:
        """The checkpoint's own run, if it still lies in it. Else a new folder."""
        config, start, run_id = self.config, self.start, None
        if start.checkpoint and start.path and not start.is_starter:
            run_id = start.checkpoint[checkpoints.KEY]["run_id"]
            if run := Run.holding(start.path, run_id):
                return run
        return Run.new(self.root, config.model.name, config.data.name, run_id, tag)

    @property
    def root(self) -> Path:
        """The folder that new runs are made in."""
        return Path(self.config.trainer.default_root_dir or "runs")

    def settings(self) -> dict[str, Any]:
        """The whole configuration in plain values, with paths that hold from any working folder."""
        dumped = yaml.safe_load(self.parser.dump(self.config, skip_unset=False, skip_validation=True))
        settings = {key: value for key, value in dumped.items() if key not in _OF_ONE_CALL}
        data, dataset = settings["data"], self.datamodule.dataset
        if data["root"] or dataset.is_searched_for:
            data["root"] = _absolute(data["root"] or dataset.find())
        if data.get("also"):
            data["also"] = list(map(_absolute, data["also"]))
        if data["clicks"] and Path(data["clicks"]).exists() and not (dataset.layout.root / data["clicks"]).exists():
            data["clicks"] = _absolute(data["clicks"])
        if data["ignore"] and os.path.isfile(data["ignore"]):
            data["ignore"] = _absolute(data["ignore"])
        for key in ("weights", "ckpt_path"):
            if data["labeller"].get(key):
                data["labeller"][key] = _absolute(data["labeller"][key])
        if settings["detector"]["imagenet"]:
            settings["detector"]["imagenet"] = _absolute(settings["detector"]["imagenet"])
        if settings.get("init") and not self.start.has_weights and locate(settings["init"]) not in SHIPPED.values():
            settings["init"] = _absolute(locate(settings["init"]))
        return settings

    def make_trainer(self, run: Run, callbacks: list[Any]) -> Trainer:
        """The user's trainer options, with our own callbacks, checkpoint format and CSV log."""
        options = dict(vars(self.parser.instantiate(self.config).trainer))
        options |= {key.removeprefix("trainer."): value for key, value in self.options.objects.items()}
        options["default_root_dir"] = run.folder  # under SLURM, Lightning loads any hpc_ckpt that it finds there
        options["precision"] = _with_float32_weights(options["precision"])
        reconcile_tf32_switches()
        if self.command == "fit":
            callbacks = [LearningRateMonitor("step"), *callbacks]
            device = torch.device("cpu") if options["accelerator"] == "cpu" else default_device()
            if options["precision"] is None and has_fast_bf16(device):
                options["precision"] = "bf16-mixed"
            if options["benchmark"] is None and not options["deterministic"]:
                options["benchmark"] = True  # crops come in one or two sizes, so cuDNN's search pays
        if options["enable_progress_bar"] is None:
            options["enable_progress_bar"], callbacks = False, [*callbacks, Progress()]
        ours = {"callbacks": callbacks, "plugins": [SafeCheckpointIO()], "logger": [CsvLogger(run.folder)]}
        for name, own in ours.items():
            given = [] if isinstance(options[name], bool | None) else options[name]
            options[name] = [*own, *(given if isinstance(given, list) else [given])]
        try:
            return Trainer(**options, enable_checkpointing=self.command == "fit")
        except (MisconfigurationException, ValueError, TypeError) as error:
            raise UserError(f"the --trainer options do not work: {error}") from error


@contextmanager
def plain_interruptions() -> Iterator[None]:
    """Lightning ends with status 0 on SIGTERM, and turns Ctrl+C into an exit, which would end a notebook's kernel."""
    try:
        yield
    except SIGTERMException:
        warn("stopped by SIGTERM before the end")
        raise SystemExit(128 + signal.SIGTERM) from None
    except SystemExit as exit_:
        if isinstance(exit_.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise


def _with_float32_weights(precision: Any) -> Any:
    if precision not in ("bf16-true", "16-true"):
        return precision
    mixed = precision.replace("true", "mixed")
    warn(f"weights in half precision would lose their small updates, so {mixed} is used in place of {precision}")
    return mixed


def _absolute(path: str | Path) -> str:
    return str(Path(path).expanduser().absolute())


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
