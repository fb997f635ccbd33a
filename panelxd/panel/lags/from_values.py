"""Finding, from their values, the variables that were made beforehand from lags of others.

The change in each variable is regressed on the levels and lagged changes of the rest. An exact fit
on a few units is a candidate, and it is then confirmed on all the rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import FloatArray, IntArray
from ...numerics.lstsq import independent_columns, triangle
from ..index import PanelIndex
from .forms import Form, change, lags_in, level, order, part, plain, substitute, total, variables

#: Lags up to 12 are found, where the units are twice as long.
_DEPTH = 13
_PROBED_ROWS = 600
_MOST_COLUMNS = 120
# Of a variable's changes: loose enough for single precision, in which Stata makes columns.
_TOLERANCE = 1e-3

Columns = dict[str, FloatArray]


class _Relation(NamedTuple):
    """A variable, differenced so many `times`, equals `form`."""

    times: int
    form: Form


class _Probe:
    """Some variables on a few rows, and the row of each of their lags: -1 at and after a gap."""

    def __init__(self, columns: Columns, earlier: IntArray, units: IntArray) -> None:
        self.columns, self._earlier, self.units = columns, earlier, units
        self._reach = (earlier >= 0).sum(axis=1).tolist()
        self._changes: dict[tuple[str, int], FloatArray] = {}

    @classmethod
    def of(cls, columns: Columns, index: PanelIndex) -> _Probe:
        """Take units at even intervals, so that they have about `_PROBED_ROWS` rows."""
        step = len(index) // _PROBED_ROWS + 1
        chosen = np.zeros(index.n_entities, bool)
        chosen[::step] = True
        rows = np.flatnonzero(chosen[index.entity])
        units = index.entity[rows] // step
        few = PanelIndex(units, index.time[rows], index.entities[::step], index.axis)
        back, found = np.concatenate([few.back(1), [-1]]), [np.arange(len(rows))]
        for _ in range(_DEPTH):
            found.append(back[found[-1]])
        return cls({name: c[rows] for name, c in columns.items()}, np.array(found), units)

    def of_unit(self, unit: int) -> _Probe:
        rows = self.units == unit
        return _Probe(self.columns, self._earlier[:, rows], self.units[rows])

    def depths(self) -> list[int]:
        """Go as far back as half the rows allow, and in short panels as far as a few do."""
        half = sum(count >= max(self._reach[1] / 2, 3) for count in self._reach[1:])
        few = sum(count >= 8 for count in self._reach[1:6])
        return [half] * (half > 0) + list(range(half + 1, few + 1))

    def _terms(self, name: str, depth: int) -> FloatArray:
        """Return a variable's changes at each lag and then its level, (depth + 1, rows)."""
        if (name, depth) not in self._changes:
            reaching = (self._earlier[depth] >= 0).nonzero()[0][-_PROBED_ROWS:]
            lags = self.columns[name].take(self._earlier[: depth + 1].take(reaching, axis=1))
            terms = np.concatenate([lags[:-1] - lags[1:], lags[:1]])
            self._changes[name, depth] = np.where(np.isfinite(terms), terms, 0.0)
        return self._changes[name, depth]

    def _candidates(
        self, name: str, others: list[str], depth: int
    ) -> tuple[list[str], FloatArray, float, dict[int, FloatArray]]:
        """Return the `others` that there are rows for, their terms, the size of rounding error,
        and those of the variable's differences that the terms fit to within it.
        """
        own = self._terms(name, depth)
        others = others[: max(min(own.shape[1] // 2, _MOST_COLUMNS) // (depth + 1), 1)]
        terms = np.concatenate([self._terms(other, depth) for other in others], axis=1)
        terms, noise = terms.reshape(-1, own.shape[1]), _TOLERANCE * float(own[0] @ own[0]) ** 0.5
        # Two periods show no lagged change, but they do show a lagged level.
        targets = {1: own[0]} | ({0: own[1]} if depth == 1 else {2: own[0] - own[1]})
        exact = _errors(np.array(list(targets.values())), terms) < noise
        return others, terms, noise, dict(compress(targets.items(), exact))

    def rules_out(self, name: str, others: list[str], depth: int) -> bool:
        """Tell whether no relation can hold at this depth or at a smaller one."""
        tried, _, noise, targets = self._candidates(name, others, depth)
        return tried == others and noise > 0 and not targets

    def explain(self, name: str, others: list[str], depth: int) -> _Relation | None:
        """Write a variable's change exactly by lags of `others`, the first ones preferred."""
        others, terms, noise, targets = self._candidates(name, others, depth)
        for times, target in targets.items():
            if (weights := _few_weights(target, terms, noise)) is not None:
                form = total(
                    (w, 0, plain(other)) if lag == depth else (w, lag, change(plain(other)))
                    for lag, row in enumerate(weights.reshape(depth + 1, -1).tolist())
                    for w, other in zip(row, others, strict=True)
                )
                while times and (below := level(form)):
                    times, form = times - 1, below
                return _Relation(times, form)
        return None

    def is_deterministic(self, name: str, depth: int) -> bool:
        """Tell whether a variable follows from its own past, as trends and seasons do."""
        own = self._terms(name, depth)
        return depth > 1 and bool(_errors(own[:1], own[1:-1])[0] < 1e-5 * np.linalg.norm(own[0]))


@dataclass(frozen=True, eq=False)
class _Rows:
    """Some variables on all the rows."""

    columns: Columns
    index: PanelIndex

    def confirms(self, name: str, found: _Relation) -> bool:
        """Check a relation on every row. Each unit may add a constant of its own."""
        left = plain(name)
        for _ in range(found.times):
            left = change(left)
        gap = total([(1, 0, left), (-1, 0, found.form)])
        errors = self._values(gap if found.times else change(gap))
        errors = errors if len(errors) else self._values(gap)
        changes = self._values(change(plain(name)))
        return bool(len(errors) and np.mean(errors**2) <= _TOLERANCE**2 * np.mean(changes**2))

    def _values(self, form: Form) -> FloatArray:
        """Evaluate a form on the rows that have all its lags."""
        back = {lag: self.index.back(lag) for lag in {lag for _, lag in form}}
        parts = [w * np.r_[self.columns[v], np.nan][back[lag]] for (v, lag), w in form.items()]
        column = np.sum(parts, axis=0)
        return column[np.isfinite(column)]


def _scaled(terms: FloatArray) -> tuple[FloatArray, FloatArray]:
    sizes = np.sqrt(np.einsum("jl,jl->j", terms, terms))
    return terms / np.where(sizes > 0, sizes, 1)[:, None], sizes


def _errors(targets: FloatArray, terms: FloatArray) -> FloatArray:
    """Measure, quickly and roughly, what the rows of `terms` leave of each target."""
    x = _scaled(terms)[0]
    gram = x @ x.T
    gram.flat[:: len(x) + 1] += 1e-11
    left = targets - np.linalg.solve(gram, x @ targets.T).T @ x
    return np.sqrt(np.einsum("jl,jl->j", left, left))


def _few_weights(target: FloatArray, terms: FloatArray, noise: float) -> FloatArray | None:
    """Weight a few of the rows of `terms` so that they give `target`, if that can be done."""
    x, sizes = _scaled(terms)
    used = independent_columns(triangle(list(x)), np.full(len(x), _TOLERANCE))
    for _ in range(2):
        weights = np.zeros(len(x))
        weights[used] = np.linalg.lstsq(x[used].T, target, rcond=None)[0]
        used &= np.abs(weights) > noise
    error = np.linalg.norm(target - (weights * used) @ x)
    # As many terms as there are distinct rows fit anything.
    if error > noise or not used.any() or np.unique(x[used], axis=1).shape[1] <= used.sum():
        return None
    weights = np.divide(weights, sizes, out=np.zeros(len(x)), where=used)
    simple = np.array([float(f"{weight:.3g}") for weight in weights])
    return (
        simple if np.linalg.norm(target - simple @ terms) <= 2 * error + 1e-9 * noise else weights
    )


class Relations:
    """Rewrites `forms`, of which the response's is the first, in as few variables as possible.

    The columns named in `outside` are in no form, but may explain those that are.
    """

    def __init__(
        self,
        forms: list[Form],
        variable: str,
        columns: Columns,
        index: PanelIndex,
        outside: Sequence[str] = (),
    ):
        self.forms, self._response, self._outside = forms, variable, outside
        self._all, self._probe = _Rows(columns, index), _Probe.of(columns, index)
        #: Each original variable in terms of those that remain.
        self.known = {name: plain(name) for name in columns}
        #: Variables of which one holds the response's past, but their values do not say which.
        self.ambiguous: list[str] = []
        self._free = [name for name in columns if name != variable and name not in outside]
        self._lagged = {name for form in forms for name, lag in form if lag}
        suspects = self._free if variable in columns else []
        while found := {name: f for name in suspects[::-1] if (f := self._relation(name))}:
            useful = [name for name in found if not self._is_collinearity(name, found[name])]
            if not useful:
                break
            name = min(useful, key=lambda name: self._drawbacks(name, found[name]))
            if rivals := self._rivals(name, found[name]):
                self.ambiguous += [name, *rivals]
            self._eliminate(name, found[name])
            suspects = [other for other in self._free if other in found]
        self._in_units_of_levels()

    @property
    def variable(self) -> str:
        """The variable that the response measures."""
        return variables(self.known.get(self._response, plain(self._response)))[0]

    @property
    def holders(self) -> dict[str, int]:
        """The original variables that hold `variable`, each with the latest lag that it holds."""
        lags = {name: lags_in(form, self.variable) for name, form in self.known.items()}
        return {name: min(held) for name, held in lags.items() if held}

    def _others(self, name: str) -> list[str]:
        place = self._free.index(name)
        nearest = sorted(range(len(self._free)), key=lambda j: abs(j - place))
        return [self._response, *(self._free[j] for j in nearest[1:]), *self._outside]

    def _relation(self, name: str) -> _Relation | None:
        depths = self._probe.depths()
        if len(depths) > 1 and self._probe.rules_out(name, self._others(name), depths[-1]):
            return None
        for depth in depths:
            found = self._probe.explain(name, self._others(name), depth)
            if found and self._probe.is_deterministic(name, depth):
                return None
            if found and self._all.confirms(name, found):
                return found
        return None

    def _is_collinearity(self, name: str, found: _Relation) -> bool:
        """Tell whether a relation has nothing to do with time."""
        timeless = not found.times and not any(lag for _, lag in found.form)
        return timeless and not self._lagged & {name, *variables(found.form)}

    def _uses(self, name: str) -> list[list[int]]:
        """List the lags of a variable in each regressor that has it."""
        root = variables(self.known[name])[0]
        return [lags for form in self.forms[1:] if (lags := lags_in(form, root))]

    def _foresees(self, name: str, delay: int) -> bool:
        """Tell whether a regressor would hold the current response, if `name` held this lag."""
        return delay + min(map(min, self._uses(name)), default=1) <= 0

    def _drawbacks(self, name: str, found: _Relation) -> tuple[int, ...]:
        """Rank a relation; those that do not mix the response with others come first."""
        delay = min(lags_in(found.form, self._response), default=1)
        if variables(found.form) == [self._response] or self._response not in variables(found.form):
            return 0, found.times, self._foresees(name, delay)
        weight = found.form[self._response, delay]
        return 1, self._foresees(name, delay), *self._oddness(name, weight), found.times

    def _oddness(self, name: str, weight: float) -> tuple[bool, int]:
        """A gap has the response with a weight of one, and seldom has lags of its own."""
        return abs(abs(weight) - 1) > _TOLERANCE, len(self._uses(name))

    def _rivals(self, name: str, found: _Relation) -> list[str]:
        """Find the variables that could as well be the gap: ``g = y - x`` is ``x = y - g`` too."""
        if not (lags := lags_in(found.form, self._response)):
            return []
        weight, rivals = found.form[self._response, min(lags)], []
        for other in variables(found.form):
            first = min(lags_in(found.form, other))
            if other == self._response or self._foresees(other, min(lags) - first):
                continue
            theirs = self._oddness(other, weight / found.form[other, first])
            rivals += [other] * (theirs <= self._oddness(name, weight))
        return rivals

    def _replace(self, name: str, by: Form) -> None:
        self.forms = [substitute(form, name, by) for form in self.forms]
        self.known = {key: substitute(form, name, by) for key, form in self.known.items()}

    def _eliminate(self, name: str, found: _Relation) -> None:
        """Cumulate the relation until it gives the variable; others may need a level for that."""
        self._free.remove(name)
        form = total((w, lag, self.known[other]) for (other, lag), w in found.form.items())
        for _ in range(found.times + order(self.known[name])):
            for other in variables(form):
                if level(part(form, other)) is None:
                    steps = change(plain(f"level of {other}"))
                    self._replace(other, steps)
                    form = substitute(form, other, steps)
            form = level(form) or {}
        self._replace(variables(self.known[name])[0], form)

    def _in_units_of_levels(self) -> None:
        """Measure a cumulated change, which may be in percent, as the model's level of it is."""
        for name in [v for v in variables(*self.forms) if v not in self.known]:
            own = (form for form in self.known.values() if variables(form) == [name])
            weight = max((w for form in own if len(form) == 1 for w in form.values()), default=1)
            if 0 < weight < 1 - _TOLERANCE:
                self._replace(name, {(f"{name} / {1 / weight:.4g}", 0): 1 / weight})

    def gaps(self, outside: Columns) -> tuple[list[str], list[str]]:
        """Find the variables that are gaps between the response and columns `outside` the model.

        Returns the columns that they hold, and any variables that only might be such gaps.
        """
        columns, index = self._all.columns | outside, self._all.index
        probe, rows = _Probe.of(columns, index), _Rows(columns, index)
        if self._response not in columns or not (depth := min([*probe.depths(), 0][0], 3)):
            return [], []
        # Later columns are often made of earlier ones, and would hide the response.
        basic: list[str] = []
        for name in list(outside)[: _MOST_COLUMNS // 4]:
            basic += [name] * (not probe.explain(name, [self._response, *basic], depth))
        held, doubtful = [], []
        # Residuals of the units' own regressions have other weights in each unit.
        longest = map(probe.of_unit, np.argsort(-np.bincount(probe.units), kind="stable")[:2])
        units = [unit for unit in longest if unit.depths()[:1] >= [6]]
        for name in self._free:
            tries = [[*self._others(name), *more] for more in [*zip(outside), basic]]
            pooled = self._gap(name, probe, tries, depth)
            pooled = pooled if pooled and rows.confirms(name, pooled) else None
            each = (self._gap(name, unit, tries[:-1], 2) for unit in units)
            for found in filter(None, [pooled] if pooled else each):
                parts = [other for other in variables(found.form) if other in outside]
                own, *theirs = (
                    abs(abs(found.form[v, min(lags_in(found.form, v))]) - 1) < _TOLERANCE
                    for v in (self._response, *parts)
                )
                if own and not any(theirs):
                    held += parts
                elif pooled and parts and self._is_gap(name, found, columns[parts[0]], parts[0]):
                    doubtful += [name, *parts]
        return held, doubtful

    def _gap(
        self, name: str, probe: _Probe, tries: list[list[str]], depth: int
    ) -> _Relation | None:
        """Find the first relation by which a regressor holds the past of the response."""
        for others in tries:
            found = probe.explain(name, others, depth)
            if found and (lags := lags_in(found.form, self._response)):
                late = self._foresees(name, min(lags)) or probe.is_deterministic(name, depth)
                return None if late else found
        return None

    def _is_gap(self, name: str, found: _Relation, values: FloatArray, other: str) -> bool:
        """``g = y - x`` is ``x = y - g`` too, but the gap moves less, and brings a new level."""
        own = [order(held) for form in self.forms[1:] if (held := part(form, self.variable))]
        root = variables(self.known[name])[0]
        times = min((order(p) for form in self.forms[1:] if (p := part(form, root))), default=0)
        times += order(self.known[self._response]) - order(self.known[name]) - found.times
        if times + order(part(found.form, self._response)) >= min(own, default=np.inf):
            return False
        theirs, units = part(found.form, other), self._all.index.entity
        if order(theirs) < found.times:
            return True

        def spread(column: FloatArray) -> float:
            return float(np.std(column - (np.bincount(units, column) / np.bincount(units))[units]))

        weight = abs(theirs[other, min(lags_in(theirs, other))])
        return spread(self._all.columns[name]) < 0.8 * weight * spread(values)

    def unit_by_unit(self) -> list[tuple[str, int]]:
        """Find the variables that hold the response with weights that differ by unit, as the
        residuals of the units' own regressions do. Each comes with the latest lag that it holds.
        """
        found = dict.fromkeys(self._free if self._response in self.known else [], 0)
        for unit in np.argsort(-np.bincount(self._probe.units), kind="stable")[:2]:
            if not found or (rows := self._probe.of_unit(unit)).depths()[:1] < [6]:
                return []
            for name in list(found):
                relation = rows.explain(name, self._others(name), 2)
                lags = lags_in(relation.form, self._response) if relation else []
                if lags and not rows.is_deterministic(name, 4):
                    found[name] = min(lags)
                else:
                    del found[name]
        return list(found.items())
