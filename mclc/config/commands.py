"""Every command's own flags, and the words of its help."""

from typing import Any, Literal, NamedTuple


class Flag(NamedTuple):
    """An option that belongs to no section. One of type bool may be given without a value."""

    name: str
    type: Any
    help: str
    default: Any = None
    is_common: bool = True  # whether --help shows it, or only --help-all


class Command(NamedTuple):
    """`sections` are the groups of options that it takes, such as data for --data.root."""

    purpose: str
    usage: str
    examples: tuple[str, ...]
    flags: tuple[Flag, ...] = ()
    sections: tuple[str, ...] = ()
    common: tuple[tuple[str, str], ...] = ()  # options from the sections that --help shows

    @property
    def description(self) -> str:
        return f"{self.purpose[0].upper()}{self.purpose[1:]}."


def _out(what: str) -> tuple[Flag, Flag]:
    return Flag("out", str, what), Flag("overwrite", bool, "Replace earlier results.", False)


_CHECKPOINT = Flag("ckpt_path", str | None, "A run folder, a checkpoint, or a starter by its name.")
_DRY_RUN = Flag("dry_run", bool, "Only show what was understood of the data.", False)
_THRESHOLD = Flag("threshold", float, "Probability above which a pixel is target.", 0.5)
_SEED = Flag("seed_everything", int, "The seed of the run.", 0, is_common=False)
_REPORT = Flag("report", str | None, "Also write the figures to this JSON file.")
_BLACK_HOT = Flag("black_hot", bool | None, "true if warm things are dark. By default as in training.")
_IGNORED = "A picture that is white where nothing counts."
_IGNORE = Flag("ignore", str | None, f"{_IGNORED} By default as in training.")
_DATA = (("data NAME", "Folder, NUAA, IRSTD1k, NUDT, NUDTSea or Synthetic."), ("data.root DIR", "The data's folder."))
_CLASSES = ("data.classes A,B", "The classes that are targets. By default all.")
_DARK = ("data.black_hot true", "Warm things are dark.")
_TRAINING = ("model", "data", "detector", "trainer")
_MOTION = Flag("motion", bool | None, "false takes each frame as a still. By default as in training.", is_common=False)
_TRACKED = Flag("track", bool, "On clips, score what predict --track would report.", False)
_SCORING_FLAGS = (_CHECKPOINT, _THRESHOLD, _TRACKED, _REPORT, _SEED)

