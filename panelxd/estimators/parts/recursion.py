"""Rebuilding a dynamic model's data after its errors have been changed.

A change in one period's error moves the response, which moves the later regressors that hold its
past, and so on. Everything else stays as it was, including the values before each unit's sample.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...exceptions import OptionError
from ...numerics.arrays import FloatArray, IntArray
from ...panel.design import Design
from ...panel.dynamics import Dynamics, read_dynamics
from ...panel.formulas.expressions import calls
from ...panel.lags.forms import Form, lags_in
from ...panel.lags.from_text import TextReader


@dataclass(frozen=True, eq=False)
class Recursion:
    """How a design's columns hold lags 0, 1, ... of the variable that the model explains."""

    design: Design
    response: FloatArray
    #: The weights of each column that holds the variable, by its number in the design.
    columns: dict[int, FloatArray]
    #: For a product such as ``lag(y):x``, what the lags are multiplied by in each row.
    multipliers: dict[int, FloatArray]
    #: The weights of each side block's columns, (columns, lags).
    blocks: dict[str, FloatArray]
    #: For each lag, the number of the period that lies so far back, or -1.
    back: IntArray

    @classmethod
    def of(cls, design: Design) -> Recursion:
        """Read the design, refusing one whose past is not linear in the response's variable."""
        dynamics, k = read_dynamics(design), len(design.names)
        forms, multipliers = dict(enumerate(dynamics.columns)), {}
        for j in dynamics.own_lags:
            if min(lags_in(forms[j], dynamics.variable), default=dynamics.now) < dynamics.now:
                raise _unbuildable(design.names[j], "a later value")
            # One unit's errors hardly move an average over all of them.
            if j in dynamics.tangled and not calls(design.names[j], ("csa",)):
                forms[j], multipliers[j] = _as_product(design, dynamics, j)
        sides = {role: read_dynamics(design, role).columns[k:] for role in design.blocks}
        every = [dynamics.response, *forms.values(), *(f for side in sides.values() for f in side)]
        last = max(lag for form in every for lag in lags_in(form, dynamics.variable))
        keys = [(dynamics.variable, lag) for lag in range(dynamics.now, last + 1)]

        def table(forms: list[Form]) -> FloatArray:
            return np.reshape(
                [form.get(key, 0.0) for form in forms for key in keys], (-1, len(keys))
            )

        return cls(
            design,
            table([dynamics.response])[0],
            {j: row for j, row in enumerate(table(list(forms.values()))) if row.any()},
            multipliers,
            {role: table(side) for role, side in sides.items()},
            np.array([design.panel.index.axis.back(lag) for lag in range(len(keys))]),
        )

    def roots(self, slopes: FloatArray) -> FloatArray:
        """Return each unit's largest autoregressive root, given its row of `slopes`."""
        index = self.design.index
        polynomial = np.tile(self.response, (len(slopes), 1))
        for j, weights in self.columns.items():
            typical: FloatArray | float = 1.0
            if j in self.multipliers:
                typical = np.bincount(index.entity, self.multipliers[j]) / np.bincount(index.entity)
            polynomial -= np.outer(slopes[:, j] * typical, weights)
        order = polynomial.shape[1] - 1
        companions = np.tile(np.eye(order, k=-1), (len(slopes), 1, 1))
        companions[:, :1] = -(polynomial[:, 1:] / polynomial[:, :1])[:, None]
        return np.abs(np.linalg.eigvals(companions)).max(axis=1, initial=0.0)

    def rebuilt(self, slopes: FloatArray, change: FloatArray) -> Design:
        """Add `change` to each row's error, in a model whose units have these rows of `slopes`."""
        design, panel = self.design, self.design.panel.index
        moved = self._path(slopes, change)
        lags = np.array([moved[back[panel.time], panel.entity] for back in self.back])
        inside, x = lags[:, design.sample], design.x.copy(order="K")
        for j, weights in self.columns.items():
            x[:, j] += weights @ inside * self.multipliers.get(j, 1.0)
        blocks = {
            role: replace(block, values=block.values + (self.blocks[role] @ lags).T)
            for role, block in design.blocks.items()
        }
        return replace(design, y=design.y + self.response @ inside, x=x, blocks=blocks)

    def _path(self, slopes: FloatArray, change: FloatArray) -> FloatArray:
        """Return the change in the variable, periods by units, with a last row of zeros."""
        design, panel = self.design, self.design.panel.index
        time, entity = panel.time[design.sample], panel.entity[design.sample]
        moved = np.zeros((panel.n_periods + 1, panel.n_entities))
        moved[time, entity] = change
        by_unit = np.zeros((panel.n_entities, slopes.shape[1]))
        by_unit[entity] = slopes[design.index.entity]
        polynomial = self.response[:, None, None] + np.zeros((1, panel.n_entities))
        for j, weights in self.columns.items():
            slope = by_unit[None, :, j]
            if j in self.multipliers:
                slope = np.zeros(moved[1:].shape)
                slope[time, entity] = by_unit[entity, j] * self.multipliers[j]
            polynomial = polynomial - weights[:, None, None] * slope
        polynomial = np.broadcast_to(polynomial, (len(self.back), *moved[1:].shape))
        for t, earlier in enumerate(self.back[1:].T):
            moved[t] -= (polynomial[1:, t] * moved[earlier]).sum(axis=0)
            moved[t] /= polynomial[0, t]
        return moved


def _as_product(design: Design, dynamics: Dynamics, j: int) -> tuple[Form, FloatArray]:
    """Write a column as one linear form in the response's past, times the other factors."""
    recipe = design.formula.recipe
    terms = {":".join(code for code, _ in block): block for block in recipe.blocks}
    codes = [code for code, contrast in terms.get(recipe.terms[j], []) if contrast is None]
    known = dict(zip(design.names, dynamics.columns, strict=True))
    reader = TextReader({*design.panel.names}, design.formula.scope.values)
    forms = {code: known.get(code) or reader.forms([code])[0] for code in codes}
    held = [code for code, form in forms.items() if lags_in(form, dynamics.variable)]
    if len(held) != 1:
        raise _unbuildable(design.names[j], "a nonlinear function")
    past = design.variable(held[0])
    return forms[held[0]], np.divide(design.x[:, j], past, out=np.zeros(len(past)), where=past != 0)


def _unbuildable(name: str, what: str) -> OptionError:
    return OptionError(
        f"The bootstrap correction rebuilds the response period by period, but {name} is {what} "
        "of it. Use lags and differences of the response, alone or times other variables."
    )
