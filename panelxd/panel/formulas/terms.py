"""Right-hand sides: patsy decides the coding, and the columns are built here.

A `Recipe` holds plain data only, so that it can be saved and applied to new rows.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ...exceptions import FormulaError, PanelDataError
from ...numerics.arrays import BoolArray, FloatArray, IntArray, long_column
from ..columns import is_number, refuse_disguised
from ..numbering import factorize
from ..options import listing
from .expressions import Categories, Evaluator, is_missing

MAX_DUMMIES = 5000

#: A term is the product of some expressions; the intercept is the empty product.
Term = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Coded:
    """A categorical expression: a level number for each row, -1 where it is missing."""

    codes: IntArray
    levels: list[Any]
    contrast: Any = None
    keep_unused: bool = False

    def used_in(self, rows: BoolArray) -> list[Any]:
        if self.keep_unused:
            return self.levels
        used = np.bincount(self.codes[rows], minlength=len(self.levels)) > 0
        return list(itertools.compress(self.levels, used))

    def recode(self, levels: list[Any]) -> IntArray:
        """Number the rows by `levels`; -1 for any other value."""
        number = {level: i for i, level in enumerate(levels)}
        return np.array([*(number.get(level, -1) for level in self.levels), -1])[self.codes]


Values = dict[str, "FloatArray | Coded"]


def parse_formula(formula: Any) -> tuple[list[Term], list[Term]]:
    """Split a formula, or a right-hand side alone, into its left and right terms."""
    if not isinstance(formula, str):
        raise FormulaError(f"A formula is text, such as 'y ~ x', not a {type(formula).__name__}.")
    left, right = _parsed(formula)
    return list(left), list(right)


@lru_cache(maxsize=256)
def _parsed(formula: str) -> tuple[tuple[Term, ...], ...]:
    try:
        parsed = patsy.ModelDesc.from_formula(formula)
    except Exception as error:  # patsy lets the tokenizer's own errors through
        raise FormulaError(f"Cannot parse the formula {formula!r}: {error}") from None
    return tuple(
        tuple(tuple(factor.code for factor in term.factors) for term in side)
        for side in (parsed.lhs_termlist, parsed.rhs_termlist)
    )


def evaluate_factor(evaluator: Evaluator, code: str) -> FloatArray | Coded:
    """Evaluate an expression on every row, as numbers or as categories."""
    value = evaluator.evaluate(code)
    if isinstance(value, np.ndarray):
        return value
    if isinstance(value, Categories):
        return _coded(value, code)
    if code in evaluator.boolean:
        return Coded(np.nan_to_num(value.to_numpy(dtype=float), nan=-1).astype(int), [False, True])
    if is_number(value):
        return value.to_numpy(dtype=float)
    refuse_disguised(value, code)
    return _coded(Categories(value), code)


def _coded(value: Categories, code: str) -> Coded:
    column = value.values
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, labels = column.cat.codes.to_numpy(dtype=int), column.cat.categories
    else:
        codes, labels = factorize(column)
    levels = [int(v) if isinstance(v, float) and v.is_integer() else v for v in labels.tolist()]
    coded = Coded(codes, levels, value.contrast)
    if value.levels is None:
        return coded
    asked = list(value.levels)
    if others := [level for level in coded.used_in(codes >= 0) if level not in asked]:
        raise PanelDataError(
            f"{code!r} has values that are not among its levels: {listing(others)}."
        )
    return Coded(coded.recode(asked), asked, value.contrast, keep_unused=True)


def present(value: FloatArray | Coded) -> BoolArray:
    """Mark the rows in which an expression has a value."""
    if isinstance(value, Coded):
        return value.codes >= 0
    return ~is_missing(value)


def complete_ranges(values: Values) -> dict[str, tuple[float, float]]:
    """Find the numeric expressions that no row lacks, with their `extremes`, in one look."""
    ranges = {}
    for code, value in values.items():
        if isinstance(value, np.ndarray) and not np.isnan(low := value.min(initial=0)):
            ranges[code] = float(low), float(value.max(initial=0))
    return ranges


@dataclass(frozen=True, eq=False)
class Recipe:
    """How to build a design matrix from evaluated expressions."""

    names: list[str]
    #: The name of the term that each column belongs to.
    terms: list[str]
    #: For each run of columns: its expressions, each with a contrast matrix if categorical.
    blocks: list[list[tuple[str, FloatArray | None]]]
    levels: dict[str, list[Any]]
    #: The names of all the columns that `blocks` make, if some are left out.
    made: list[str] | None = None
    #: The number of columns of each numeric expression.
    widths: dict[str, int] = field(default_factory=dict)

    @property
    def codes(self) -> list[str]:
        return list(dict.fromkeys(code for block in self.blocks for code, _ in block))

    def build(self, values: Values, rows: BoolArray) -> FloatArray:
        """Build the columns, each contiguous, on some rows. Missing inputs give NaN."""
        take = slice(None) if rows.all() else np.flatnonzero(rows)
        shape = int(np.count_nonzero(rows)), len(self.made or self.names)
        matrix = long_column(math.prod(shape)).reshape(shape, order="F")
        columns = iter(matrix.T)
        for block in self.blocks:
            parts = [self._part(values[code], code, contrast, take) for code, contrast in block]
            # As in patsy's names, the first expression varies fastest.
            for choice in itertools.product(*(range(table.shape[1]) for table, _ in parts[::-1])):
                column = next(columns)
                factors = (
                    t[:, j][picks] for (t, picks), j in zip(parts, choice[::-1], strict=True)
                )
                column[:] = next(factors, 1.0)
                for factor in factors:
                    column *= factor
        return matrix if self.made is None else matrix.T[np.isin(self.made, self.names)].T

    def keep(self, columns: list[int]) -> Recipe:
        """Leave out the other columns."""
        names, terms = ([labels[j] for j in columns] for labels in (self.names, self.terms))
        return replace(self, names=names, terms=terms, made=self.made or self.names)

    def _part(
        self, value: FloatArray | Coded, code: str, contrast: FloatArray | None, take: Any
    ) -> tuple[FloatArray, Any]:
        """Return a table and the row of it that each data row takes."""
        if isinstance(value, Coded) and contrast is not None:
            table = np.vstack([contrast, np.full(contrast.shape[1], np.nan)])
            return table, value.recode(self.levels[code])[take]
        if isinstance(value, Coded) or contrast is not None:
            kind = "numeric" if contrast is None else "categorical"
            raise PanelDataError(f"{code!r} was {kind} when the model was fitted, and is not now.")
        table = value[:, None] if value.ndim == 1 else value
        if table.shape[1] != self.widths.get(code, table.shape[1]):
            raise PanelDataError(
                f"{code!r} gave {self.widths[code]} column(s) when the model was fitted, and gives "
                f"{table.shape[1]} now. For dummies use C(), which remembers its levels."
            )
        return table, take


def make_recipe(terms: list[Term], values: Values, rows: BoolArray) -> Recipe:
    """Let patsy code the terms, given the levels that occur in `rows`."""
    used = {code: values[code] for term in terms for code in term}
    levels = {code: v.used_in(rows) for code, v in used.items() if isinstance(v, Coded)}
    _refuse_many_dummies(terms, levels)
    for code, kept in levels.items():
        _refuse_lost_reference(code, used[code], kept)
    widths = {c: math.prod(v.shape[1:]) for c, v in used.items() if not isinstance(v, Coded)}
    flat = all(isinstance(v, np.ndarray) and v.ndim == 1 for v in used.values())
    if flat and all(len(term) < 2 for term in terms):
        # Plain columns need no coding. As in patsy, the intercept comes first.
        ordered = sorted(dict.fromkeys(terms), key=len)
        names = [term[0] if term else "Intercept" for term in ordered]
        plain = [[(code, None) for code in term] for term in ordered]
        return Recipe(names, names.copy(), plain, {}, widths=widths)  # type: ignore[arg-type]
    example = {
        code: patsy.builtins.C(np.array([None], object), v.contrast, levels[code])
        if isinstance(v, Coded)
        else np.zeros((1, *v.shape[1:]))
        for code, v in used.items()
    }
    described = [patsy.Term([patsy.LookupFactor(code) for code in term]) for term in terms]
    try:
        info = patsy.design_matrix_builders([described], lambda: iter([example]), 0)[0]
    except (patsy.PatsyError, ValueError, AttributeError) as error:  # from a malformed contrast
        raise FormulaError(f"Cannot code the categorical terms: {error}") from None
    blocks, owners = [], []
    for term, subterms in info.term_codings.items():
        for subterm in subterms:
            contrasts = {factor: c.matrix for factor, c in subterm.contrast_matrices.items()}
            blocks.append([(factor.name(), contrasts.get(factor)) for factor in subterm.factors])
            owners += [term.name()] * subterm.num_columns
    return Recipe(list(info.column_names), owners, blocks, levels, widths=widths)


def _refuse_lost_reference(code: str, value: Any, kept: list[Any]) -> None:
    """patsy takes a number that is not a level for a position, and so would pick another level."""
    reference = getattr(value.contrast, "reference", getattr(value.contrast, "omit", None))
    if reference is not None and reference in value.levels and reference not in kept:
        raise FormulaError(
            f"The reference level {reference!r} of {code!r} is in no row that the model uses; a "
            f"lag, a missing value or subset= has removed it. Choose among {listing(kept, 8)}."
        )


def _refuse_many_dummies(terms: list[Term], levels: dict[str, list[Any]]) -> None:
    counts = {
        term: math.prod(len(levels[code]) for code in term if code in levels) - 1 for term in terms
    }
    if sum(counts.values()) > MAX_DUMMIES:
        largest = max(counts, key=counts.__getitem__)
        raise FormulaError(
            f"The formula would make about {sum(counts.values()):,} dummies, most of them from "
            f"{':'.join(largest)!r}; the limit is {MAX_DUMMIES:,}. Absorb units or periods with "
            "effects='entity', 'time' or 'twoway', or use fewer categories."
        )