COMMANDS = {
    "fit": Command(
        "train a detector from clicks",
        "mclc fit DIR [DIR...] [options]",
        (
            "mclc fit frames                          your own frames, in minutes",
            "mclc fit --config quick --data NUAA      a public set",
            "mclc fit --model DNANet --data NUDT      the paper's recipe, for a GPU",
            "mclc fit --ckpt_path runs/RUN            go on with a run that was stopped",
        ),
        (
            Flag("init", str | None, "Fine-tune this run, checkpoint or starter. auto picks a starter."),
            Flag("ckpt_path", str | None, "Resume this run. It brings its own settings."),
            _DRY_RUN,
            Flag("checkpoint_seconds", float, "The least time between two saves; 0 for every epoch.", 60.0, False),
            _SEED,
        ),
        _TRAINING,
        (
            ("config NAME", "quick, stills, video, cpu, paper, or a YAML file. DIR brings quick."),
            ("model NAME", "The network; see mclc list."),
            *_DATA,
            _CLASSES,
            _DARK,
            ("ignore MASK", _IGNORED),
            ("data.test_share X", "Share of the labelled frames kept for mclc test. By default 0.2."),
            ("data.motion false", "Take each frame of a clip as a still."),
            ("trainer.max_epochs N", "How long to train. quick has 8."),
        ),
    ),
    "test": Command(
        "score a detector on the test split, and show its mistakes",
        "mclc test --ckpt_path RUN [options]",
        (
            "mclc test --ckpt_path runs/RUN",
            "mclc test --ckpt_path runs/RUN --track",
            "mclc test --ckpt_path runs/RUN --data.root other --data.test_share 1",
            "mclc test --model PSTNN --data NUAA",
        ),
        _SCORING_FLAGS,
        _TRAINING,
        (("model NAME", "A detector that needs no training."), *_DATA),
    ),
    "validate": Command(
        "score a detector on the frames held out of training",
        "mclc validate --ckpt_path RUN [options]",
        ("mclc validate --ckpt_path runs/RUN --threshold 0.8",),
        _SCORING_FLAGS,
        _TRAINING,
    ),
    "bench": Command(
        "train and test a grid of models, and write a paper's table",
        "mclc bench GRID.yaml --out DIR [options]",
        (
            "mclc bench configs/grids/first.yaml --out table",
            "mclc bench configs/grids/paper.yaml --out paper --dry_run",
        ),
        (
            *_out("Folder for the runs, tables and curves. Its runs are not repeated."),
            Flag("jobs", int | None, "Runs at a time. By default one for each GPU, or one on a CPU."),
            Flag("cluster", str | None, "The address of a Dask scheduler, whose workers do the runs."),
            Flag("dry_run", bool, "Only list the runs that are missing.", False),
        ),
    ),
    "compare": Command(
        "print one table of several runs",
        "mclc compare RUN [RUN...] [options]",
        ("mclc compare runs", "mclc compare runs/FIRST runs/SECOND --format latex"),
        (
            Flag("format", Literal["text", "markdown", "latex"], "text, markdown or latex.", "text"),
            Flag("by", Literal["run", "setting"] | None, "run, or setting: the mean over seeds, and then the default."),
            Flag("figures", str | None, "The figures of each set, such as iou,niou,pd,fa_dnanet,auc,ap50."),
            *_out("Also write the tables and the curves there, as bench does."),
        ),
    ),
    "label": Command(
        "write pseudo masks and report their quality",
        "mclc label DIR --out OUT [options]",
        (
            "mclc label frames --dry_run",
            "mclc label frames --out labels",
            "mclc label --data NUAA --out labels",
            "mclc label --ckpt_path runs/RUN --out evolved",
        ),
        (
            *_out("Folder for masks/, report.json and worst.png."),
            _DRY_RUN,
            Flag("ckpt_path", str | None, "Blend in this detector's view of each target. It brings its data."),
            Flag("split", Literal["train", "test", "all"] | None, "By default train, and all for a Folder."),
            Flag("probabilities", bool, "Also write the labeller's probability maps, as 0..255.", False, False),
            Flag("threads", int | None, "By default one for each core.", is_common=False),
        ),
        ("data",),
        (*_DATA, ("data.labeller NAME", "MCLC, or Learned, which DIR brings; see mclc list."), _CLASSES),
    ),
    "adapt": Command(
        "teach the Learned labeller your outline style from a few masks",
        "mclc adapt --data.root DIR --out FILE [options]",
        ("mclc adapt --data.root frames --out style.pt",),
        (
            *_out("The weights file to write."),
            Flag("masks", int, "Use at most this many frames that have a mask or a corrected outline.", 20),
            Flag("steps", int, "Steps of fine-tuning.", 150),
        ),
        ("data",),
        _DATA[1:],
    ),
    "annotate": Command(
        "click targets in a local web page",
        "mclc annotate DIR [options]",
        ("mclc annotate frames", "mclc annotate frames --ckpt_path runs/RUN"),
        (
            Flag("ckpt_path", str | None, "A detector that proposes targets. By default the starter can."),
            Flag("results", str | None, "The --out of mclc predict --track. Its tracks are proposed, one by one."),
            Flag("port", int, "0 takes any free one.", 8765),
            Flag("browser", bool, "Open the page, when run from a terminal.", True),
        ),
        ("data",),
        (_DARK, ("ignore MASK", _IGNORED)),
    ),
    "predict": Command(
        "detect targets in frames, clips or a live stream",
        "mclc predict --ckpt_path RUN --images FRAMES --out OUT [options]",
        (
            "mclc predict --ckpt_path starter --images frames --out found --overlays",
            "mclc predict --ckpt_path runs/RUN --images clip.mp4 --out found --track --video",
            "mclc predict --ckpt_path runs/RUN --images rtsp://HOST/PATH --track --jsonl",
        ),
        (
            _CHECKPOINT,
            Flag("images", str, "Frames, clips or folders; *.mp4; rtsp://..., udp://... or camera:0."),
            *_out("Folder for the tables, the report and the masks."),
            _THRESHOLD,
            Flag("overlays", bool, "Also write each frame with its detections marked.", False),
            Flag("probabilities", bool, "Also write the probability maps, as 0..255.", False, False),
            Flag("track", bool, "Link detections over a clip or folder, and let each whole track decide.", False),
            Flag("classes", str | None, "Report only these classes, such as drone, or drone,unknown."),
            Flag("clips", bool, "Also write a short video of each track.", False),
            Flag("start", str | float | None, "Begin so far into each clip, as in 90 or 1:30:00.", None, False),
            Flag("end", str | float | None, "Stop so far into each clip.", None, False),
            Flag(
                "join",
                bool,
                "Take the clips as the segments of one recording, in the order of their names.",
                False,
                False,
            ),
            Flag(
                "clock",
                str | None,
                "When the recording began, as in 2026-06-21T21:45. By default by its own tag.",
                None,
                False,
            ),
            Flag("cluster", str | None, "The address of a Dask scheduler, whose workers do the search.", None, False),
            Flag("video", bool, "Also write each clip or folder as a video with its detections marked.", False),
            Flag("jsonl", bool, "Print a line of JSON for each frame as soon as it is decided.", False),
            Flag(
                "masks",
                bool | None,
                "Write mask files. By default for pictures, and not for clips or streams.",
                None,
                False,
            ),
            Flag("stride", int, "Take only one frame in so many.", 1),
            Flag("labels", Literal["yolo", "coco"] | None, "Also write the detections as yolo or coco labels."),
            Flag("precision", Literal["float32", "bfloat16"], "bfloat16 is faster on new hardware.", "float32", False),
            Flag("engine", Literal["torch", "onnx"], "onnx is faster on a CPU, after exporting once.", "torch", False),
            Flag(
                "tile", int | None, "To save memory, work on pieces of this side. The result is the same.", None, False
            ),
            Flag("device", str | None, "Such as cpu or cuda:1. By default a GPU, if there is one.", is_common=False),
            Flag(
                "palette", str | None, "A false-colour palette, auto or none. By default as in training.", None, False
            ),
            _BLACK_HOT,
            _IGNORE,
            _MOTION,
        ),
        ("model",),
        (("model NAME", "In place of a checkpoint, a detector that needs no training."),),
    ),
    "count": Command(
        "count the tracks that cross a line or visit a zone",
        "mclc count OUT --line X0,Y0,X1,Y1 [options]",
        ("mclc count found --line 160,0,160,256 --every 60", "mclc count found --zone roost.png"),
        (
            Flag("line", list[str] | None, "Its ends, in pixels. It may be repeated."),
            Flag("zone", list[str] | None, "A picture of the frames' size that is white inside. It may be repeated."),
            Flag("every", float | None, "Count in intervals of so many seconds."),
        ),
    ),
    "score": Command(
        "score a folder of masks against the true ones",
        "mclc score PREDICTED_DIR TRUE_DIR [options]",
        ("mclc score found/masks frames/masks",),
        (_REPORT,),
    ),
    "export": Command(
        "write a detector as ONNX",
        "mclc export --ckpt_path RUN --out FILE [options]",
        ("mclc export --ckpt_path runs/RUN --out detector.onnx",),
        (
            _CHECKPOINT,
            *_out("The .onnx file to write."),
            Flag("size", str | None, "Such as 640x512: a graph of only that size, for OpenCV's DNN module."),
            _BLACK_HOT,
            _IGNORE,
            _MOTION,
        ),
        ("model",),
    ),
    "doctor": Command(
        "check this machine and its GPUs, for a bug report",
        "mclc doctor [options]",
        ("mclc doctor",),
        (Flag("steps", int, "Training steps that each network takes on each device.", 5),),
    ),
    "list": Command("show the models, labellers, recipes and data sets", "mclc list", ("mclc list",)),
}
