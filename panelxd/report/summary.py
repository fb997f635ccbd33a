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

from ..notes import cautions_in

#: Labelled values for the head of a summary.
Facts = list[tuple[str, Any]]

WIDTH = 78
_NARROWEST = 14
_TWO_FACTS = "lrlr"
_P_COLUMNS = ("pvalue", "p-value", "P>|")
# The tint is translucent, so that it suits light and dark notebooks.
_CAUTION_STYLE = (
    ' role="note" style="border-left: 4px solid #e69f00; background: rgba(230, 159, 0, 0.15);'
    ' padding: 0.4em 0.8em"'
)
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


def p_bound(value: float) -> str:
    """Format a bootstrap p-value that is as small as its draws can show."""
    return f"<{max(value, 1e-4):.4f}"


def as_latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def as_csv_rows(rows: Sequence[Sequence[str]]) -> str:
    def inert(cell: str) -> str:
        try:
            float(cell)
        except ValueError:
            return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
        return cell

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([inert(cell) for cell in row] for row in rows)
    return out.getvalue().rstrip("\n")


def _needed(widths: Sequence[int]) -> int:
    return sum(widths) + 2 * (len(widths) - 1)


def _wrapped(cell: str, width: int) -> list[str]:
    if len(cell) <= width:
        return [cell]
    return textwrap.wrap(cell, width, subsequent_indent=" ", break_on_hyphens=False)


