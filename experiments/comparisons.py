"""The paper's comparisons: detectors without training, saliency labels, its own recipe, and clicks against masks."""

from pathlib import Path

from matplotlib.figure import Figure

from experiments.measuring import PICTURES
from experiments.running import (
    BARE,
    SCORES,
    Spread,
    Table,
    figures_of,
    mclc,
    scores,
    test,
    train,
    train_and_test,
)
from mclc.classical import CLASSICAL

SALIENCY_EPOCHS = {"PFAN": 5, "F3Net": 10}  # what a quarter of an hour allows
BUDGETS = (70, 140, 280)  # seconds; the last buys clicks on most of NUAA's training frames
LABELS = {"clicks": f"--data.labeller Learned {BARE}", "masks": "--data.labeller Full"}


def classical(out: Path, spread: Spread) -> Table:
    def run(job: tuple[str, str]) -> str:
        return " / ".join(scores(test(out / "-".join(job), "--model", job[0], "--data", job[1])))

    cells = spread(run, [(name, data) for name in CLASSICAL for data in ("NUAA", "NUDT")])
    return ["IoU / Pd / Fa", "NUAA", "NUDT"], [[name, *cells[2 * i : 2 * i + 2]] for i, name in enumerate(CLASSICAL)]


def saliency(out: Path, spread: Spread) -> Table:
    def run(model: str) -> list[str]:
        folder = out / f"saliency-{model}"
        length = f"--trainer.max_epochs {SALIENCY_EPOCHS[model]}"
        trained, minutes = train(folder, f"--config saliency --model {model} --data NUAA {BARE} {length}")
        report = folder / "labels" / "report.json"
        if not report.exists():
            labeller = ["--data.labeller", "Saliency", "--data.labeller.ckpt_path", trained]
            mclc(folder / "log.txt", "label", "--data", "NUAA", *labeller, "--out", report.parent)
        return [model, f"{100 * figures_of(report)['iou']:.1f}", f"{minutes:.0f}"]

    return ["labels from", "pseudo-mask IoU", "minutes"], spread(run, ["PFAN", "F3Net"])


def default(out: Path, spread: Spread) -> Table:
    figures = train_and_test(out / "default", "--model ResUnet --data NUAA --trainer.max_epochs 300")
    return ["the paper's recipe", *SCORES, "minutes"], [["300 epochs", *scores(figures), f"{figures['minutes']:.0f}"]]


def budgets(out: Path, spread: Spread) -> Table:
    def run(job: tuple[int, str]) -> dict:
        seconds, kind = job
        options = f"--config quick --data NUAA {LABELS[kind]} --data.budget {seconds}"
        return train_and_test(out / f"budget-{seconds}-{kind}", options)

    jobs = [(seconds, kind) for seconds in reversed(BUDGETS) for kind in LABELS]
    runs = dict(zip(jobs, spread(run, jobs), strict=True))
    _plot_budgets(runs)
    rows = [[str(seconds), *(" / ".join(scores(runs[seconds, kind])) for kind in LABELS)] for seconds in BUDGETS]
    return ["seconds of labelling", *LABELS], rows


def _plot_budgets(runs: dict[tuple[int, str], dict]) -> None:
    figure = Figure(figsize=(9, 2.8), layout="constrained")
    panels = {"iou": ("IoU %", 100), "pd": ("Pd %", 100), "fa": ("Fa 10⁻⁶", 1e6)}
    for axes, (name, (title, unit)) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        for kind in LABELS:
            axes.plot(BUDGETS, [unit * runs[seconds, kind][name] for seconds in BUDGETS], "o-", label=kind)
        axes.set(title=title, xlabel="seconds of labelling", xticks=BUDGETS)
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.savefig(PICTURES / "budgets.png", dpi=90)
