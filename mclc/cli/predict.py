"""mclc predict"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from mclc.cli.detector import build_predictor, detector_options
from mclc.cli.output import add_output, claim, make_folder
from mclc.errors import DataWarning, UserError, raise_problems, require
from mclc.inference.tiling import TILE
from mclc.io.decode import SUFFIXES
from mclc.io.frames import read_frame
from mclc.io.index import natural_order
from mclc.io.layouts import frames_in
from mclc.io.masks import write_mask, write_png
from mclc.io.table import Table
from mclc.io.text import as_cell
from mclc.reports.pictures import overlay

COLUMNS = ["frame", "x", "y", "xmin", "ymin", "xmax", "ymax", "area", "confidence"]


def main(argv: Sequence[str]) -> None:
    options, parser = detector_options("predict", argv)
    parser.add_argument("--images", type=str, help="A frame, or a folder of frames.")
    add_output(parser, "Folder for masks/ and detections.csv.")
    parser.add_argument(
        "--overlays",
        type=bool,
        default=False,
        nargs="?",
        const=True,
        help="Also write each frame with its detections marked.",
    )
    parser.add_argument("--threshold", type=float, default=0.5, help="Probability above which a pixel is target.")
    parser.add_argument(
        "--tile", type=int, default=TILE, help="Larger frames are cut into overlapping tiles of this side."
    )
    parser.add_argument("--device", type=str | None, help="Such as cpu or cuda:1. By default CUDA if there is one.")
    config = options.parse(parser, needed=["images", "out"])
    require(0 <= config.threshold <= 1, "--threshold must be between 0 and 1")
    source, out = Path(config.images), Path(config.out)
    problems: list[str] = []
    frames = _find_frames(source, problems)
    folders = ["masks", "overlays"] if config.overlays else ["masks"]
    files = [out / "detections.csv", *(out / folder / f"{id_}.png" for folder in folders for id_ in frames)]
    claim(files, config.overwrite, frames.values())
    predictor = replace(build_predictor(options, config, config.device), tile=config.tile)
    make_folder(out)

    table, done = Table(COLUMNS, []), 0
    try:
        for id_ in tqdm(sorted(frames, key=natural_order), "Detecting", unit="frame"):
            try:
                pixels = read_frame(frames[id_])
            except UserError as error:
                problems.append(str(error))
                continue
            detections, mask = predictor(pixels, config.threshold)[:2]
            write_mask(out / "masks" / f"{id_}.png", mask)
            if config.overlays:
                write_png(out / "overlays" / f"{id_}.png", overlay(pixels, [found.box for found in detections]))
            name = as_cell(id_ + frames[id_].suffix)
            table.rows += [
                [name, f"{x:.2f}", f"{y:.2f}", *map(str, box), str(area), f"{confidence:.4f}"]
                for x, y, box, area, confidence in detections
            ]
            done += 1
    finally:  # an interrupted run keeps what it found
        if not all(cells[0].isascii() for cells in table.rows):
            table.encoding = "utf-8-sig"  # or Excel garbles the names
        table.write(out / "detections.csv")
    print(f"{len(table.rows)} detections in {done} frames: {out / 'detections.csv'}")
    raise_problems(f"{source} (the other frames are done)", problems)


def _find_frames(source: Path, problems: list[str]) -> dict[str, Path]:
    require(source.exists(), f"{source}: no such file or folder; check --images")
    if source.is_file():
        return {source.stem: source}
    frames = frames_in(source, problems)
    require(frames, f"found no frames in {source}")
    inner = {*frames.values()}
    if beside := [
        path
        for path in source.iterdir()
        if path.suffix.lower() in SUFFIXES and path.name[0] != "." and path not in inner
    ]:
        warnings.warn(
            f"{len(beside)} images directly in {source} are left out, such as {beside[0].name}", DataWarning, 1
        )
    return frames