def _narrowed(columns: Sequence[Sequence[str]], align: str, header: bool, page: int) -> list[int]:
    """Take width from the widest text until the table fits. Numbers are never wrapped."""
    widths = [max(map(len, column)) for column in columns]
    least = [
        min(width, _NARROWEST if side == "l" else max(12, *map(len, column[header:] or [""])))
        for width, side, column in zip(widths, align, columns, strict=True)
    ]
    if _needed(least) > page:
        return [min(width, page // 3) if j == 0 else min(width, page // 2)
                for j, width in enumerate(widths)]  # fmt: skip
    while (excess := _needed(widths) - page) > 0:
        j = max((j for j in range(len(widths)) if widths[j] > least[j]), key=widths.__getitem__)
        widths[j] -= max(min(excess, widths[j] - page), 1)
    return widths


class Table(SimpleTable):
    """Rows of text. `align` has an ``l`` or an ``r`` for each column."""

    #: The characters in a line of text.
    page = WIDTH

    def __init__(
        self,
        rows: list[list[str]],
        align: str,
        header: bool,
        title: str = "",
        rules: Sequence[int] = (),
    ) -> None:
        super().__init__(rows, title=title)
        self.rows, self.align, self.header = rows, align, header
        #: The rows that have a line below them.
        self.rules = {*rules, 0} if header else set(rules)

    @property
    def width(self) -> int:
        """The width that the table needs when no cell is wrapped."""
        return _needed([max(map(len, column)) for column in zip(*self.rows, strict=True)])

    def as_text(self, **_: Any) -> str:
        """Wrap long text, and set columns that still do not fit in a further block."""
        columns, page = list(zip(*self.rows, strict=True)), self.page
        widths = _narrowed(columns, self.align, self.header, page)
        blocks = [[0]]
        for j in range(1, len(columns)):
            if _needed([widths[i] for i in (*blocks[-1], j)]) > page:
                blocks.append([0])
            blocks[-1].append(j)
        lines = [line.center(page) for line in textwrap.wrap(self.title, page)]
        lines += ["=" * page] * bool(self.title)
        for block in blocks:
            lines += self._block(block, [widths[j] for j in block])
        return "\n".join(line.rstrip() for line in lines)

    def _block(self, block: list[int], widths: list[int]) -> list[str]:
        align, page = [self.align[j] for j in block], self.page
        gaps = ["  "] * len(block)
        if self.align == _TWO_FACTS and not self.header:
            gaps[1] += " " * min(page - _needed(widths), 2)
        growing = [i for i, side in enumerate(align) if side == "r"] or [len(block) - 1]
        for step in range(page - sum(widths) - len("".join(gaps[:-1]))):
            widths[growing[step % len(growing)]] += 1
        pad, lines = {"l": str.ljust, "r": str.rjust}, []
        for number, row in enumerate(self.rows):
            cells = [_wrapped(row[j], width) for j, width in zip(block, widths, strict=True)]
            for parts in zip_longest(*cells, fillvalue=""):
                layout = zip(parts, align, widths, gaps, strict=True)
                lines.append("".join(pad[a](part, w) + gap for part, a, w, gap in layout))
            if number in self.rules:
                lines.append("-" * page)
        return [*lines, "=" * page]

    def as_csv(self, **_: Any) -> str:
        return as_csv_rows([[self.title]] * bool(self.title) + self.rows)

    def as_html(self, **_: Any) -> str:
        lines = ['<table class="simpletable">']
        if self.title:
            lines.append(f"<caption>{html.escape(self.title)}</caption>")
        for i, row in enumerate(self.rows):
            tags = ["th" if j == 0 or (self.header and i == 0) else "td" for j in range(len(row))]
            cells = (f"<{t}>{html.escape(c)}</{t}>" for t, c in zip(tags, row, strict=True))
            rule = ' style="border-bottom: 1px solid"' * (i in self.rules)
            lines.append(f"<tr{rule}>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        rows = [" & ".join(map(as_latex_text, row)) + r" \\" for row in self.rows]
        if self.header:
            rows.insert(1, r"\midrule")
        if self.title:
            rows.insert(
                0, rf"\multicolumn{{{len(self.align)}}}{{c}}{{{as_latex_text(self.title)}}} \\"
            )
        lines = [rf"\begin{{tabular}}{{{self.align}}}", r"\toprule", *rows, r"\bottomrule"]
        table = "\n".join([*lines, r"\end{tabular}"])
        return f"\\begin{{center}}\n{table}\n\\end{{center}}" if center else table


class PanelSummary(Summary):
    """The answer in a sentence, tables, and the notes below them, cautions first."""

    def __init__(self, tables: list[Table], notes: Sequence[str], answer: str = "") -> None:
        super().__init__()
        self.tables = tables
        self._answer = [answer] if answer else []
        cautions = cautions_in(notes)
        self._cautions = {line for note in cautions for line in note.splitlines()}
        self.extra_txt = "\n".join([*cautions, *(n for n in notes if n not in cautions)])

    @property
    def _notes(self) -> list[str]:
        return (self.extra_txt or "").splitlines()

    def as_text(self) -> str:
        lines = [f"{textwrap.fill(a, WIDTH, break_on_hyphens=False)}\n" for a in self._answer]
        lines += [table.as_text() for table in self.tables]
        for note in self._notes:
            lines += textwrap.wrap(note, WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        return "\n".join(lines)

    def as_html(self) -> str:
        answer = (f"<p><strong>{html.escape(text)}</strong></p>" for text in self._answer)
        notes = (
            f"<p{_CAUTION_STYLE * (note in self._cautions)}>{html.escape(note)}</p>"
            for note in self._notes
        )
        return "\n".join([*answer, *(table.as_html() for table in self.tables), *notes])

    def as_latex(self) -> str:
        tables = (table.as_latex_tabular() for table in self.tables)
        answer, notes = map(as_latex_text, self._answer), map(as_latex_text, self._notes)
        return "\n\n".join([*answer, *tables, *notes])

    def as_csv(self) -> str:
        tables = (table.as_csv() for table in self.tables)
        answer = (as_csv_rows([[text]]) for text in self._answer)
        return "\n".join([*answer, *tables, as_csv_rows([[note] for note in self._notes])])

    def __repr__(self) -> str:
        return self.as_text()


def _fact_table(title: str, facts: Facts) -> Table:
    """Set facts in two columns where they fit, and in one where they do not."""
    pairs = [[f"{label}:", number(value)] for label, value in facts]
    half = (len(pairs) + 1) // 2
    rows = [a + b for a, b in zip_longest(pairs[:half], pairs[half:], fillvalue=["", ""])]
    table = Table(rows, _TWO_FACTS, False, title)
    return table if table.width <= WIDTH else Table(pairs, "ll", False, title)


def _frame_table(frame: pd.DataFrame) -> Table:
    columns = [["" if frame.index.name is None else str(frame.index.name), *map(str, frame.index)]]
    align = "l"
    for name, column in frame.items():
        style = p_value if str(name).startswith(_P_COLUMNS) else number
        columns.append([str(name), *map(style, column.tolist())])
        align += "l" if style is number and pd.api.types.infer_dtype(column) == "string" else "r"
    return Table([list(row) for row in zip(*columns, strict=True)], align, True)


def build_summary(
    title: str, facts: Facts, frames: Sequence[pd.DataFrame], notes: Sequence[str], answer: str = ""
) -> PanelSummary:
    """Build a summary: the `answer`, labelled facts, tables, and notes that are wrapped.

    Cells are formatted by `number`, and by `p_value` in columns named ``pvalue...``.
    """
    return PanelSummary([_fact_table(title, facts), *map(_frame_table, frames)], notes, answer)
