"""A model's validated response, regressors and sample."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from ..exceptions import FormulaError, InsufficientDataError, PanelDataError
from ..numerics.arrays import BoolArray, FloatArray, long_copy
from .columns import LARGEST, numbers, overflows, refuse_infinite, term_name
from .dummies import Dummies, find_dummies
from .formulas.brackets import Brackets, split_brackets
from .formulas.expressions import Evaluator
from .formulas.memory import Memory
from .formulas.quoting import advising_quotes, warn_of_split_names
from .formulas.rounding import term_errors
from .formulas.scope import Scope
from .formulas.terms import (
    Recipe,
    Term,
    Values,
    complete_ranges,
    evaluate_factor,
    make_recipe,
    parse_formula,
    present,
)
from .frame import PanelFrame, read_frame
from .groupings import Grouping, absorbed_terms, read_grouping
from .index import PanelIndex
from .options import choose, listing
from .periods.calendars import Calendar
from .precision import rounding_errors
from .series import dropped_rows
from .stray_values import warn_of_codes


@dataclass(frozen=True, eq=False)
class Source:
    """Where a model's columns come from: a formula, or arrays gathered into a frame."""

    data: Any
    entity: Any
    time: Any
    response: str
    regressors: list[Term]
    text: str | None = None
    subset: Any = None
    brackets: Brackets = field(default_factory=lambda: Brackets(None))

    @classmethod
    def from_formula(cls, formula: str, data: Any, entity: Any, time: Any, subset: Any) -> Source:
        with advising_quotes(formula, getattr(data, "columns", ())):
            brackets = split_brackets(formula)
            left, right = parse_formula(brackets.plain)
            if len(left) != 1 or len(left[0]) != 1:
                raise FormulaError(
                    f"The formula needs one response, as in 'y ~ x', but is {formula!r}."
                )
        return cls(data, entity, time, left[0][0], right, formula, subset, brackets)


@dataclass(frozen=True, eq=False)
class Formula:
    """All that is needed to build the regressors for new rows, and none of the data."""

    text: str | None
    response: str
    recipe: Recipe
    memory: Memory
    scope: Scope
    #: Every entity and period in the data, under the names of their columns.
    entities: pd.Index
    periods: pd.Index
    #: The terms in brackets, whose instruments are the design's block ``"instruments"``.
    endogenous: tuple[str, ...] = ()
    #: The terms whose groups have absorbed effects, by name.
    absorbed: dict[str, Term] = field(default_factory=dict)
    calendar: Calendar | None = None


