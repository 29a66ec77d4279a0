"""One table as plain text, Markdown or LaTeX. Every cell stays text in each of them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mclc.wording import as_text, printable

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
_LATEX |= {sign: "\\" + sign for sign in "&%$#_{}"}


class Cell(NamedTuple):
    text: str
    is_bold: bool = False


class Sheet(NamedTuple):
    """`groups` has the headings of the columns, below a title that they share. The first `labels` columns are names."""

    groups: Sequence[tuple[str, Sequence[str]]]
    rows: Sequence[Sequence[Cell]]
    labels: int = 1

    def typeset(self, style: str) -> str:
        return {"text": self._text, "markdown": self._markdown, "latex": self._latex}[style]()

    def _text(self) -> str:
        titles = [printable(title) * (not place) for title, own in self.groups for place in range(len(own))]
        headings = [heading for _, own in self.groups for heading in own]
        rows = ([printable(cell.text) for cell in row] for row in self.rows)
        return as_text([*[titles] * any(titles), headings, *rows], self.labels)

    def _markdown(self) -> str:
        def escaped(cell: Cell) -> str:
            text = re.sub(r"([\\|*_`<>\[\]&~$])", r"\\\1", printable(cell.text))
            return f"**{text}**" if cell.is_bold else text

        headings = [escaped(Cell(f"{title} {heading}".strip())) for title, own in self.groups for heading in own]
        rule = ["---"] * self.labels + ["--:"] * (len(headings) - self.labels)
        return "\n".join(
            f"| {' | '.join(row)} |" for row in (headings, rule, *(map(escaped, row) for row in self.rows))
        )

    def _latex(self) -> str:
        """A tabular that needs no package."""

        def escaped(cell: Cell) -> str:
            text = printable(cell.text).translate(str.maketrans(_LATEX))
            return rf"\textbf{{{text}}}" if cell.is_bold else text

        headings = [re.sub(r"1e(-?\d)", r"$10^{\1}$", escaped(Cell(each))) for _, own in self.groups for each in own]
        lines = [" & ".join(row) + r" \\" for row in (headings, *(map(escaped, row) for row in self.rows))]
        lines.insert(1, r"\hline")
        if any(title for title, _ in self.groups):
            spans = [rf"\multicolumn{{{len(own)}}}{{c}}{{{escaped(Cell(title))}}}" for title, own in self.groups]
            lines.insert(0, " & ".join(spans) + r" \\")
        columns = "l" * self.labels + "r" * (len(headings) - self.labels)
        return "\n".join([rf"\begin{{tabular}}{{{columns}}}", r"\hline", *lines, r"\hline", r"\end{tabular}"])
