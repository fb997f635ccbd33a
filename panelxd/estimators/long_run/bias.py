"""Corrections for the bias of order 1/T, which does not shrink as units are added."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...exceptions import InsufficientDataError
from ...numerics.arrays import FloatArray
from ...numerics.null_panels import NullPanels, recolour
from ...numerics.pvalues import DEFAULT_SEED
from .equations import Equation, Levels, build
from .method import Influence, Method, Solved, column_means, enlarged, spread
from .pooled_mean_group import gap_regressions

_SLOWEST, _EXPLOSIVE = 0.02, 1.02


class Effort(NamedTuple):
    """How much to simulate. A pair is a draw and its opposite, so that most noise cancels."""

    rounds: int
    pairs_per_round: int
    pairs: int


FULL, QUICK = Effort(4, 2, 10), Effort(2, 1, 2)


def jackknife(method: Method, parts: list[tuple[Levels, Equation]], whole: Solved) -> Solved:
    """Return twice the estimate, less the mean of those from two halves of the rows."""
    first, second = (method.solve(*part, whole.params) for part in parts)

    def combined(all_rows: FloatArray, one: FloatArray, other: FloatArray) -> FloatArray:
        return 2 * all_rows - (one + other) / 2

    short_run = combined(whole.short_run, first.short_run, second.short_run)
    influence = Influence(*map(combined, whole.influence, first.influence, second.influence))
    params, units = combined(whole.params, first.params, second.params), None
    if whole.units is not None and first.units is not None and second.units is not None:
        units = combined(whole.units, first.units, second.units)
        params, influence = column_means(units), influence._replace(units=spread(units))
    return replace(whole, params=params, units=units, short_run=short_run, shares=lambda: influence)


@dataclass(frozen=True, eq=False)
class _World:
    """Error-correction models with known coefficients, which give the data with the real shocks."""

    levels: Levels
    params: FloatArray
    #: The speeds and the short-run coefficients, (N, terms).
    short_run: FloatArray
    #: The response that no shock would have given, (N, T).
    calm: FloatArray
    shocks: NullPanels

    def pair(self, number: int) -> list[Levels]:
        """Give each shock a random sign, and then the opposite one."""
        moved = self.shocks.draw(slice(number, number + 1))[:, 0].T
        return [self.levels.with_response(self.calm + sign * moved) for sign in (1, -1)]


def _world(levels: Levels, equation: Equation, params: FloatArray, speeds: FloatArray) -> _World:
    """Fit each unit's short run, given (N, K) long-run coefficients and (N,) speeds."""
    first, p, unit = equation.first_level, equation.layout.p, equation.unit
    *x, level, change = equation.columns[first:]
    gap, speeds = level - np.einsum("kr,rk->r", x, params[unit]), np.maximum(speeds, _SLOWEST)
    fits = equation.regress([*equation.columns[:first], change + speeds[unit] * gap])
    short = fits.coefficients()[:, equation.short]
    momentum = np.c_[speeds - 1, short[:, : p - 1], np.zeros(len(speeds))]
    autoregression = np.diff(momentum, axis=1)
    companion = np.tile(np.eye(p, k=-1), (len(speeds), 1, 1))
    companion[:, 0] = autoregression
    # An explosive unit keeps the shocks that it had.
    stable = np.abs(np.linalg.eigvals(companion)).max(axis=1) < _EXPLOSIVE
    shocks, lags = equation.grid(fits.resid * stable[unit]).T, autoregression.T * stable
    calm = levels.values[0] - recolour(shocks.copy(), lags).T
    panels = NullPanels(shocks * enlarged(fits), "cell", DEFAULT_SEED, lags)
    known = np.where(fits.identified()[:, equation.short], short, np.nan)
    return _World(
        levels, params, np.c_[np.where(fits.counts > 0, speeds, np.nan), known], calm, panels
    )


