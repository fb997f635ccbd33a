"""Breitung and Das's (2005, 2008) robust and GLS t-ratios of a pooled root."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...estimators.parts.pair_weights import (
    Pattern,
    patterns_of,
    shrunk_covariance,
    thin_cells,
    whiten,
)
from ...exceptions import InsufficientDataError
from ...numerics.arrays import BoolArray, FloatArray, IntArray, chunks
from ...numerics.null_panels import cumulate, random_signs
from ...panel.series import PanelSeries
from ..nulls.distribution import Distribution, lower_tail
from ..nulls.unit_null import SEED
from ..options import UnitRootOptions
from ..prepare import fit_units, short_panel_doubts, unbroken
from ..results import SOME_STATIONARY, UNIT_ROOTS, UnitRootResult, UnitRootTest, result_of_units
from ..spans import changes_of, first_rows, first_values, lengths, zeroed
from .factors import common_scale

_FLIPS, _FEWEST_FLIPS, _FLIPPED_CELLS = 2000, 400, 8_000_000
_REFITS, _FEWEST_REFITS, _REFIT_CELLS = 40, 8, 20_000_000
_MOST_PERIODS = 1000
_CELLS = 1 << 17


class _Filter(NamedTuple):
    """Each unit's lags, the changes that it gives up to them, and the deterministic terms."""

    lags: IntArray
    skipped: IntArray
    trend: str


def prewhiten(y: FloatArray, plan: _Filter) -> tuple[FloatArray, FloatArray]:
    """Filter each unit by an autoregression of its changes; return the first level and changes."""
    most, change = int(plan.lags.max()), changes_of(y, plan.trend)
    if not most:
        return first_values(y), change
    start, units = first_rows(y) + plan.skipped, np.arange(y.shape[1])
    used = ~np.isnan(change) & (np.arange(len(change))[:, None] >= start)
    change = np.vstack([np.zeros((most, len(units))), zeroed(change)])
    past = np.stack([change[most - j : -j].T * used.T for j in range(1, most + 1)], axis=1)
    past *= (np.arange(most) < plan.lags[:, None])[:, :, None]
    # The ridge gives a weight of zero to the lags that a unit does not use.
    ridge = 1e-13 * (change**2).sum(axis=0)[:, None, None] * np.eye(most)
    gram = past @ past.transpose(0, 2, 1) + ridge
    weights = np.linalg.solve(gram, past @ change[most:].T[:, :, None])[:, :, 0]
    earlier = y[start - np.minimum(np.arange(1, most + 1)[:, None], plan.skipped), units]
    first = y[start, units] - np.einsum("nj,jn->n", weights, earlier)
    shocks = change[most:] - np.einsum("nj,njt->tn", weights, past)
    return first, np.where(used, shocks, np.nan)[start.min() :]


def _rows_used(present: BoolArray, trend: str) -> BoolArray:
    """Mark the rows of the pooled regression. A trend costs each unit its last."""
    return present[:-1] & present[1:] if trend == "ct" else present


def transform(shocks: FloatArray, present: BoolArray, trend: str) -> tuple[FloatArray, FloatArray]:
    """Return the response and the lagged level, which are uncorrelated under the null.

    With a trend they are Breitung's (2000): forward deviations, and a level tied down at the end.
    They are zero, as the `shocks` must be, outside the cells `present`.
    """
    if trend != "ct":
        return shocks, cumulate(0.0, shocks[:-1]) * present
    passed, used = present.cumsum(axis=0, dtype=shocks.dtype), _rows_used(present, trend)
    shocks = (shocks - shocks.sum(axis=0) / passed[-1] * present)[:-1]
    total, ahead = cumulate(0.0, shocks), np.maximum(passed[-1] - passed[:-1], 1)
    return used * np.sqrt(ahead / (ahead + 1)) * (shocks + total[1:] / ahead), used * total[:-1]


class _Pooled(NamedTuple):
    """The pooled regression: each t-ratio, the filtered shocks, and the weights of t_gls."""

    slope: float
    statistics: dict[str, float]
    shocks: FloatArray
    weights: list[Pattern]


