"""A common long run, with each unit's own short run (Pesaran, Shin and Smith 1999)."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import FloatArray
from ...numerics.lstsq import GroupFits, combine
from .covariance import left_out_in_turn
from .equations import Equation, Levels
from .likelihood import Likelihood
from .mean_group import unit_ratios
from .method import Influence, Method, Solved, column_means, enlarged, short_run_of

_UNIT_STARTS = 12


def _pooled_slopes(rows: FloatArray) -> FloatArray:
    """Regress the last column on the others."""
    sizes = np.maximum(np.sqrt((rows[:, :-1] ** 2).sum(axis=0)), np.finfo(float).tiny)
    return np.linalg.lstsq(rows[:, :-1] / sizes, rows[:, -1], rcond=None)[0] / sizes


def _starts(equation: Equation) -> FloatArray:
    """Return the pooled and the averaged estimates, and a spread of the units' own.

    Each unit's term in the likelihood peaks at its own estimate, so the maxima lie among those.
    """
    ratios, first, r = unit_ratios(equation)[1], equation.first_level, equation.fits.r
    # The units' triangles have the cross-products of their rows; the lower parts, net of the rest.
    levels, net = (r[:, top:, first:].reshape(-1, r.shape[2] - first) for top in (0, first))
    dynamic = _pooled_slopes(net)
    starts = [
        _pooled_slopes(levels[:, :-1]),
        _pooled_slopes(net[:, :-1]),
        dynamic[:-1] / (-dynamic[-1] or 1.0),
        column_means(ratios),
    ]
    whole = ratios[~np.isnan(ratios).any(axis=1)]
    if len(whole):
        ranks = np.unique(np.linspace(0, len(whole) - 1, _UNIT_STARTS).round().astype(int))
        starts += [np.median(whole, axis=0), *whole[np.argsort(whole[:, 0])[ranks]]]
    points = np.array(starts)
    return points[np.isfinite(points).all(axis=1)]


def gap_regressions(equation: Equation, params: FloatArray) -> tuple[GroupFits, FloatArray]:
    """Fit each unit's short run, given (K,) or (N, K) long-run coefficients.

    The gap is the last regressor. Also returns the coefficients on the equation's own columns.
    """
    first, (*x, level, change) = equation.first_level, equation.columns[equation.first_level :]
    weights = params if params.ndim == 1 else params[equation.unit].T
    gap = level - combine(x, weights, len(level))
    fits = equation.regress([*equation.columns[:first], gap, change], first)
    found = fits.coefficients()
    return fits, np.hstack([found[:, :-1], -found[:, -1:] * params, found[:, -1:]])


def solve_pmg(levels: Levels, equation: Equation, near: FloatArray | None) -> Solved:
    first, present = equation.first_level, equation.fits.counts > 0
    r = equation.fits.r[present, first:, first:]
    sizes = np.sqrt(np.einsum("ijk,ijk->k", r, r))
    scale = sizes[-2] / sizes[:-2]
    likelihood = Likelihood(r * np.r_[scale, 1, 1], equation.fits.counts[present])
    maxima = likelihood.maxima((_starts(equation) if near is None else near[None]) / scale)
    gradient, curvature, information = (v[0] for v in likelihood.slopes(maxima.params[:1])[:3])
    params = maxima.params[0] * scale
    fits, equations = gap_regressions(equation, params)

    def inverse(parts: FloatArray) -> FloatArray:
        return np.linalg.pinv(parts.sum(axis=0), hermitian=True) * np.outer(scale, scale)

    def shares() -> Influence:
        observed = curvature if maxima.converged else information
        units = np.zeros((equation.n_units, len(params)))
        units[present] = left_out_in_turn(gradient, observed, information) * scale
        return Influence(units, equation.grid(inverse(observed) @ _scores(equation, fits)))

    known = np.where(fits.identified(), fits.coefficients(), np.nan)
    n_params = int(fits.kept.sum()) + len(params)
    return Solved(
        params,
        short_run_of(equation, known),
        equations,
        n_params,
        shares,
        formulas={"nonrobust": (inverse(information), len(equation.unit) - n_params)},
        maxima=maxima._replace(params=maxima.params * scale),
    )


def _scores(equation: Equation, fits: GroupFits) -> FloatArray:
    """Return each row's score, (K, rows), with the unit's other coefficients projected out."""
    assert fits.partialled is not None and equation.fits.partialled is not None
    gap, x, unit = fits.partialled[0], equation.fits.partialled[:-2], equation.unit
    squares = np.where(fits.kept[:, -1], fits.r[:, -2, -2] ** 2, np.inf)
    shares = [np.bincount(unit, column * gap, equation.n_units) / squares for column in x]
    weights = -fits.coefficients()[:, -1] * fits.counts / np.where(fits.rss > 0, fits.rss, 1)
    return (x - np.array(shares)[:, unit] * gap) * fits.resid * (weights * enlarged(fits))[unit]


PMG = Method("pmg", "Pooled mean group", solve_pmg, ("twoway", "nonrobust", "cluster", "bootstrap"))
