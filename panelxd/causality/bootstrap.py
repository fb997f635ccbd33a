"""Panels that move together as the user's do, but in which no variable predicts the response.

Each variable follows its own autoregression. The shocks of a period share one random sign, which
keeps their correlation between units and between variables.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import BoolArray, FloatArray, chunks
from ..numerics.null_panels import NullPanels
from ..numerics.pvalues import Draws, Simulated, simulate_pvalues
from .wald import LagRule, reached, shifted, triangles

_ROUNDS = 4
#: The roots are matched on draws with about this many units in all.
_MATCHED_UNITS = 600
#: Roots may pass one by this over T, or their errors would all be on one side in random walks.
_EXCESS = 1.0
_CELLS = 1 << 20


class Autoregressions(NamedTuple):
    """One variable's model in each unit. Arrays but `values` start after the first lags."""

    values: FloatArray
    #: The cells that have all their lags. The others keep their observed values in every draw.
    rows: BoolArray
    coefficients: FloatArray
    constants: FloatArray
    shocks: FloatArray

    def rebuild(self, shocks: FloatArray, out: FloatArray) -> FloatArray:
        """Run the model on (T, draws, N) `shocks`, which are overwritten."""
        order, rows = len(self.coefficients), self.rows[:, None]
        # The constants hold the mean of the real shocks, which would otherwise count twice.
        shocks += self.constants - shocks.sum(axis=0) / np.maximum(self.rows.sum(axis=0), 1)
        out[:] = self.values[:, None]
        for t, shock in enumerate(shocks, order):
            for lag, coefficient in enumerate(self.coefficients, 1):
                shock += coefficient * out[t - lag]
            np.copyto(out[t], shock, where=rows[t - order])
        return out


def _roots(panels: FloatArray, rows: BoolArray, order: int) -> tuple[FloatArray, FloatArray]:
    """Regress on the lagged changes and the lagged level; return the level's slope, and R."""
    lags = [shifted(panels, lag, order) for lag in range(order + 1)]
    changes = [lags[lag] - lags[lag + 1] for lag in range(1, order)]
    r = triangles([*changes, lags[1], lags[0]], rows)
    return r[-2, -1] / np.where(r[-2, -2] > 0, r[-2, -2], np.inf), r


def _given_roots(
    values: FloatArray, rows: BoolArray, r: FloatArray, roots: FloatArray
) -> Autoregressions:
    """Fit the rest of each autoregression, given the sum of its coefficients."""
    order = len(r) - 1
    momentum = np.zeros((order + 1, len(roots)))
    for j in reversed(range(order - 1)):
        known = r[j, -2] * roots + (r[j, j + 1 : -2] * momentum[j + 2 : -1]).sum(axis=0)
        momentum[j + 1] = (r[j, -1] - known) / np.where(r[j, j] > 0, r[j, j], np.inf)
    coefficients = np.diff(momentum, axis=0)
    coefficients[0] += roots
    left = values[order:] - sum(
        row * shifted(values, lag, order) for lag, row in enumerate(coefficients, 1)
    )
    constants = (left * rows).sum(axis=0) / np.maximum(rows.sum(axis=0), 1)
    return Autoregressions(values, rows, coefficients, constants, (left - constants) * rows)


def fit_autoregressions(
    values: FloatArray, present: BoolArray, order: int, seed: int
) -> Autoregressions:
    """Choose roots whose estimates in drawn panels have the mean and the spread of the data's.

    Least squares gives roots that are too low and too far apart. Each unit's statistic would then
    be slightly too small in the draws, and over many units that adds up to false rejections.
    """
    rows, n_units = reached(present, order), values.shape[1]
    (found,), r = _roots(values[:, None], rows, order)
    r, n_draws = r[:, :, 0], -(-_MATCHED_UNITS // n_units)
    mean, variance = found.mean(), found.var()
    centre, share = mean + (1 + 3 * mean) / rows.sum(axis=0).mean(), 0.5

    def model() -> Autoregressions:
        roots = np.clip(centre + np.sqrt(share) * (found - mean), -1, 1 + _EXCESS / len(values))
        return _given_roots(values, rows, r, roots)

    for _ in range(_ROUNDS):
        trial, estimates = model(), []
        panels = NullPanels(trial.shocks, "cell", seed)
        for draws in chunks(n_draws, _CELLS // values.size):
            shocks = panels.draw(draws)
            drawn = trial.rebuild(shocks, np.empty((len(values), *shocks.shape[1:])))
            estimates.append(_roots(drawn, rows, order)[0])
        again = np.concatenate(estimates)
        centre += mean - again.mean()
        share = float(np.clip(share + 1 - again.var() / max(variance, 1e-12), 0, 1))
    return model()


@dataclass(frozen=True, eq=False)
class _Statistics:
    models: list[Autoregressions]
    present: BoolArray
    rule: LagRule
    seed: int

    def __call__(self, draws: slice) -> FloatArray:
        signs = NullPanels(self.models[0].values, "period", self.seed).multipliers(draws)
        panels = np.empty((len(self.models), *signs.shape, self.present.shape[1]))
        for model, out in zip(self.models, panels, strict=True):
            model.rebuild(signs[len(model.coefficients) :, :, None] * model.shocks[:, None], out)
        return self.rule.z_tilde(panels, self.present)


def bootstrap_pvalue(
    observed: float, grids: FloatArray, present: BoolArray, lags: int, rule: LagRule, plan: Draws
) -> Simulated:
    """Test Z-tilde, which was found with `lags` lags. Each draw chooses its own by the `rule`."""
    # Under the null the response needs no more lags than the test has; the others may.
    longer = lags + bool(reached(present, lags + 1).sum(axis=0).min() > 2 * (lags + 3))
    orders = [lags] + [longer] * (len(grids) - 1)
    models = [
        fit_autoregressions(grid, present, order, plan.seed)
        for grid, order in zip(grids, orders, strict=True)
    ]
    statistics = _Statistics(models, present, rule, plan.seed)
    return simulate_pvalues(observed, statistics, plan, grids.size)[0]
