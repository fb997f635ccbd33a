"""statsmodels summaries in which every name stays text, in all four formats."""

from __future__ import annotations

import csv
import html
import io
import textwrap
from collections.abc import Sequence
from itertools import zip_longest
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

Facts = Sequence[tuple[str, Any]]

WIDTH = 78
_P_COLUMNS = ("pvalue", "p-value", "P>|")
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
}


def number(value: Any) -> str:
    """Format a cell: four decimals, exponents for extremes, and a blank for a missing value."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if not isinstance(value, Real):
        return "" if value is None or value is pd.NA else str(value)
    x = float(value)
    if np.isnan(x):
        return ""
    return f"{x:.4f}" if x == 0 or 1e-3 <= abs(x) < 1e6 else f"{x:.3e}"


def p_value(value: Any) -> str:
    """Format a p-value, which is never shown as zero."""
    if not isinstance(value, Real) or np.isnan(float(value)):
        return number(value)
    return "<0.0001" if float(value) < 1e-4 else f"{float(value):.4f}"


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def _csv(rows: Sequence[Sequence[str]]) -> str:
    def inert(cell: str) -> str:
        try:
            float(cell)
        except ValueError:
            return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
        return cell

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([inert(cell) for cell in row] for row in rows)
    return out.getvalue().rstrip("\n")


class Table(SimpleTable):
    """Rows of text. `align` has an ``l`` or an ``r`` for each column."""

    def __init__(self, rows: list[list[str]], align: str, header: bool, title: str = "") -> None:
        super().__init__(rows, title=title)
        self.rows, self.align, self.header = rows, align, header

    def _widths(self) -> list[int]:
        return [max(map(len, column)) for column in zip(*self.rows, strict=True)]

    @property
    def width(self) -> int:
        return sum(self._widths()) + 2 * (len(self.align) - 1)

    def lines(self, width: int) -> list[str]:
        widths = self._widths()
        growing = [i for i, side in enumerate(self.align) if side == "r"] or [len(widths) - 1]
        for step in range(width - self.width):
            widths[growing[step % len(growing)]] += 1
        pad = {"l": str.ljust, "r": str.rjust}
        lines = [
            "  ".join(pad[a](c, w) for c, a, w in zip(row, self.align, widths, strict=True))
            for row in self.rows
        ]
        if self.header:
            lines.insert(1, "-" * width)
        title = [self.title.center(width), "=" * width] if self.title else []
        return [line.rstrip() for line in (*title, *lines, "=" * width)]

    def as_text(self, **_: Any) -> str:
        return "\n".join(self.lines(max(self.width, WIDTH)))

    def as_csv(self, **_: Any) -> str:
        return _csv([[self.title]] * bool(self.title) + self.rows)

    def as_html(self, **_: Any) -> str:
        lines = ['<table class="simpletable">']
        if self.title:
            lines.append(f"<caption>{html.escape(self.title)}</caption>")
        for i, row in enumerate(self.rows):
            tags = ["th" if j == 0 or (self.header and i == 0) else "td" for j in range(len(row))]
            cells = (f"<{t}>{html.escape(c)}</{t}>" for t, c in zip(tags, row, strict=True))
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        rows = [" & ".join(map(_latex, row)) + r" \\" for row in self.rows]
        if self.header:
            rows.insert(1, r"\midrule")
        if self.title:
            rows.insert(0, rf"\multicolumn{{{len(self.align)}}}{{c}}{{{_latex(self.title)}}} \\")
        lines = [rf"\begin{{tabular}}{{{self.align}}}", r"\toprule", *rows, r"\bottomrule"]
        table = "\n".join([*lines, r"\end{tabular}"])
        return f"\\begin{{center}}\n{table}\n\\end{{center}}" if center else table


class PanelSummary(Summary):
    """Tables and the notes below them."""

    def __init__(self, tables: list[Table], notes: Sequence[str]) -> None:
        super().__init__()
        self.tables = tables
        self.extra_txt = "\n".join(notes)

    @property
    def _notes(self) -> list[str]:
        return (self.extra_txt or "").splitlines()

    def as_text(self) -> str:
        width = max(WIDTH, *(table.width for table in self.tables))
        lines = [line for table in self.tables for line in table.lines(width)]
        for note in self._notes:
            lines += textwrap.wrap(note, width, subsequent_indent="  ", break_on_hyphens=False)
        return "\n".join(lines)

    def as_html(self) -> str:
        notes = (f"<p>{html.escape(note)}</p>" for note in self._notes)
        return "\n".join([*(table.as_html() for table in self.tables), *notes])

    def as_latex(self) -> str:
        tables = (table.as_latex_tabular() for table in self.tables)
        return "\n\n".join([*tables, *map(_latex, self._notes)])

    def as_csv(self) -> str:
        tables = (table.as_csv() for table in self.tables)
        return "\n".join([*tables, _csv([[note] for note in self._notes])])

    def __repr__(self) -> str:
        return self.as_text()


def _fact_table(title: str, facts: Facts) -> Table:
    """Set facts in two columns where they fit, and in one where they do not."""
    pairs = [[f"{label}:", number(value)] for label, value in facts]
    half = (len(pairs) + 1) // 2
    rows = [a + b for a, b in zip_longest(pairs[:half], pairs[half:], fillvalue=["", ""])]
    table = Table(rows, "lrlr", False, title)
    return table if table.width <= WIDTH + 12 else Table(pairs, "ll", False, title)


def _frame_table(frame: pd.DataFrame) -> Table:
    columns = [["" if frame.index.name is None else str(frame.index.name), *map(str, frame.index)]]
    align = "l"
    for name, column in frame.items():
        style = p_value if str(name).startswith(_P_COLUMNS) else number
        columns.append([str(name), *map(style, column.tolist())])
        align += "l" if pd.api.types.infer_dtype(column) == "string" else "r"
    return Table([list(row) for row in zip(*columns, strict=True)], align, True)


def build_summary(
    title: str, facts: Facts, frames: Sequence[pd.DataFrame], notes: Sequence[str]
) -> PanelSummary:
    """Build a summary from labelled facts, tables, and notes that are wrapped below them.

    Cells are formatted by `number`, and by `p_value` in columns named ``pvalue...``.
    """
    return PanelSummary([_fact_table(title, facts), *map(_frame_table, frames)], notes)
