"""Breitung and Das's (2005, 2008) robust and GLS t-ratios of a pooled root."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...exceptions import InsufficientDataError
from ...numerics.arrays import FloatArray, IntArray
from ...numerics.null_panels import random_signs
from ...panel.series import PanelSeries
from ..nulls.distribution import Distribution, lower_tail
from ..nulls.unit_null import SEED
from ..options import UnitRootOptions
from ..prepare import balanced, fit_units, short_panel_doubts
from ..results import ALL_STATIONARY, UNIT_ROOTS, UnitRootResult, UnitRootTest, result_of_units
from .factors import common_scale

_FLIPS = 2000
_REFITS, _FEWEST_REFITS, _REFIT_CELLS = 40, 8, 20_000_000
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
    # The ridge gives a weight of zero to the lags that a unit does not use.
    ridge = 1e-13 * (change**2).sum(axis=0)[:, None, None] * np.eye(most)
    gram = past @ past.transpose(0, 2, 1) + ridge
    weights = np.linalg.solve(gram, past @ change[most:].T[:, :, None])[:, :, 0]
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


class _Pooled(NamedTuple):
    """The pooled regression: each t-ratio, and the filtered shocks as that t-ratio weights them."""

    slope: float
    statistics: dict[str, float]
    shocks: dict[str, FloatArray]


def _pool(y: FloatArray, lags: IntArray, trend: str) -> _Pooled:
    first, shocks = prewhiten(y, lags, trend)
    response, level = transform(shocks, trend)
    level = level + first * (trend == "n")
    slope = float(np.vdot(level, response) / np.vdot(level, level))
    resid = response - slope * level
    n_rows, n_units = resid.shape
    # The sum of y' Omega y, by whichever product is smaller.
    if n_rows > n_units:
        variance = np.vdot(level.T @ level, resid.T @ resid) / n_rows
    else:
        variance = np.sum((level @ resid.T) ** 2) / n_rows
    statistics = {"t_rob": float(np.vdot(level, response) / np.sqrt(variance))}
    weighted = {"t_rob": shocks}
    if n_rows > n_units and (whitener := _whitener(resid)) is not None:
        white = level @ whitener
        statistics["t_gls"] = float(np.vdot(white, response @ whitener) / np.linalg.norm(white))
        weighted["t_gls"] = shocks @ whitener
    return _Pooled(slope, statistics, weighted)


def _whitener(resid: FloatArray) -> FloatArray | None:
    """Return W with W W' the inverse of the residuals' covariance, or None if there is none."""
    length = np.linalg.norm(resid, axis=0)
    values, vectors = np.linalg.eigh((resid / length).T @ (resid / length))
    if values[0] <= 1e-10 * values[-1]:
        return None
    return vectors * np.sqrt(len(resid) / values) / length[:, None]


def _flipped(shocks: FloatArray, signs: FloatArray, step: int, trend: str) -> FloatArray:
    """Return the robust t-ratio when each row of `signs` multiplies blocks of `step` periods.

    Numerator and variance are quadratic forms in the signs, so no draw touches the panel.
    """
    blocks = np.add.reduceat(shocks, np.arange(0, len(shocks), step))
    response, level = transform(np.eye(len(blocks)), trend)
    gram = blocks @ blocks.T
    across = gram if step == 1 else blocks @ shocks.T
    numerator, variance = (
        np.einsum("bt,bt->b", signs @ form, signs)
        for form in (level.T @ response * gram, level.T @ level * (across @ across.T))
    )
    return numerator / np.sqrt(variance / len(response))


def _nulls(fit: _Pooled, lags: IntArray, trend: str) -> dict[str, Distribution]:
    """Return the t-ratios' distributions when whole periods' shocks change sign at random.

    That imposes unit roots and keeps the covariance of the units. The first few draws are also
    filtered and weighted anew, which measures the shift that estimating both brings.
    """
    shocks, rng = fit.shocks["t_rob"], np.random.default_rng(SEED)
    step, most = -(-len(shocks) // _MOST_PERIODS), int(lags.max())
    signs = random_signs(rng, (_FLIPS, -(-len(shocks) // step)))
    refits = []
    for row in signs[: np.clip(_REFIT_CELLS // shocks.size, _FEWEST_REFITS, _REFITS)]:
        before = shocks[rng.integers(len(shocks), size=most)]
        flipped = np.repeat(row, step)[: len(shocks), None] * shocks
        y = np.vstack([np.zeros(len(lags)), before, flipped]).cumsum(axis=0)
        refits.append(_pool(y - y[most], lags, trend).statistics)
    nulls = {}
    for name, weighted in fit.shocks.items():
        draws = _flipped(weighted, signs, step, trend)
        pairs = [(refit[name], draws[b]) for b, refit in enumerate(refits) if name in refit]
        full, quick = np.reshape(pairs, (-1, 2)).T
        if len(pairs) < 2 or not quick.std() > 1e-8:
            raise InsufficientDataError(
                f"The units change in too few periods for sign changes to give {name} a "
                'distribution. Use a series that moves more often, or test="cips".'
            )
        nulls[name] = Distribution.of_draws(
            full.mean() + (draws - quick.mean()) * full.std() / quick.std()
        )
    return nulls


def breitung_das(series: PanelSeries, options: UnitRootOptions) -> UnitRootResult:
    series, tests = fit_units(balanced(series, "Breitung-Das", 2, 10), "Breitung-Das", options)
    trend, lags = options.trend, tests.fit.lags
    y = common_scale(series.values if trend == "n" else series.values - series.values[0])
    fit = _pool(y, lags, trend)
    nulls = {} if options.asymptotic else _nulls(fit, lags, trend)
    rows = {name: lower_tail(t, nulls.get(name)) for name, t in fit.statistics.items()}
    notes, doubts = [], short_panel_doubts(tests, "t_rob")
    n_rows = len(fit.shocks["t_rob"]) - (trend == "ct")
    if n_rows <= series.n_units:
        notes.append(f"t_gls is left out: it needs more usable periods ({n_rows}) than units.")
    elif "t_gls" not in rows:
        notes.append("t_gls is left out: the units' covariance matrix is singular.")
    if options.asymptotic:
        doubts.append(
            "With normal p-values, t_rob rejects up to 10% of true nulls under a strong factor, "
            'and t_gls many more unless T far exceeds N squared. Use pvalues="finite-sample".'
        )
    else:
        notes.append(f"The p-values come from {_FLIPS} seeded sign changes of whole periods.")
    return UnitRootResult(
        **result_of_units(
            TEST, series, options, rows, tests, slope=fit.slope, notes=notes, doubts=doubts
        )
    )


TEST = UnitRootTest(
    "breitung_das",
    "Breitung-Das panel unit root tests",
    UNIT_ROOTS,
    ALL_STATIONARY,
    "any correlation between the units' shocks, and no cointegration between units",
    run=breitung_das,
    first_row="t_rob",
    allows="any",
)
