"""Recognising lags and differences among a model's columns.

Every column is read as a linear form in the lags of some variables: from its text as far as that
goes, and then from its values, for what the user made beforehand.
"""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..exceptions import PanelError, quiet
from ..numerics.arrays import BoolArray, FloatArray
from .columns import LARGEST
from .design import Design, Formula
from .formulas.expressions import calls
from .index import PanelIndex
from .lags.forms import Form, change, lags_in, order, part, plain, total, variables
from .lags.from_text import TextReader
from .lags.from_values import Columns, Relations
from .lags.nearly import nearly_lagged
from .series import PanelSeries, from_rows

_STUDIED_ROWS, _MOST_OUTSIDE = 1500, 60


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A model's response and columns as linear forms."""

    #: The variable that the model explains: y for the response ``diff(y)``.
    variable: str
    response: Form
    columns: list[Form]
    #: The columns that hold the past of `variable`, but not as a linear form: ``lag(y):x``.
    tangled: tuple[int, ...] = ()
    #: Other columns that are one and the same in a steady state, though no form shows it.
    alike: tuple[int, ...] = ()
    #: Variables of which one holds the past of `variable`; the forms are a guess at which.
    ambiguous: tuple[str, ...] = ()
    #: From `read_closely` alone: the columns that are nearly the past of `variable`, as a rounded
    #: lag is, and those that are dummies for units or periods.
    inexact: tuple[int, ...] = ()
    effects: tuple[int, ...] = ()

    @property
    def now(self) -> int:
        """The lag at which the response holds `variable`; -1 for ``lag(y, -1)``."""
        return min(lags_in(self.response, self.variable), default=0)

    @property
    def own_lags(self) -> list[int]:
        """The numbers of the columns that hold `variable` at any other date."""
        dates = [set(lags_in(form, self.variable)) - {self.now} for form in self.columns]
        return [j for j, others in enumerate(dates) if others or j in self.tangled]

    def weights(self) -> FloatArray:
        """Tabulate the weights on lags 0, 1, ... of `variable`, for the response and each column.

        To rebuild the data, let d be the change made to `variable`, zero outside the sample. The
        response then moves by ``sum(weights[0, l] * d[t - l])``, and column j likewise by row
        j + 1. That leaves out the `tangled` columns, and any leads.
        """
        forms, now = [self.response, *self.columns], self.now
        last = max((lag for form in forms for lag in lags_in(form, self.variable)), default=now)
        keys = [(self.variable, lag) for lag in range(now, last + 1)]
        return np.array([[form.get(key, 0.0) for key in keys] for form in forms])

    def stored(self) -> dict[str, Any]:
        """Return plain values, from which ``Dynamics(**values)`` is this again."""
        return dict(vars(self))


class Shape(NamedTuple):
    """A column as some lag of the `order`-th difference of `base`; -1 is its cumulated sum."""

    base: str
    order: int
    lagged: bool


# A bootstrap changes a design's values, but neither its formula nor what that means.
_READ: WeakKeyDictionary[Formula, dict[str | None, Dynamics]] = WeakKeyDictionary()


def read_dynamics(design: Design, block: str | None = None) -> Dynamics:
    """Read a design. The columns of a side `block`, such as ``"csa"``, follow the regressors."""
    read = _READ.setdefault(design.formula, {})
    if block not in read:
        read[block] = _read(design, block)[0]
    return read[block]