def _pool(y: FloatArray, plan: _Filter, gls: bool = True) -> _Pooled:
    first, shocks = prewhiten(y, plan)
    present = ~np.isnan(shocks)
    response, level = transform(zeroed(shocks), present, plan.trend)
    used = _rows_used(present, plan.trend)
    level = level + first * used * (plan.trend == "n")
    slope = float(np.vdot(level, response) / np.vdot(level, level))
    resid = response - slope * level
    variance = _robust_variance(level, resid, used)
    statistics = {"t_rob": float(np.vdot(level, response) / np.sqrt(variance))}
    weights = _gls_weights(resid, used) if gls else []
    if weights:
        statistics["t_gls"] = float(_gls_ratios(response[:, None], level[:, None], weights)[0])
    return _Pooled(slope, statistics, shocks, weights)


def _robust_variance(level: FloatArray, resid: FloatArray, used: BoolArray) -> float:
    """Return the sum of y' Omega y, with each covariance over the periods that both units have."""
    n_rows, n_units = resid.shape
    if used.all() and n_rows <= n_units:
        return float(np.sum((level @ resid.T) ** 2) / n_rows)
    start, variance = used.argmax(axis=0), 0.0
    stop = start + used.sum(axis=0)
    for part in chunks(n_units, max(_CELLS // n_units, 64)):
        shared = np.minimum(stop[part, None], stop) - np.maximum(start[part, None], start)
        covariance = resid[:, part].T @ resid / np.maximum(shared, 1)
        variance += float(np.vdot(level[:, part].T @ level, covariance))
    if variance <= 0:
        raise InsufficientDataError(
            "The units share too few periods for their covariances to give t_rob a positive "
            'variance. Leave out the shortest units, or use test="cips".'
        )
    return variance


def _gls_weights(resid: FloatArray, used: BoolArray) -> list[Pattern]:
    """Return the weights of t_gls, or none if the residuals' covariance is singular."""
    try:
        return list(patterns_of(shrunk_covariance(resid, used), used))
    except np.linalg.LinAlgError:
        return []


def _gls_ratios(response: FloatArray, level: FloatArray, weights: list[Pattern]) -> FloatArray:
    """Return t_gls for each panel of a batch, (T, batch, N)."""
    response, level = whiten(response, weights), whiten(level, weights)
    return np.einsum("tbn,tbn->b", level, response) / np.sqrt(np.einsum("tbn,tbn->b", level, level))


def _flipped(shocks: FloatArray, signs: FloatArray, step: int, trend: str) -> FloatArray:
    """Return the robust t-ratio when each row of `signs` multiplies blocks of `step` periods.

    Numerator and variance are quadratic forms in the signs, so no draw touches the panel.
    """
    blocks = np.add.reduceat(shocks, np.arange(0, len(shocks), step))
    response, level = transform(np.eye(len(blocks)), np.ones((len(blocks), 1), bool), trend)
    gram = blocks @ blocks.T
    across = gram if step == 1 else blocks @ shocks.T
    numerator, variance = (
        np.einsum("bt,bt->b", signs @ form, signs)
        for form in (level.T @ response * gram, level.T @ level * (across @ across.T))
    )
    return numerator / np.sqrt(variance / len(response))


def _flipped_panels(fit: _Pooled, signs: FloatArray, trend: str) -> dict[str, FloatArray]:
    """Return the t-ratios under each row of `signs`, for units with periods of their own.

    The weights stay as they are, and so does a covariance that counts missing cells as zero,
    whose lower level the refits make up for.
    """
    shocks, present = zeroed(fit.shocks), ~np.isnan(fit.shocks)
    root = np.asarray(np.linalg.qr(shocks / np.sqrt(present.sum(axis=0)), mode="r")).T
    # Single precision is ample for draws that only give a distribution its shape.
    shocks, root, signs = (x.astype(np.float32) for x in (shocks, root, signs))
    draws: dict[str, FloatArray] = {name: np.empty(len(signs)) for name in fit.statistics}
    for part in chunks(len(signs), max(_CELLS // shocks.size, 4)):
        flipped = signs[part].T[:, :, None] * shocks[:, None]
        response, level = transform(flipped, present[:, None], trend)
        spread = np.tensordot(level, root, 1)
        variance = np.einsum("tbn,tbn->b", spread, spread)
        draws["t_rob"][part] = np.einsum("tbn,tbn->b", level, response) / np.sqrt(variance)
        if fit.weights:
            draws["t_gls"][part] = _gls_ratios(response, level, fit.weights)
    return draws


def _rebuilt(
    y: FloatArray, shocks: FloatArray, signs: FloatArray, plan: _Filter, picks: IntArray
) -> FloatArray:
    """Cumulate the flipped `shocks` in the cells of `y`, after some that `picks` draws for lags."""
    steps = np.zeros(y.shape)
    steps[-len(shocks) :] = signs[:, None] * zeroed(shocks)
    lag, unit = np.nonzero(np.arange(len(picks))[:, None] < plan.skipped)
    start, drawn = first_rows(y), first_rows(shocks)[unit] + picks[lag] % lengths(shocks)[unit]
    steps[start[unit] + 1 + lag, unit] = shocks[drawn, unit]
    walks = np.where(np.isnan(y), np.nan, steps.cumsum(axis=0))
    return walks - walks[start + plan.skipped, np.arange(y.shape[1])]


def _n_flips(shocks: FloatArray) -> int:
    if not np.isnan(shocks).any():
        return _FLIPS
    return int(np.clip(_FLIPPED_CELLS // shocks.size, _FEWEST_FLIPS, _FLIPS))


def _nulls(y: FloatArray, fit: _Pooled, plan: _Filter) -> dict[str, Distribution]:
    """Return the t-ratios' distributions when whole periods' shocks change sign at random.

    That imposes unit roots and keeps the covariance of the units. The first few draws are also
    filtered and weighted anew, which measures the shift that estimating both brings.
    """
    shocks, rng = fit.shocks, np.random.default_rng(SEED)
    ragged = np.isnan(shocks).any()
    step = 1 if ragged else -(-len(shocks) // _MOST_PERIODS)
    signs = random_signs(rng, (_n_flips(shocks), -(-len(shocks) // step)))
    refits = []
    for row in signs[: np.clip(_REFIT_CELLS // shocks.size, _FEWEST_REFITS, _REFITS)]:
        picks = rng.integers(len(shocks), size=plan.skipped.max())
        rebuilt = _rebuilt(y, shocks, np.repeat(row, step)[: len(shocks)], plan, picks)
        refits.append(_pool(rebuilt, plan, bool(fit.weights)).statistics)
    if ragged:
        flipped = _flipped_panels(fit, signs, plan.trend)
    else:
        weighted = {"t_rob": shocks}
        if fit.weights:
            weighted["t_gls"] = whiten(
                shocks[None], [fit.weights[0]._replace(rows=np.zeros(1, int))]
            )[0]
        flipped = {name: _flipped(x, signs, step, plan.trend) for name, x in weighted.items()}
    nulls = {}
    for name, draws in flipped.items():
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
    series, tests = fit_units(unbroken(series, "Breitung-Das", 2, 10), "Breitung-Das", options)
    trend, lags, y = options.trend, tests.fit.lags, series.values
    plan = _Filter(lags, np.minimum(lags.max(), tests.most_lags), trend)
    y = common_scale(y if trend == "n" else y - first_values(y))
    short = len(thin_cells(_rows_used(~np.isnan(prewhiten(y, plan)[1]), trend), 1)) > 0
    fit = _pool(y, plan, not short)
    nulls = {} if options.asymptotic else _nulls(y, fit, plan)
    rows = {name: lower_tail(t, nulls.get(name)) for name, t in fit.statistics.items()}
    notes, doubts = [], short_panel_doubts(tests, "t_rob")
    if short:
        notes.append("t_gls is left out: each unit needs more usable periods than there are units.")
    elif "t_gls" not in rows:
        notes.append("t_gls is left out: the units' covariance matrix is singular.")
    if options.asymptotic:
        doubts.append(
            "With normal p-values, t_rob rejects up to 10% of true nulls under a strong factor, "
            'and t_gls many more unless T far exceeds N squared. Use pvalues="finite-sample".'
        )
    else:
        flips = _n_flips(fit.shocks)
        notes.append(f"The p-values come from {flips} simulated panels with the data's own shocks.")
    return UnitRootResult(
        **result_of_units(
            TEST, series, options, rows, tests, slope=fit.slope, notes=notes, doubts=doubts
        )
    )


TEST = UnitRootTest(
    "breitung_das",
    "Breitung-Das panel unit root tests",
    UNIT_ROOTS,
    SOME_STATIONARY,
    "one root for all units and no cointegration between them; their shocks may be correlated",
    run=breitung_das,
    first_row="t_rob",
    allows="any",
)
