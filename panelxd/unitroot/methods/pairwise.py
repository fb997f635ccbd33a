"""Pesaran's (2007) share of stationary gaps between pairs of units, which needs no numeraire."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ...exceptions import InsufficientDataError
from ...numerics.adf import adf
from ...numerics.arrays import EPS, FloatArray, IntArray, chunks
from ...numerics.null_panels import random_signs
from ...panel.series import PanelSeries
from ..nulls.distribution import LEVELS, Row
from ..nulls.unit_null import SEED, Regression
from ..options import UnitRootOptions
from ..prepare import GAPS_ACCEPTED
from ..results import UnitRootResult, UnitRootTest, half_life, lag_notes, result_fields
from ..units import UnitTests, asymptotic_scores, lag_plan, unit_tests

_LEVEL = 0.05
_MOST_PAIRS = 500_000
_FLIPS, _FLIPPED_PAIRS, _FLIPPED_PERIODS = 399, 450, 300
_CELLS = 1 << 21


def ring_pairs(n_units: int, most: int) -> tuple[IntArray, IntArray]:
    """Return every pair if there are at most `most`; else each unit with its next few."""
    if n_units * (n_units - 1) // 2 <= most:
        first, second = np.triu_indices(n_units, 1)
        return first, second
    first = np.repeat(np.arange(n_units), max(most // n_units, 1))
    return first, (first + np.arange(len(first)) % max(most // n_units, 1) + 1) % n_units


def _scores(t: FloatArray, model: UnitTests, options: UnitRootOptions) -> FloatArray:
    """Return the p-values' scores of t-ratios that all have the null of `model`'s one unit."""
    if options.asymptotic:
        return asymptotic_scores(t, model.regression)
    return model.null.scores(t[..., None])[..., 0]


def _gaps(y: FloatArray, first: IntArray, second: IntArray, noise: FloatArray) -> FloatArray:
    """Return the pairs' gaps, with zeros for those that are straight lines but for `noise`."""
    gaps = y[:, first] - y[:, second]
    return gaps * (np.ptp(np.diff(gaps, axis=0), axis=0) > noise[first] + noise[second])


def _flipped_shares(
    y: FloatArray, noise: FloatArray, model: UnitTests, options: UnitRootOptions
) -> FloatArray:
    """Return the share rejected after changing the signs of whole periods' changes at random.

    That imposes unit roots and keeps the covariance of the units. In a large panel the shares are
    over a subset of the pairs, which spreads them a little and errs towards not rejecting.
    A long panel is thinned to every few periods, whose share has the same limiting distribution.
    """
    step = -(-len(y) // _FLIPPED_PERIODS)
    if step > 1:
        y, options = y[::step], options._replace(lags=0, max_lags=None)
        model = unit_tests(y[:, :1], options.trend, 0)
    first, second = (x[:_FLIPPED_PAIRS] for x in ring_pairs(y.shape[1], _FLIPPED_PAIRS))
    gaps = _gaps(y, first, second, noise)
    change = np.diff(gaps, axis=0)
    if options.trend == "ct":
        change -= change.mean(axis=0)
    signs = random_signs(np.random.default_rng(SEED), (len(change), _FLIPS, 1))
    most, shares = int(model.most_lags[0]), np.empty(_FLIPS)
    lags = options.lags if isinstance(options.lags, str) else most
    for part in chunks(_FLIPS, _CELLS // gaps.size):
        walks = np.empty((len(y), part.stop - part.start, len(first)))
        walks[0] = gaps[0]
        np.multiply(signs[:, part], change[:, None], out=walks[1:])
        t = adf(walks.cumsum(axis=0), options.trend, lags, most).statistic
        rejected = (_scores(t, model, options) < ndtri(_LEVEL)).sum(axis=1)
        shares[part] = rejected / np.maximum((~np.isnan(t)).sum(axis=1), 1)
    return shares


def pairwise(series: PanelSeries, options: UnitRootOptions) -> UnitRootResult:
    method = "The pairwise test"
    # A flat unit is the numeraire of the others, and has a gap to each like any other unit.
    series.require_size(method, 2, 10)
    series.require_balanced(method, GAPS_ACCEPTED)
    y, trend = series.values, options.trend
    plan, dof = lag_plan(y[:, :1], Regression(trend), options.lags, options.max_lags)
    most = int(plan[0])
    series.require_size(f"{method} with {most} lag(s)", 2, len(y) + 1 - int(dof[0]))
    lags = options.lags if isinstance(options.lags, str) else most
    model = unit_tests(y[:, :1], trend, lags, most)

    # Shuffling from an order that the data set makes any subset of pairs independent of layout.
    order = np.argsort(np.diff(y, axis=0).var(axis=0), kind="stable")
    order = np.random.default_rng(SEED).permutation(order)
    noise = 16 * EPS * np.abs(y).max(axis=0)[order]
    y = y[:, order] if trend == "n" else y[:, order] - y[0, order]
    first, second = ring_pairs(series.n_units, _MOST_PAIRS)
    fits = (
        adf(_gaps(y, first[part], second[part], noise), trend, lags, most)
        for part in chunks(len(first), _CELLS // len(y))
    )
    t, slope, used, nobs = np.hstack([fit[:4] for fit in fits])
    valid = ~np.isnan(t)
    if not valid.any():
        raise InsufficientDataError(
            f"Every gap between two units of {series.name} is constant or fits its regression "
            "perfectly. The units must differ by more than their deterministic terms."
        )
    rejected = _scores(t, model, options) < ndtri(_LEVEL)
    share, shares = rejected[valid].mean(), _flipped_shares(y, noise, model, options)
    pvalue = (1 + (shares >= share).sum()) / (_FLIPS + 1)
    row = Row(float(share), float(pvalue), np.quantile(shares, 1 - LEVELS, method="higher"))

    pairs = pd.DataFrame(
        {"statistic": t, "lags": used, "nobs": nobs, "slope": slope, "share": rejected}
    )[valid]
    by_unit = pd.concat([pairs, pairs]).groupby(order[np.r_[first[valid], second[valid]]])
    units = by_unit.agg(
        {"statistic": "median", "lags": "max", "nobs": "min", "slope": "mean", "share": "mean"}
    ).astype({"lags": int, "nobs": int})
    units.insert(1, "pvalue", ndtr(_scores(units["statistic"].to_numpy(), model, options)))
    units.insert(4, "half_life", half_life(units.pop("slope").to_numpy()))
    units.index = series.entities[units.index]

    total = series.n_units * (series.n_units - 1) // 2
    notes = [
        f"The statistic is the share of {valid.sum()} of the {total} pairs whose ADF test rejects "
        f"at {_LEVEL:.0%}; under H0 it averages {_LEVEL}. Its p-value comes from {_FLIPS} "
        f"seeded sign changes of whole periods, and so is at least {1 / (_FLIPS + 1):.4f}.",
        *lag_notes(model, options),
    ]
    if not valid.all():
        notes.append(f"Left out {(~valid).sum()} pair(s) whose gap is constant or fits perfectly.")
    mean_slope = float(slope[valid].mean())
    return UnitRootResult(
        **result_fields(TEST, series, options, {"share": row}, units, mean_slope, notes, ())
    )


TEST = UnitRootTest(
    "pairwise",
    "Pesaran's pairwise unit root tests",
    "the gap between any two units has a unit root",
    "some gaps are stationary",
    "any correlation between the units' shocks",
    "median ADF t-ratio of the unit's gaps",
    run=pairwise,
    first_row="share",
    allows="any",
    brief_null="gaps I(1)",
    keeps_flat_units=True,
)