# A bootstrap refits many designs of one formula.
_TERM_ERRORS: WeakKeyDictionary[Formula, dict[str, tuple[float, float]]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class SideBlock:
    """A further right-hand side, built on every row of the data, NaN where missing."""

    names: list[str]
    values: FloatArray


@dataclass(frozen=True, eq=False)
class Design:
    """`y`, `x`, `weights` and `index` cover the rows of `panel` that `sample` marks."""

    formula: Formula
    panel: PanelFrame
    sample: BoolArray
    index: PanelIndex
    y: FloatArray
    x: FloatArray
    weights: FloatArray | None
    blocks: dict[str, SideBlock]
    #: The data's columns that the model reads.
    used: list[Any]
    notes: tuple[str, ...]
    #: The groups of each term in ``formula.absorbed``.
    groupings: dict[str, Grouping] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return self.formula.recipe.names

    @property
    def endogenous(self) -> list[int]:
        """The numbers of the columns that have instruments."""
        terms = self.formula.recipe.terms
        return [j for j, term in enumerate(terms) if term in self.formula.endogenous]

    @property
    def row_labels(self) -> pd.Index:
        return self.panel.row_labels if self.sample.all() else self.panel.row_labels[self.sample]

    @cached_property
    def constant(self) -> int | None:
        """The number of the first column that is a non-zero constant."""
        for j, column in enumerate(self.x.T):
            if column[0] != 0 and column[0] == column[-1] and (column == column[0]).all():
                return j
        return None

    @cached_property
    def dummies(self) -> Dummies:
        """The effects of units or periods that are among the regressors."""
        recipe = self.formula.recipe
        coded = np.array([term in recipe.levels for term in recipe.terms], bool)
        return find_dummies(self.x, self.index, coded)

    def rounding(self, by: str | None = None) -> FloatArray:
        """Give each regressor's variation in one row that single precision would explain.

        The result has a row for each ``"entity"`` or ``"time"``, or one for all.
        """
        codes = None if by is None else self.index.codes(by)
        size = 1 if by is None else len(self.index.labels(by))
        errors, formula = rounding_errors(self.x, codes, size), self.formula
        if formula not in _TERM_ERRORS:
            parts = formula.recipe, self.panel, self.used, formula.scope, formula.memory
            _TERM_ERRORS[formula] = term_errors(*parts)
        for j, name in enumerate(self.names):
            if name in _TERM_ERRORS[formula]:
                error, usual = _TERM_ERRORS[formula][name]
                level = np.full(size, usual)
                # A group of small values may have small errors too.
                if codes is not None:
                    level = np.bincount(codes, np.abs(self.x[:, j])) / np.bincount(codes)
                errors[:, j] = np.maximum(errors[:, j], 4 * error * np.minimum(level / usual, 1))
        return errors

    def without(self, columns: list[int]) -> Design:
        """Leave out some regressors, here and in the side blocks."""
        kept = sorted(set(range(len(self.names))) - set(columns))
        blocks, gone = {}, [self.names[j] for j in columns]
        for role, block in self.blocks.items():
            stays = [j for j, name in enumerate(block.names) if name not in gone]
            blocks[role] = SideBlock([block.names[j] for j in stays], block.values[:, stays])
        formula = replace(self.formula, recipe=self.formula.recipe.keep(kept))
        return replace(self, formula=formula, x=self.x.T[kept].T, blocks=blocks)

    def take(self, rows: BoolArray) -> Design:
        """Narrow the sample."""
        if rows.all():
            return self
        sample = self.sample.copy()
        sample[sample] = rows
        return replace(
            self,
            sample=sample,
            index=self.index.take(rows),
            y=self.y[rows],
            x=self.x.T[:, rows].T,
            weights=None if self.weights is None else self.weights[rows],
            groupings={name: groups.take(rows) for name, groups in self.groupings.items()},
        )

    def column(self, key: Any, role: str) -> pd.Series:
        """Read a column of the data, or an array for the data's rows or the sample's."""
        if np.ndim(key) == 1 and len(key) == len(self.y) != len(self.panel.frame):
            if isinstance(key, pd.Series) and key.index.is_unique:
                labelled = self.row_labels.isin(key.index).all()
                key = key.reindex(self.row_labels) if labelled else key
            return pd.Series(key).reset_index(drop=True)
        return self.panel.column(key, role)[self.sample]

    def variable(self, term: Any) -> FloatArray:
        """Evaluate a column or a formula term on the sample."""
        scope = Scope(self.formula.scope.stored)
        scope.values.update(self.formula.scope.values)
        return Evaluator(self.panel, scope, self.sample).variable(term)[self.sample]

    def slim(self) -> Design:
        """Keep only the data's columns that the model reads, and its identifiers."""
        frame = self.panel.frame
        wanted = [*self.used, self.formula.entities.name, self.formula.periods.name]
        panel = replace(self.panel, frame=frame.loc[:, frame.columns.isin(wanted)])
        return replace(self, panel=panel)


def read_design(
    source: Source,
    missing: str,
    weights: Any = None,
    sides: dict[str, list[Term]] | None = None,
    absorb: Any = None,
    lasting: bool = True,
) -> Design:
    """Evaluate a model's terms on every row, then keep the complete rows of the subset.

    A `lasting` design outlives the call, and so takes a copy of the data.
    """
    choose("missing", missing, ("drop", "raise"))
    sides = dict(sides or {})
    if instruments := source.brackets.instruments:
        sides["instruments"] = [*(term for term in source.regressors if not term), *instruments]
    panel = read_frame(source.data, source.entity, source.time)
    subset = panel.rows(source.subset)
    evaluator = Evaluator(panel, Scope(), subset, for_new_rows=True)
    terms = [term for side in (source.regressors, *sides.values()) for term in side]

    def evaluate() -> Values:
        values: Values = {source.response: evaluator.variable(source.response)}
        for code in (code for term in terms for code in term if code not in values):
            values[code] = evaluate_factor(evaluator, code)
        return values

    with advising_quotes(source.text, panel.names):
        values = evaluate()
    warn_of_split_names(source.text or "", panel.names, values)
    weight = None if weights is None else _read_weights(evaluator, weights, subset)
    ranges = complete_ranges(values)
    seen = {code: subset if code in ranges else present(value) for code, value in values.items()}
    absorbed = absorbed_terms(absorb, panel.names)
    groupings = {name: read_grouping(evaluator, term) for name, term in absorbed.items()}
    seen |= {f"absorb={name}": groups.codes >= 0 for name, groups in groupings.items()}
    if weight is not None:
        seen["weights"] = ~np.isnan(weight)
    sample = _complete_rows(panel, subset, seen, missing)
    lost = int(np.count_nonzero(subset) - np.count_nonzero(sample))
    notes = list(dropped_rows(lost + panel.n_unplaced))
    if weight is not None and (zeros := int((weight[sample] == 0).sum())):
        sample &= weight != 0
        notes.append(f"Dropped {zeros} row(s) with zero weight.")
    if any(number >= 0 for _, number in evaluator.memory) and not sample.all():
        evaluator.memory, evaluator.learn_from = {}, sample
        values, ranges = evaluate(), {}
    for code, value in values.items():
        if isinstance(value, np.ndarray) and overflows(np.asarray(ranges.get(code, value))):
            refuse_infinite(np.where(sample, value.T, 0).T, code, panel.index.describe_row)

    notes += evaluator.code_notes(values, sample, ranges)
    for code, rows in evaluator.filled.items():
        if code in values and (count := np.count_nonzero(rows & sample)):
            notes.append(
                f"Kept {count} row(s) in which {code} has a value but an input is missing."
            )

    index = panel.index.take(sample)
    index.require_panel()
    recipe = make_recipe(source.regressors, values, sample)
    blocks = {name: _side_block(side, values, sample) for name, side in sides.items()}
    formula = Formula(
        source.text,
        source.response,
        recipe,
        evaluator.memory,
        evaluator.scope,
        panel.index.entities,
        panel.index.axis.labels,
        tuple(":".join(term) for term in source.brackets.endogenous),
        absorbed,
        panel.index.axis.calendar,
    )
    y, x = np.asarray(values[source.response]), recipe.build(values, sample)
    y, copies = (long_copy(y) if len(y) == len(x) else y[sample]), {}
    if len(y) == len(sample):
        plain = [j for j, name in enumerate(recipe.names) if (name,) in source.regressors]
        copies = {recipe.names[j]: x[:, j] for j in plain} | {source.response: y}
    return Design(
        formula,
        panel.detached(copies) if lasting else panel,
        sample,
        index,
        y,
        x,
        None if weight is None else weight[sample],
        blocks,
        list(dict.fromkeys([source.response, *evaluator.used])),
        tuple(notes),
        {name: groups.take(sample) for name, groups in groupings.items()},
    )


def _side_block(terms: list[Term], values: Values, sample: BoolArray) -> SideBlock:
    """Code the terms beside any intercept, but leave its column out."""
    coding = make_recipe(terms, values, sample)
    first = int(() in terms)
    coding = replace(coding, names=coding.names[first:], blocks=coding.blocks[first:])
    built = coding.build(values, np.ones(len(sample), bool))
    if overflows(built):
        built[np.abs(built) > LARGEST] = np.nan
    return SideBlock(coding.names, built)


def _read_weights(evaluator: Evaluator, weights: Any, subset: BoolArray) -> FloatArray:
    if isinstance(weights, str):
        values = evaluator.variable(weights)
    else:
        values = numbers(evaluator.panel.column(weights, "weights"), term_name(weights))
    describe_row = evaluator.panel.index.describe_row
    refuse_infinite(np.where(subset, values, 0), "weights", describe_row)
    if (negative := np.flatnonzero(subset & (values < 0))).size:
        raise PanelDataError(
            f"Weights cannot be negative, but {term_name(weights)!r} is {values[negative[0]]} at "
            f"{describe_row(int(negative[0]))}."
        )
    warn_of_codes(values[subset], f"The weight {term_name(weights)!r}")
    return values


def _complete_rows(
    panel: PanelFrame, subset: BoolArray, seen: dict[str, BoolArray], missing: str
) -> BoolArray:
    sample = subset.copy()
    if missing == "raise" and panel.n_unplaced:
        raise PanelDataError(
            f"{panel.n_unplaced} row(s) have no entity or no time, and missing='raise'. "
            "Remove them, or pass missing='drop'."
        )
    for code, rows in seen.items():
        if missing == "raise" and (lacking := np.flatnonzero(subset & ~rows)).size:
            raise PanelDataError(
                f"{code!r} is missing in {len(lacking)} row(s), first at "
                f"{panel.index.describe_row(int(lacking[0]))}. Fill them, or pass missing='drop'."
            )
        sample &= rows
    if not subset.any():
        raise InsufficientDataError(
            "subset= selects no rows. Check its condition against the data."
        )
    if not sample.any():
        sparsest = sorted(seen, key=lambda code: int(seen[code][subset].sum()))
        counts = [f"{code!r} in {seen[code][subset].sum()}" for code in sparsest]
        axis = panel.index.axis
        if len(axis) > 1 and (panel.index.back(1) < 0).all():
            raise InsufficientDataError(
                f"No row is complete: there are values for {listing(counts)}. No unit has two "
                f"adjacent periods in {axis.labels.name!r}, whose step is {axis.step}, so there "
                "are no lags. Pass as time= a column that numbers the periods, such as the "
                "fiscal year."
            )
        raise InsufficientDataError(
            f"No row is complete: of {subset.sum()} rows there are values for {listing(counts)}. "
            f"A lag of k needs k + 1 periods; the panel has {len(axis)}, in steps of {axis.step} "
            f"in {axis.labels.name!r}."
        )
    return sample
