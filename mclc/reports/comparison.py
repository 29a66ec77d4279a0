"""Several runs in one table."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from mclc.errors import UserError, require, warn
from mclc.files.text import read_text
from mclc.reports.figures import COLUMNS, cells
from mclc.reports.typesetting import Cell, Sheet
from mclc.wording import command

_LEFT_OUT = ("pseudo IoU %", "pseudo nIoU %", "pixel F1 %", "precision %", "targets")


def reports_in(paths: Sequence[Path]) -> dict[Path, str]:
    """Each test of each run, with the run's name.

    Args:
        paths: Run folders, their checkpoints or reports, or folders of runs.

    Raises:
        UserError: A path is no run, or none has been tested.
    """
    reports = {report: name for path in paths for report, name in _reports(path)}
    require(reports, "none of these runs has been tested")
    return reports


def comparison(reports: Mapping[Path, str]) -> Sheet:
    """A row for each report."""
    rows = [_row(path, name) for path, name in reports.items()]
    labels = ["run", "model", "data", "labels"]
    labels += [name for name in ("against", "size", "threshold") if len({row[name] for row in rows}) > 1]
    present = {name for row in rows for name in row}.difference(_LEFT_OUT)
    figures = [name for name, _ in COLUMNS.values() if name in present]
    header = labels + figures
    return Sheet([("", header)], [[Cell(row.get(name, "-")) for name in header] for row in rows], len(labels))


def _reports(path: Path) -> Iterator[tuple[Path, str]]:
    require(path.exists(), f"{path}: no such run")
    if path.suffix == ".json" and path.is_file():
        yield path, path.parent.name if (path.parent / "config.yaml").exists() else path.stem
        return
    folder = path.resolve().parents[1] if path.suffix == ".ckpt" else path
    runs = [folder] if _is_run(folder) else _runs_below(folder)
    require(runs, f"{path} is no run folder, and holds none")
    for run in runs:
        reports = sorted(run.glob("test*.json"), key=lambda report: (len(report.name), report.name))
        if not reports:
            warn(f"{run} is left out until it is tested: {command('mclc', 'test', '--ckpt_path', run)}")
        name = run.resolve().name if run == folder else run.relative_to(folder).as_posix()
        yield from ((report, name) for report in reports)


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
            "data": other_data(path) or report["data"],
            "labels": data["labeller"]["name"] if data else "-",
            "against": report["truth"],
            "size": str(report["resize"] or "native"),
            "threshold": f"{report.get('threshold', 0.5):g}",
        }
    except (ValueError, KeyError, TypeError, yaml.YAMLError) as error:
        raise UserError(f"{path}: not a report of mclc test, or its config.yaml is damaged ({error})") from error


def other_data(report: Path) -> str:
    """The set that a report's name mentions, as in test-NUDT.json, without the digest of its folder."""
    stem = report.stem.removesuffix("-tracked")
    return re.sub(r"-[0-9a-f]{6}$", "", stem.removeprefix("test-")) if stem.startswith("test-") else ""
