"""mclc count"""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

from mclc.config.arguments import Arguments
from mclc.config.options import Options
from mclc.counting.borders import Border, Line, Zone
from mclc.counting.counts import count, write_counts
from mclc.counting.flights import read_flights
from mclc.counting.plot import plot
from mclc.errors import require
from mclc.files.atomic import write_text
from mclc.wording import as_text, printable

_REPEATED = ("line", "zone")


def main(arguments: Arguments) -> None:
    """Write counts.csv and counts.svg beside the tracks, and print the totals."""
    flags = [(f"{key}+" if key in _REPEATED else key, text) for key, text in arguments.flags]
    options = Options(replace(arguments, flags=flags))
    parser = options.parser()
    parser.add_argument("folder", type=str, nargs="?", help="The --out of mclc predict --track.")
    config = options.parse(parser)
    require(config.folder, "give the folder that mclc predict --track has written, as in: mclc count found")
    require(config.every is None or config.every > 0, "--every must be above 0")
    borders: list[Border] = [*map(Line.parse, dict.fromkeys(config.line or ())), *map(Zone.read, config.zone or ())]
    require(borders, "give a --line X0,Y0,X1,Y1 or a --zone MASK. To find a line, draw it in report.html")
    require(len({border.name for border in borders}) == len(borders), "give each --zone a file name of its own")

    folder = Path(config.folder).expanduser()
    counts = count(read_flights(folder), borders, config.every or math.inf)
    write_counts(folder / "counts.csv", counts)
    write_text(folder / "counts.svg", plot(counts), or_beside=True)
    forward, backward = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    for row in counts:
        forward[row.line, row.class_name] += row.forward
        backward[row.line, row.class_name] += row.backward
    rows = [[*map(printable, key), str(forward[key]), str(backward[key])] for key in forward]
    print(
        as_text([["line", "class", "forward", "backward"], *rows], labels=2) if rows else "There is no track to count."
    )
    print(f"{folder / 'counts.csv'}, {folder / 'counts.svg'}")