def read_closely(design: Design) -> Dynamics:
    """Read a design for its long run, which a lag that is missed would change altogether.

    It also looks, on some of the units, for gaps with the data's other columns and inexact lags.
    """
    few = design.take(design.index.entity % (len(design.y) // _STUDIED_ROWS + 1) == 0)
    found, (_, relations) = read_dynamics(design), _read(few, None)
    held, doubtful = relations.gaps(_outside(few, {*relations.known, *design.used}))
    if held:
        found = _read(design, None, _outside(design, set(design.panel.names), held))[0]
    current = {name for form in found.columns for name, lag in form if not lag}
    tried = [
        j
        for j, form in enumerate(found.columns)
        if j not in found.own_lags
        and not any(lag and name in current for name, lag in form)
        and np.ptp(few.x[:, j]) > 0
        and not _is_dummy(few.x[:, [j]])[0]
    ]
    inexact = compress(tried, nearly_lagged(few.y, few.x.T[tried], few.index) if tried else [])
    return replace(
        found,
        ambiguous=found.ambiguous or tuple(doubtful),
        inexact=tuple(inexact),
        effects=tuple(design.dummies.numbers),
    )


def _outside(design: Design, skipped: set[Any], wanted: Sequence[str] = ()) -> Columns:
    """Read the data's other columns of numbers and their logs, or just those that are `wanted`."""
    frame, found = design.panel.frame, {}
    rows = np.flatnonzero(design.panel.known)[design.sample]
    numeric = [j for j, dtype in enumerate(frame.dtypes) if dtype.kind in "iuf"]
    for j in numeric[:_MOST_OUTSIDE]:
        name, log = str(frame.columns[j]), f"np.log({frame.columns[j]})"
        if name in wanted or log in wanted or name not in skipped:
            values = frame.iloc[rows, j].to_numpy(dtype=float, na_value=np.nan)
            values = np.where(np.abs(values) < LARGEST, values, np.nan)
            found[name] = values
            if log in wanted or not (values <= 0).any():
                found[log] = np.log(np.where(values > 0, values, np.nan))
    names = wanted or sorted(found, key=lambda name: name.startswith("np.log("))
    return {name: found[name] for name in names if wanted or name not in skipped}


def _factors(formula: Formula) -> dict[str, list[str]]:
    """List the expressions of each column that is a product, a dummy or one of a set."""
    recipe = formula.recipe
    codes = {":".join(c for c, _ in block): [c for c, _ in block] for block in recipe.blocks}
    found = {n: codes.get(term, []) for n, term in zip(recipe.names, recipe.terms, strict=True)}
    return {name: parts for name, parts in found.items() if parts != [name]}


def _read(
    design: Design, block: str | None, outside: Columns | None = None
) -> tuple[Dynamics, Relations]:
    formula, factors = design.formula, _factors(design.formula)
    reader = TextReader({*design.panel.names, *factors}, formula.scope.values)
    names, values = [formula.response, *design.names], [design.y, *design.x.T]
    if block is not None:
        names += design.blocks[block].names
        values += list(design.blocks[block].values[design.sample].T)
    categorical = set(formula.recipe.levels)
    dummies = {name for name, codes in factors.items() if set(codes) <= categorical}
    if any(calls(code, ("lag",)) for code in categorical):
        dummies = set()

    def relate(forms: list[Form]) -> Relations:
        columns: Columns = {}
        for name in (name for name in variables(*forms) if name not in dummies):
            if plain(name) in forms:
                columns[name] = values[forms.index(plain(name))]
            else:
                with contextlib.suppress(PanelError), quiet():
                    columns[name] = design.variable(name)
        more = {name: c for name, c in (outside or {}).items() if name not in columns}
        return Relations(forms, _explained(forms), columns | more, design.index, list(more))

    forms, expanded = reader.forms(names), reader.forms(names, expand=True)
    # A sum can stay one variable only if no part of it is the response's past, made beforehand.
    parts = set(variables(*(form for form in expanded if len(form) > 1))) - set(variables(*forms))
    relations = relate(expanded) if parts else None
    if relations is not None and parts & (relations.holders.keys() - {_explained(expanded)}):
        forms = expanded
    else:
        relations = relate(forms)
    written = _explained(forms)
    found = _finished(relations.forms, relations.variable, reader, factors, written, relations)
    return found, relations


def _explained(forms: list[Form]) -> str:
    """Choose the first of the response's latest variables that no regressor has at that date."""
    latest = min(lag for _, lag in forms[0])
    keys = [key for key in forms[0] if key[1] == latest]
    return min(keys, key=lambda key: any(key in form for form in forms[1:]))[0]


def _finished(
    forms: list[Form],
    variable: str,
    reader: TextReader,
    factors: dict[str, list[str]],
    written: str,
    relations: Relations | None = None,
) -> Dynamics:
    """Look inside the variables that no form explains. `written` is the response's, as typed."""
    # Each name that holds the response's variable, with the latest lag that it holds.
    holders = {name: 0 for name, _ in reader.mentions(written)[:1]}
    if relations is not None:
        holders |= relations.holders | dict(relations.unit_by_unit())
    delays, steady = {}, {}
    for name in variables(*forms[1:]):
        codes = factors.get(name, [name])
        inside = [(name, False), *(item for code in codes for item in reader.mentions(code))]
        if name != variable and (held := [holders[n] + past for n, past in inside if n in holders]):
            delays[name] = max(held)
        if len(codes) > 1 or any(past for _, past in inside):
            text = name
            for code in codes:
                text = text.replace(code, reader.without_lags(code))
            steady[name] = sorted(text.split(":"))
    response, *columns = forms
    twice = {name for name, text in steady.items() if list(steady.values()).count(text) > 1}
    tangled = [any(n in delays and delays[n] + lag > 0 for n, lag in form) for form in columns]
    alike = [bool(twice.intersection(variables(form))) for form in columns]
    first, second = (tuple(np.flatnonzero(marks).tolist()) for marks in (tangled, alike))
    ambiguous = () if relations is None else tuple(relations.ambiguous)
    return Dynamics(variable, response, columns, first, second, ambiguous)


def from_shapes(formula: Formula, described: Sequence[tuple[str, int, bool]]) -> Dynamics:
    """Read a model of which only the shapes were saved, the response's first."""
    factors = _factors(formula)
    summed = {base: f"level of {base}" for base, times, _ in described if times < 0}
    reader = TextReader({*factors, *summed.values()}, {})
    forms = reader.forms([summed.get(base, base) for base, _, _ in described])
    for j, (base, times, lagged) in enumerate(described):
        for _ in range(times + (base in summed)):
            forms[j] = change(forms[j])
        forms[j] = total([(1, int(lagged and j > 0), forms[j])])
    variable = _explained(forms)
    return _finished(forms, variable, reader, factors, variable)


def lagged_responses(y: FloatArray, x: FloatArray, index: PanelIndex) -> BoolArray:
    """Mark the columns of `x` whose values hold the past of `y`."""
    # A dummy can be a lag only of another dummy, and trying hundreds of them is slow.
    tried = np.flatnonzero(_is_dummy(y[:, None]) | ~_is_dummy(x))
    columns = {str(j): column for j, column in enumerate([y, *x.T[tried]])}
    relations = Relations([plain(name) for name in columns], "0", columns, index)
    response, *forms = relations.forms
    own = tried[Dynamics(relations.variable, response, forms).own_lags]
    return np.isin(np.arange(x.shape[1]), own)


def _is_dummy(x: FloatArray) -> BoolArray:
    return np.asarray(((x == x.min(axis=0)) | (x == x.max(axis=0))).all(axis=0))


def shapes(design: Design) -> tuple[Shape, list[Shape]]:
    """Describe the response and each regressor by one variable.

    A column of several variables goes by the response's, if the others have columns of their own.
    """
    found = read_dynamics(design)
    forms, names = [found.response, *found.columns], [design.formula.response, *design.names]
    alone = {held[0] for form in forms if len(held := variables(form)) == 1} | {found.variable}

    def shape(j: int) -> Shape:
        held = variables(forms[j])
        if found.variable in held and (j == 0 or alone.issuperset(held)):
            own = part(forms[j], found.variable)
            return Shape(found.variable, order(own), min(lags_in(own, found.variable)) != found.now)
        lagged = j - 1 in found.tangled or all(lag for _, lag in forms[j])
        return (
            Shape(held[0], order(forms[j]), lagged)
            if len(held) == 1
            else Shape(names[j], 0, lagged)
        )

    return shape(0), [shape(j) for j in range(1, len(forms))]


def own_lags(design: Design) -> list[int]:
    """Number the regressors that hold the response's own past."""
    return read_dynamics(design).own_lags


def is_dynamic(design: Design) -> bool:
    return bool(own_lags(design))


def variables_of(design: Design, columns: Sequence[int]) -> list[PanelSeries]:
    """Return the response and some regressors, but for dummies and lags of those listed."""
    response, shape = shapes(design)
    found = {response[:2]: from_rows(design.y, design.index, design.formula.response)}
    for j in sorted(columns, key=lambda j: shape[j].lagged):
        column = design.x[:, j]
        if shape[j][:2] not in found and not np.isin(column, [column.min(), column.max()]).all():
            found[shape[j][:2]] = from_rows(column, design.index, design.names[j])
    return list(found.values())
