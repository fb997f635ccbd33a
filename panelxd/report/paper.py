"""Tables laid out as journals print them: stars, and rules between blocks of rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from .results import Printable
from .summary import PanelSummary, Table, as_csv_rows, as_latex_text

STARS = "* p < 0.10, ** p < 0.05, *** p < 0.01."
# Columns that are to be compared stay side by side, up to the width of a wide screen.
_WIDEST = 160


class Numeral(str):
    """A number as a table shows it, with its form in LaTeX. Any other cell is plain text."""

    latex: str

    @classmethod
    def of(
        cls, value: float, digits: int, pvalue: float = np.nan, around: tuple[str, str] = ("", "")
    ) -> Numeral:
        """Format a number, with the stars of `pvalue`, and with some text `around` it."""
        if isinstance(value, int | np.integer):
            text, tex = f"{value:,}", f"{value:,}".replace(",", "{,}")
        elif value == 0 or 0.5 * 10.0**-digits <= abs(value) < 1e7 or not np.isfinite(value):
            text = tex = f"{value:.{digits}f}"
        else:
            text = f"{value:.{max(digits - 1, 0)}e}"
            tex = rf"{text.partition('e')[0]}\times10^{{{int(text.partition('e')[2])}}}"
        stars = "*" * sum(pvalue < level for level in (0.1, 0.05, 0.01))
        before, after = around
        # Padding lines the decimal points up.
        cell = cls(f"{before}{text}{(after + stars).ljust(3)}")
        cell.latex = f"${before}{tex}{after}$" + rf"\rlap{{$^{{{stars}}}$}}" * bool(stars)
        return cell

    @classmethod
    def of_pvalue(cls, pvalue: float, bound: bool) -> Numeral:
        """Format a p-value in square brackets; `bound` says that it is as small as it can be."""
        below = "<" * (bound or pvalue < 0.001)
        shown = np.ceil(pvalue * 1000 - 1e-9) / 1000 if bound else pvalue
        return cls.of(max(shown, 0.001), 3, around=(f"[{below}", "]"))


class _PaperTable(Table):
    """`blocks` of rows under one header. As CSV it gives `numbers`, which a program can read."""

    def __init__(
        self, header: list[str], blocks: Sequence[list[list[str]]], numbers: pd.DataFrame
    ) -> None:
        self.blocks, self.numbers = [block for block in blocks if block], numbers
        rows = [row for block in self.blocks for row in block]
        padded = [
            [
                cell if isinstance(cell, Numeral) or not j else f"{cell}   "
                for j, cell in enumerate(row)
            ]
            for row in (header, *rows)
        ]
        ends = np.cumsum([len(block) for block in self.blocks])[:-1].tolist()
        super().__init__(padded, "l" + "r" * (len(header) - 1), True, rules=ends)
        self.page = min(max(self.page, self.width), _WIDEST)

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        def line(row: list[str]) -> str:
            cells = (c.latex if isinstance(c, Numeral) else as_latex_text(c.strip()) for c in row)
            return " & ".join(cells) + r" \\"

        # The space on the right of each column is for the stars.
        columns = "l" + r"c@{\hspace{2em}}" * (len(self.align) - 1)
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", line(self.rows[0])]
        for block in self.blocks:
            lines += [r"\midrule", *map(line, block)]
        table = "\n".join([*lines, r"\bottomrule", r"\end{tabular}"])
        return f"\\begin{{center}}\n{table}\n\\end{{center}}" if center else table

    def as_csv(self, **_: Any) -> str:
        frame = self.numbers
        names = [list(map(str, frame.index.names)), *map(list, frame.index)]
        cells = [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
        rows = [[*left, *right] for left, right in zip(names, cells, strict=True)]
        return as_csv_rows([["" if pd.isna(cell) else str(cell) for cell in row] for row in rows])


@dataclass(frozen=True, repr=False, eq=False)
class PaperTable(Printable):
    """A table for a paper, as `model_table` and `variable_table` make it.

    It prints as text and shows as HTML in a notebook. Names stay text in every format, whatever
    characters they hold.

    Attributes
    ----------
    notes : tuple of str
        What stands below the table.

    See Also
    --------
    panelxd.model_table, panelxd.variable_table

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt()
    >>> fit = pxd.panel_regression("lgdp ~ lcap", data, entity="country", time="year").fit()
    >>> table = pxd.model_table([fit], diagnostics=False)
    >>> table.as_latex().splitlines()[2]
    '\\\\toprule'
    """

    _header: list[str]
    _blocks: Sequence[list[list[str]]]
    _numbers: pd.DataFrame
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return the numbers behind the table, not rounded and without stars."""
        return self._numbers.copy()

    def summary(self) -> Summary:
        """Return the table as a statsmodels summary."""
        return PanelSummary([_PaperTable(self._header, self._blocks, self._numbers)], self.notes)

    def as_text(self) -> str:
        """Return the table as plain text."""
        return self.summary().as_text()

    def as_html(self) -> str:
        """Return the table as HTML."""
        return self.summary().as_html()

    def as_latex(self) -> str:
        """Return the table as LaTeX, which needs the package booktabs."""
        return self.summary().as_latex()

    def as_csv(self) -> str:
        """Return the numbers of `to_frame` as CSV, and the notes below them."""
        return self.summary().as_csv()
