"""Breitung and Das's (2005, 2008) robust and GLS t-ratios of a pooled root."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import FloatArray, IntArray
from ..panel.series import PanelSeries
from .distribution import Distribution, Row, lower_tail
from .factors import common_scale
from .options import Options
from .prepare import balanced, fit_units
from .results import ALL_STATIONARY, UNIT_ROOTS, Method, UnitRootResult, result_of_units
from .unit_null import SEED

METHOD = Method(
    "breitung_das",
    "Breitung-Das panel unit root tests",
    UNIT_ROOTS,
    ALL_STATIONARY,
    "any correlation between the units' shocks, and no cointegration between units",
)
_FLIPS = 4000
_MOST_PERIODS = 1000


def prewhiten(y: FloatArray, lags: IntArray, trend: str) -> tuple[FloatArray, FloatArray]:
    """Filter each unit by an autoregression of its changes; return the first level and changes."""
    most, change = int(lags.max()), np.diff(y, axis=0)
    if trend == "ct":
        change -= change.mean(axis=0)
    if not most:
        return y[0], change
    past = np.stack([change[most - j : -j].T for j in range(1, most + 1)], axis=1)
    past *= (np.arange(most) < lags[:, None])[:, :, None]
    inverse = np.linalg.pinv(past @ past.transpose(0, 2, 1), 1e-12, hermitian=True)
    weights = (inverse @ (past @ change[most:].T[:, :, None]))[:, :, 0]
    first = y[most] - np.einsum("nj,jn->n", weights, y[most - 1 :: -1])
    return first, change[most:] - np.einsum("nj,njt->tn", weights, past)


def transform(shocks: FloatArray, trend: str) -> tuple[FloatArray, FloatArray]:
    """Return the response and the lagged level, which are uncorrelated under the null.

    With a trend they are Breitung's (2000): forward deviations, and a level tied down at the end.
    """
    if trend != "ct":
        return shocks, shocks.cumsum(axis=0) - shocks
    shocks = shocks - shocks.mean(axis=0)
    total, ahead = shocks.cumsum(axis=0)[:-1], np.arange(len(shocks) - 1, 0, -1)[:, None]
    return np.sqrt(ahead / (ahead + 1)) * (shocks[:-1] + total / ahead), total - shocks[:-1]


def _flipped(shocks: FloatArray, trend: str) -> Distribution:
    """Return the robust t-ratio's distribution when whole periods' shocks change sign at random.

    That keeps the covariance of the units. Numerator and variance are quadratic forms in the
    signs, so no draw touches the panel.
    """
    step = -(-len(shocks) // _MOST_PERIODS)
    blocks = np.add.reduceat(shocks, np.arange(0, len(shocks), step))
    response, level = transform(np.eye(len(blocks)), trend)
    gram = blocks @ blocks.T
    across = gram if step == 1 else blocks @ shocks.T
    signs = np.random.default_rng(SEED).integers(2, size=(_FLIPS, len(blocks))) * 2.0 - 1
    numerator, variance = (
        np.einsum("bt,bt->b", signs @ form, signs)
        for form in (level.T @ response * gram, level.T @ level * (across @ across.T))
    )
    return Distribution.of_draws(numerator / np.sqrt(variance / len(response)))


def breitung_das(series: PanelSeries, options: Options) -> UnitRootResult:
    series, tests = fit_units(balanced(series, "Breitung-Das", 2, 10), "Breitung-Das", options)
    trend = options.trend
    y = common_scale(series.values if trend == "n" else series.values - series.values[0])
    first, shocks = prewhiten(y, tests.fit.lags, trend)
    response, level = transform(shocks, trend)
    level = level + first * (trend == "n")
    slope = float(np.vdot(level, response) / np.vdot(level, level))
    resid = response - slope * level
    n_rows, n_units = resid.shape

    def row(statistic: float, shocks: FloatArray) -> Row:
        return lower_tail(statistic, None if options.asymptotic else _flipped(shocks, trend))

    # The sum of y' Omega y, by whichever product is smaller.
    if n_rows > n_units:
        variance = np.vdot(level.T @ level, resid.T @ resid) / n_rows
    else:
        variance = np.sum((level @ resid.T) ** 2) / n_rows
    rows = {"t_rob": row(np.vdot(level, response) / np.sqrt(variance), shocks)}
    notes = []
    if n_rows <= n_units:
        notes.append(f"t_gls is left out: it needs more usable periods ({n_rows}) than units.")
    elif (whitener := _whitener(resid)) is None:
        notes.append("t_gls is left out: the units' covariance matrix is singular.")
    else:
        white = level @ whitener
        statistic = np.vdot(white, response @ whitener) / np.linalg.norm(white)
        rows["t_gls"] = row(statistic, shocks @ whitener)
    doubts = []
    if options.asymptotic:
        doubts.append(
            "With normal p-values, t_rob rejects up to 10% of true nulls under a strong factor, "
            'and t_gls many more unless T far exceeds N squared. Use pvalues="finite-sample".'
        )
    else:
        notes.append(f"The p-values come from {_FLIPS} seeded sign changes of whole periods.")
    return UnitRootResult(
        **result_of_units(
            METHOD, series, options, rows, tests, slope=slope, notes=notes, doubts=doubts
        )
    )


def _whitener(resid: FloatArray) -> FloatArray | None:
    """Return W with W W' the inverse of the residuals' covariance, or None if there is none."""
    length = np.linalg.norm(resid, axis=0)
    values, vectors = np.linalg.eigh((resid / length).T @ (resid / length))
    if values[0] <= 1e-10 * values[-1]:
        return None
    return vectors * np.sqrt(len(resid) / values) / length[:, None]
