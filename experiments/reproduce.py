"""The paper's pseudo-mask tables and plots, on the training splits. Its figures are in brackets."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from experiments.measuring import PICTURES, SETS, mask_iou, on_each_set, print_table
from mclc.core.clicks import Click
from mclc.frames.masks import write_png
from mclc.pseudo.baselines import GrabCut, Point
from mclc.pseudo.mclc import MCLC, NOISES, KMeans, SuperPixel
from mclc.reports.pictures import TRUE, sheet, zoomed
from mclc.synthesis.scenes import close_up

PAPER_MCLC = (76.3, 68.8, 60.2)
TABLES = {
    "component": [
        ("click + CRF (`Point`)", Point(), {}, (2.5, 1.6, 2.3)),
        ("one LCA (`SuperPixel`)", SuperPixel(), {}, (51.8, 55.5, 51.2)),
        ("+ Monte Carlo, cut at 0.7", MCLC(refine="threshold"), {}, (70.4, 66.2, 52.5)),
        ("+ CRF (`MCLC`)", MCLC(), {}, PAPER_MCLC),
        ("`MCLC`, stopping early at 0.1", MCLC(trials=200, tolerance=0.1), {}, None),
        ("`KMeans`", KMeans(), {}, None),
        ("k-means + Monte Carlo + CRF", MCLC(clustering="kmeans"), {}, None),
        ("`GrabCut`", GrabCut(), {}, None),
    ],
    "annotation": [
        ("single point", MCLC(), {}, PAPER_MCLC),
        ("multi-point", MCLC(), {"annotation": "multipoint"}, (76.6, 69.1, 62.6)),
        ("scribble", MCLC(), {"annotation": "scribble"}, (78.5, 70.5, 63.2)),
        ("box", MCLC(), {"annotation": "box"}, (78.9, 71.8, 64.8)),
    ],
    "click": [
        ("1 pixel off", MCLC(), {"deviation": 1}, None),
        *((f"{distance} pixels off", MCLC(), {"deviation": distance}, None) for distance in (2, 3, 5)),
    ],
}


def tables() -> None:
    for title, rows in TABLES.items():
        print_table(
            [title, *SETS],
            (
                [label, *on_each_set(partial(mask_iou, labeller, **options), paper)]
                for label, labeller, options, paper in rows
            ),
        )
    print_table(
        ["published points", "NUDT"],
        ([f"`{name}`", f"{mask_iou(MCLC(), 'NUDT', clicks=name):.1f}"] for name in ("masks_centroid", "masks_coarse")),
    )


def plots() -> None:
    strengths = [0, 0.01, 0.025, 0.05, 0.1, 0.2]
    sweeps = {
        **{
            f"{noise} noise": (
                strengths,
                lambda name, value, noise=noise: mask_iou(MCLC(noise=noise, strength=value), name),
            )
            for noise in NOISES
        },
        "centres": ([4, 9, 16, 25], lambda name, value: mask_iou(MCLC(centres=value), name)),
        "trials": ([1, 2, 5, 10, 20, 50, 100], lambda name, value: mask_iou(MCLC(trials=value), name)),
        "click deviation, pixels": (range(6), lambda name, value: mask_iou(MCLC(), name, deviation=value)),
    }
    figure = Figure((10, 5.6), layout="constrained")
    for axes, (title, (values, measure)) in zip(figure.subplots(2, 3, sharey=True).flat, sweeps.items(), strict=True):
        for name, marker in zip(SETS, "os^", strict=True):
            axes.plot(values, [measure(name, value) for value in values], marker=marker, markersize=4, label=name)
        axes.set_xlabel(title)
        axes.grid(alpha=0.3)
    figure.supylabel("pseudo-mask IoU, %")
    figure.axes[0].legend()
    figure.savefig(PICTURES / "ablations.png", dpi=90)


def maps() -> None:
    """On generated targets, because no frame of the public sets may be copied into the project."""
    tiles = []
    for seed in (3, 15):
        pixels, true = close_up(np.random.default_rng(seed), 60)
        grown = {count: MCLC(trials=count).targets(pixels, [Click(30, 30, "spot")])[0] for count in (1, 2, 20, 100)}
        place = grown[1].window.slices
        tiles.append((zoomed(pixels[place], [(true[place], TRUE)]), "window and true outline"))
        tiles += [(zoomed(target.probability), f"K = {count}") for count, target in grown.items()]
    write_png(PICTURES / "trials.png", sheet(tiles, 5))


if __name__ == "__main__":
    PICTURES.mkdir(parents=True, exist_ok=True)
    tables()
    plots()
    maps()