def _speeds(equation: Equation, params: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each unit's least-squares speed, and its variance; NaN if it has none."""
    fits, found = gap_regressions(equation, params)
    df = fits.counts - fits.kept.sum(axis=1)
    known = np.where(fits.kept[:, -1] & (df > 0), 1, np.nan)
    return -found[:, -1] * known, fits.rss / (known * df * fits.r[:, -2, -2] ** 2)


def _tamed(units: FloatArray) -> FloatArray:
    """Pull in the wild ratios of units that hardly adjust, and fill in those that are missing."""
    low, centre, high = np.nanpercentile(units, [25, 50, 75], axis=0)
    reach = 1.5 * (high - low)
    return np.clip(np.where(np.isnan(units), centre, units), low - reach, high + reach)


class Bias(NamedTuple):
    """What an estimator is off by, in the long run and in the short."""

    params: FloatArray
    #: The covariance that the simulation's own noise gives `params`.
    noise: FloatArray
    short_run: FloatArray
    #: How each unit's bias differs from `params`, if units have their own long run.
    units: FloatArray | None


def _matched_world(
    method: Method, levels: Levels, equation: Equation, solved: Solved, effort: Effort
) -> _World:
    """Find the coefficients whose panels give, on average, the estimates that the data gave."""
    layout = equation.layout
    if not layout.p:
        averaged = (max(*layout.csa_lags, 1),) * len(layout.csa_lags) if layout.csa_lags else ()
        layout = replace(layout, p=2, q=(2,) * len(layout.q), leads=0, csa_lags=averaged)
    dynamic, present = build(levels, layout), equation.used.any(axis=1)

    def long_run(found: Solved) -> FloatArray:
        common = np.tile(solved.params, (equation.n_units, 1))
        return common if found.units is None else _tamed(found.units)

    truth = estimates = long_run(solved)
    seen, variances = _speeds(dynamic, estimates)
    if np.isnan(seen).all():
        raise InsufficientDataError(
            "The bootstrap needs an error-correction model for each unit, but no unit has the "
            f"{layout.n_terms + layout.n_lost + 1} consecutive periods for one."
        )
    # The speeds' spread is shrunk to what their estimation errors do not explain.
    centre = float(np.nanmean(seen))
    real = max(1 - np.nanmean(variances) / max(float(np.nanvar(seen)), 1e-12), 0.0)
    speeds = centre + np.sqrt(real) * np.nan_to_num(seen - centre)
    for _ in range(effort.rounds):
        world, drawn, drawn_speeds = _world(levels, dynamic, truth, speeds), [], []
        for panel in (panel for n in range(effort.pairs_per_round) for panel in world.pair(n)):
            found = solved
            if solved.units is not None:
                found = method.solve(panel, build(panel, equation.layout), solved.params)
            drawn.append(long_run(found))
            drawn_speeds.append(np.nanmean(_speeds(build(panel, layout), drawn[-1])[0]))
        speeds = speeds + centre - np.mean(drawn_speeds)
        truth = truth + (estimates - np.mean(drawn, axis=0))[present].mean(axis=0)
    return _world(levels, dynamic, truth, speeds)


def simulated_bias(
    method: Method, levels: Levels, equation: Equation, solved: Solved, effort: Effort
) -> Bias:
    """Apply an estimator to panels like these, whose long run is known.

    The regressors stay as they are, and each unit's response follows its own error-correction
    model.
    """
    world, pairs = _matched_world(method, levels, equation, solved, effort), effort.pairs
    present, errors, short_run, unit_errors = equation.used.any(axis=1), [], [], []
    for pair in range(pairs):
        fits = [method.solve(p, build(p, equation.layout), solved.params) for p in world.pair(pair)]
        errors.append((fits[0].params + fits[1].params) / 2 - world.params[present].mean(axis=0))
        short_run.append(column_means(fits[0].short_run + fits[1].short_run) / 2)
        if fits[0].units is not None and fits[1].units is not None:
            unit_errors.append((fits[0].units + fits[1].units) / 2 - world.params)
    # Medians, as a ratio of estimates has no expectation.
    bias = np.median(errors, axis=0)
    deviations = _tamed(np.array(errors)) - bias
    terms = world.short_run.shape[1] * bool(equation.layout.p)
    short = np.median(short_run, axis=0)[:terms] - column_means(world.short_run)[:terms]
    units = None
    if solved.units is not None:
        units = _tamed(np.median(unit_errors, axis=0))
        units -= column_means(np.where(np.isnan(solved.units), np.nan, units))
    return Bias(bias, np.pi / 2 * deviations.T @ deviations / pairs**2, np.nan_to_num(short), units)


def without_bias(solved: Solved, bias: Bias) -> Solved:
    """Move the estimates. A unit's bias grows with its estimate, so their spread changes too."""
    short_run = solved.short_run.copy()
    short_run[:, : len(bias.short_run)] -= bias.short_run
    solved = replace(solved, params=solved.params - bias.params, short_run=short_run)
    if solved.units is None or bias.units is None:
        return solved
    units, before = solved.units - bias.params - bias.units, solved.influence
    growth = np.linalg.norm(spread(units), axis=0) / np.linalg.norm(before.units, axis=0)
    influence = Influence(spread(units), before.cells * growth[:, None, None])
    return replace(solved, units=units, shares=lambda: influence)
