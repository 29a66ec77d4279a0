"""Several runs in one table."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from mclc.errors import UserError, require, warn
from mclc.files.text import read_text
from mclc.reports.figures import COLUMNS, cells
from mclc.wording import as_text, command, printable

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
_LATEX |= {sign: "\\" + sign for sign in "&%$#_{}"}
_LEFT_OUT = ("pseudo IoU %", "pseudo nIoU %", "pixel F1 %", "precision %", "targets")


def comparison(paths: Sequence[Path], style: str) -> str:
    """A row for each test of each run.

    Args:
        paths: Run folders, their checkpoints or reports, or folders of runs.
        style: text, markdown or latex.

    Raises:
        UserError: A path is no run, or none has been tested.
    """
    rows = [row for path in paths for row in _rows(path)]
    require(rows, "none of these runs has been tested")
    labels = ["run", "model", "data", "labels"]
    labels += [name for name in ("against", "size", "threshold") if len({row[name] for row in rows}) > 1]
    present = {name for row in rows for name in row}.difference(_LEFT_OUT)
    figures = [name for name, _ in COLUMNS.values() if name in present]
    header = labels + figures
    table = [header, *([printable(row.get(name, "-")) for name in header] for row in rows)]
    return {"text": as_text, "markdown": _as_markdown, "latex": _as_latex}[style](table, len(labels))


def _rows(path: Path) -> Iterator[dict[str, str]]:
    require(path.exists(), f"{path}: no such run")
    if path.suffix == ".json" and path.is_file():
        yield _row(path, name=path.parent.name if (path.parent / "config.yaml").exists() else path.stem)
        return
    folder = path.resolve().parents[1] if path.suffix == ".ckpt" else path
    runs = [folder] if _is_run(folder) else _runs_below(folder)
    require(runs, f"{path} is no run folder, and holds none")
    for run in runs:
        reports = sorted(run.glob("test*.json"), key=lambda report: (len(report.name), report.name))
        if not reports:
            warn(f"{run} is left out until it is tested: {command('mclc', 'test', '--ckpt_path', run)}")
        name = run.resolve().name if run == folder else run.relative_to(folder).as_posix()
        yield from (_row(report, name) for report in reports)


def _runs_below(folder: Path) -> list[Path]:
    runs = []
    for inner in sorted(filter(Path.is_dir, folder.glob("*"))):
        runs += [inner] if _is_run(inner) else [] if inner.is_symlink() else _runs_below(inner)
    return runs


def _is_run(folder: Path) -> bool:
    return (folder / "config.yaml").is_file() or any(folder.glob("test*.json"))


def _row(path: Path, name: str) -> dict[str, str]:
    config = path.with_name("config.yaml")
    try:
        report: dict[str, Any] = json.loads(read_text(path).content)
        data = yaml.safe_load(read_text(config).content)["data"] if config.exists() else {}
        return cells(report) | {
            "run": name,
            "model": report["model"] + ", tracked" * report.get("tracked", False),
            "data": _other_data(path) or report["data"],
            "labels": data["labeller"]["name"] if data else "-",
            "against": report["truth"],
            "size": str(report["resize"] or "native"),
            "threshold": f"{report.get('threshold', 0.5):g}",
        }
    except (ValueError, KeyError, TypeError, yaml.YAMLError) as error:
        raise UserError(f"{path}: not a report of mclc test, or its config.yaml is damaged ({error})") from error


def _other_data(report: Path) -> str:
    """The set that a report's name mentions, as in test-NUDT.json, without the digest of its folder."""
    stem = report.stem.removesuffix("-tracked")
    return re.sub(r"-[0-9a-f]{6}$", "", stem.removeprefix("test-")) if stem.startswith("test-") else ""


def _as_markdown(rows: list[list[str]], labels: int) -> str:
    escaped = [[re.sub(r"([\\|*_`<>\[\]&~$])", r"\\\1", cell) for cell in row] for row in rows]
    rule = ["---"] * labels + ["--:"] * (len(rows[0]) - labels)
    return "\n".join(f"| {' | '.join(row)} |" for row in (escaped[0], rule, *escaped[1:]))


def _as_latex(rows: list[list[str]], labels: int) -> str:
    escapes = str.maketrans(_LATEX)
    lines = [" & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in rows]
    columns = "l" * labels + "r" * (len(rows[0]) - labels)
    header = lines[0].replace("1e-6", "$10^{-6}$")
    return "\n".join(
        [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *lines[1:], r"\hline", r"\end{tabular}"]
    )
