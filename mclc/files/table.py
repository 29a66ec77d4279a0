"""A delimited text file as people and spreadsheets save it, kept well enough to be written back."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from mclc.errors import UserError
from mclc.files.atomic import write_text
from mclc.files.text import read_text, tidy

DELIMITERS = (",", ";", "\t", "|", "\uff0c", " ")
MOST_TITLE_ROWS = 50


@dataclass
class Table:
    """All cells are text."""

    header: list[str]
    rows: list[list[str]]
    preamble: str = ""  # what stands above the header
    delimiter: str = ","
    newline: str = "\n"
    encoding: str = "utf-8"
    lines: Sequence[int] = ()  # where each row began, in a table as it was read

    def records(self) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line, in a table as it was read. Empty rows and repeated headers are left out."""
        for line, cells in zip(self.lines, self.rows, strict=True):
            if any(map(tidy, cells)) and cells != self.header:
                yield line, cells

    def line(self, cells: list[str]) -> str:
        """A row as the file holds it."""
        text = io.StringIO(newline="")
        csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline).writerow(cells)
        return text.getvalue()

    def write(self, path: Path, or_beside: bool = False) -> None:
        """Whole or not at all."""
        self.write_lines(path, map(self.line, self.rows), or_beside)

    def write_lines(self, path: Path, lines: Iterable[str], or_beside: bool = False) -> None:
        """As `write`, with these results of `line` in place of the rows."""
        content = self.preamble + self.line(self.header) + "".join(lines)
        try:
            write_text(path, content, self.encoding, or_beside)
        except UnicodeEncodeError as error:  # its code page may be a guess, so converting could garble the old rows
            raise UserError(f"{path}: its code page cannot hold a new name; save it as CSV UTF-8") from error


def encoding_for(names: Iterable[str]) -> str:
    """UTF-8, and marked as such where Excel would otherwise garble these names."""
    return "utf-8" if all(name.isascii() for name in names) else "utf-8-sig"


def read_table(path: Path, is_header: Callable[[Sequence[str]], bool]) -> Table | None:
    """None if no row is a header."""
    text = read_text(path)
    if table := _parse(path, text.content, is_header):
        table.encoding = text.encoding
    return table


def _parse(path: Path, content: str, is_header: Callable[[Sequence[str]], bool]) -> Table | None:
    lines = io.StringIO(content, newline="").readlines()
    for start, line in enumerate(islice(lines, MOST_TITLE_ROWS)):
        if len(line) >= csv.field_size_limit():
            continue
        for delimiter in DELIMITERS:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            cuts_a_quotation = delimiter == " " and any('"' in cell for cell in cells)  # such as JSON in a cell
            if cuts_a_quotation or not is_header(cells):
                continue
            numbers, rows = zip(*_rows(path, lines, start, delimiter), strict=True)
            ending = re.search(r"\r\n|\r|\n", line)
            newline = ending[0] if ending else "\n"
            return Table(rows[0], list(rows[1:]), "".join(lines[:start]), delimiter, newline, lines=numbers[1:])
    return None


def _rows(path: Path, lines: list[str], start: int, delimiter: str) -> list[tuple[int, list[str]]]:
    # Strict, or an unclosed quote would swallow every later row. Padding after a closing quote is harmless.
    padding = re.compile(rf'(?<=[^"]")[ \u00a0]+(?={re.escape(delimiter)}|\s*$)' if delimiter != " " else r"(?!)")
    reader = csv.reader(
        (padding.sub("", line) for line in lines[start:]), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    rows, number = [], start + 1
    try:
        for cells in reader:
            rows.append((number, cells))
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise UserError(f"{path}:{number}: a quotation mark is out of place ({error})") from error
    return rows
