"""The groups of rows whose effects ``absorb=`` takes out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import FormulaError, OptionError, PanelDataError
from ..numerics.arrays import BoolArray, IntArray
from .formulas.expressions import Categories, Evaluator
from .formulas.terms import Term, parse_formula
from .numbering import factorize


@dataclass(frozen=True, eq=False)
class Grouping:
    """A group number for each row, -1 where it is missing, and the label of each group."""

    codes: IntArray
    labels: pd.Index

    def take(self, rows: BoolArray) -> Grouping:
        """Keep some rows, none of them missing, and the groups that they use."""
        codes = self.codes if rows.all() else self.codes[rows]
        used = np.bincount(codes, minlength=len(self.labels)) > 0
        if used.all():
            return Grouping(codes, self.labels)
        return Grouping((np.cumsum(used) - 1)[codes], self.labels[used])


def absorbed_terms(absorb: Any, columns: Sequence[Any]) -> dict[str, Term]:
    """Read ``absorb``, a right-hand side or a list of them, and name each term."""
    parts = [] if absorb is None else [absorb] if isinstance(absorb, str) else absorb
    if not isinstance(parts, list | tuple) or not all(isinstance(part, str) for part in parts):
        raise OptionError(
            f"absorb names columns of the data, as in 'state + industry:year', and cannot be a "
            f"{type(absorb).__name__} of values. Add them to the data as a column."
        )
    terms: list[Term] = []
    for part in parts:
        left, right = ([], [(part,)]) if part in columns else parse_formula(part)
        if left or not any(right):
            raise FormulaError(f"absorb={part!r} must list groups, as in 'state + industry:year'.")
        terms += filter(None, right)
    # The names of the panel's own two dimensions are taken.
    names = [":".join(term) for term in terms]
    names = [f"C({name})" if name in ("entity", "time") else name for name in names]
    return dict(zip(names, terms, strict=True))


def read_grouping(evaluator: Evaluator, term: Term) -> Grouping:
    """Number each combination of the values of a term's expressions that occurs."""
    codes, levels = _categories(evaluator, term[0])
    if len(term) == 1:
        return Grouping(codes, levels)
    all_levels = [levels]
    tables: list[IntArray] = [np.arange(len(levels))]
    for code in term[1:]:
        more, levels = _categories(evaluator, code)
        keys = np.where((codes >= 0) & (more >= 0), codes.astype(np.int64) * len(levels) + more, -1)
        codes, found = _renumbered(keys, len(tables[0]) * len(levels))
        tables = [*(table[found // len(levels)] for table in tables), found % len(levels)]
        all_levels.append(levels)
    return Grouping(codes, pd.MultiIndex(all_levels, tables, names=list(term)))


def _renumbered(keys: IntArray, size: int) -> tuple[IntArray, IntArray]:
    """Number the distinct keys below `size` in order, and keep -1."""
    if size <= 4 * len(keys):
        used = np.zeros(size + 1, bool)
        used[keys] = True
        return np.r_[np.cumsum(used[:-1]) - 1, -1][keys], np.flatnonzero(used[:-1])
    codes, found = pd.factorize(keys, sort=True)
    return (codes - 1, found[1:]) if found[0] < 0 else (codes, found)


def _categories(evaluator: Evaluator, code: str) -> tuple[IntArray, pd.Index]:
    value = evaluator.evaluate(code)
    column = value.values if isinstance(value, Categories) else value
    if not isinstance(column, pd.Series):
        raise FormulaError(f"absorb takes categories, but {code!r} is several columns of numbers.")
    codes, levels = factorize(column)
    if column is value and levels.dtype.kind == "f" and (np.asarray(levels) % 1 != 0).any():
        raise PanelDataError(
            f"absorb gives an effect to each value of {code!r}, which looks like a measurement. To "
            f"give it a slope, put it in the formula; if it does name groups, write C({code})."
        )
    return codes, levels.rename(code)


def row_groups(evaluator: Evaluator, term: Term) -> pd.Index:
    """Label the group of each row of the evaluator's frame, with NaN where it has none."""
    found = read_grouping(evaluator, term)
    codes = np.full(len(evaluator.panel.known), -1)
    codes[evaluator.panel.known] = found.codes
    labels = found.labels.to_flat_index().to_numpy(object)
    return pd.Index(np.append(labels, np.nan)[codes], tupleize_cols=False)
