"""Pesaran's (2007) share of stationary gaps between pairs of units, which needs no numeraire."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ...exceptions import InsufficientDataError
from ...numerics.adf import ADF, adf
from ...numerics.arrays import EPS, FloatArray, IntArray, chunks
from ...numerics.null_panels import cumulate, random_signs
from ...numerics.pvalues import Simulated
from ...panel.series import PanelSeries
from ..nulls.distribution import LEVELS, Row
from ..nulls.pooled import runs_of
from ..nulls.unit_null import SEED, Regression
from ..options import UnitRootOptions
from ..prepare import refuse_holes
from ..results import UnitRootResult, UnitRootTest, half_life, lag_notes, result_fields
from ..spans import changes_of, first_rows, first_values, lengths, zeroed
from ..units import UnitTests, asymptotic_scores, unit_tests

_LEVEL = 0.05
_MOST_PAIRS = 500_000
_FLIPS, _FLIPPED_PAIRS, _FLIPPED_PERIODS = 399, 450, 300
_CELLS = 1 << 21
_FEWEST_PERIODS = 10


def ring_pairs(n_units: int, most: int) -> tuple[IntArray, IntArray]:
    """Return every pair if there are at most `most`; else each unit with its next few."""
    if n_units * (n_units - 1) // 2 <= most:
        first, second = np.triu_indices(n_units, 1)
        return first, second
    first = np.repeat(np.arange(n_units), max(most // n_units, 1))
    return first, (first + np.arange(len(first)) % max(most // n_units, 1) + 1) % n_units


class _Pairs(NamedTuple):
    """Pairs of units with enough periods in common, and a regression of each one's length."""

    first: IntArray
    second: IntArray
    models: UnitTests
    #: Each pair's column in `models`.
    model: IntArray

    def take(self, part: slice) -> _Pairs:
        return _Pairs(self.first[part], self.second[part], self.models, self.model[part])

    def fit(self, gaps: FloatArray, options: UnitRootOptions) -> ADF:
        most = self.models.most_lags[self.model]
        return adf(
            gaps, options.trend, options.lags if isinstance(options.lags, str) else most, most
        )

    def scores(self, t: FloatArray, options: UnitRootOptions) -> FloatArray:
        """Return the p-values' scores of t-ratios whose last axis is the pairs."""
        if options.asymptotic:
            return asymptotic_scores(t, self.models.regression)
        return self.models.null.take(self.model).scores(t)


def _fewest_periods(options: UnitRootOptions) -> int:
    """Return the periods that a gap needs for its regression."""
    lags = min(options.lags, 1 << 40) if isinstance(options.lags, int) else 0
    return max(int(Regression(options.trend).size(lags)) + lags + 2, _FEWEST_PERIODS)


def _overlaps(y: FloatArray, first: IntArray, second: IntArray) -> IntArray:
    start = first_rows(y)
    stop = start + lengths(y)
    return np.minimum(stop[first], stop[second]) - np.maximum(start[first], start[second])


def _pairs(y: FloatArray, first: IntArray, second: IntArray, options: UnitRootOptions) -> _Pairs:
    """Keep the pairs that share enough periods, of which there must be one."""
    shared = _overlaps(y, first, second)
    ample = shared >= _fewest_periods(options)
    counts, model = np.unique(shared[ample], return_inverse=True)
    blank = np.where(runs_of(tuple(counts)), 0.0, np.nan)
    models = unit_tests(blank, options.trend, options.lags, options.max_lags)
    return _Pairs(first[ample], second[ample], models, model)


def _gaps(y: FloatArray, pairs: _Pairs, noise: FloatArray) -> FloatArray:
    """Return the pairs' gaps, with zeros for those that are straight lines but for `noise`."""
    gaps = y[:, pairs.first] - y[:, pairs.second]
    change = np.diff(gaps, axis=0)
    spread = np.fmax.reduce(change) - np.fmin.reduce(change)
    return gaps * (spread > noise[pairs.first] + noise[pairs.second])


def _flipped_shares(
    y: FloatArray, noise: FloatArray, tested: _Pairs, options: UnitRootOptions
) -> FloatArray:
    """Return the share rejected after changing the signs of whole periods' changes at random.

    That imposes unit roots and keeps the covariance of the units. In a large panel the shares are
    over a subset of the pairs, which spreads them a little and errs towards not rejecting.
    Long gaps are thinned to every few periods, whose share has the same limiting distribution.
    """
    step = -(-int(np.median(_overlaps(y, tested.first, tested.second))) // _FLIPPED_PERIODS)
    if step > 1:
        y, options = y[::step], options._replace(lags=0, max_lags=None)
    first, second = (x[:_FLIPPED_PAIRS] for x in ring_pairs(y.shape[1], _FLIPPED_PAIRS))
    if (_overlaps(y, first, second) < _fewest_periods(options)).any():
        # Some of the ring cannot be tested, so the subset comes from the pairs that were.
        subset = np.random.default_rng(SEED).permutation(len(tested.first))[:_FLIPPED_PAIRS]
        first, second = tested.first[subset], tested.second[subset]
    pairs = _pairs(y, first, second, options)
    gaps = _gaps(y, pairs, noise)
    change, start = zeroed(changes_of(gaps, options.trend)), first_values(gaps)
    signs = random_signs(np.random.default_rng(SEED), (len(change), _FLIPS, 1))
    shares = np.empty(_FLIPS)
    for part in chunks(_FLIPS, _CELLS // gaps.size):
        walks = cumulate(start, signs[:, part] * change[:, None])
        np.copyto(walks, np.nan, where=np.isnan(gaps)[:, None])
        t = pairs.fit(walks, options).statistic
        rejected = (pairs.scores(t, options) < ndtri(_LEVEL)).sum(axis=1)
        shares[part] = rejected / np.maximum((~np.isnan(t)).sum(axis=1), 1)
    return shares


def _usable(series: PanelSeries, options: UnitRootOptions) -> PanelSeries:
    """Leave out the units that share too few periods with every other; refuse holes."""
    method, needed = "The pairwise test", _fewest_periods(options)
    series.require_size(method, 2, _FEWEST_PERIODS)
    series.require_size(f"{method} with {options.lags} lag(s)", 2, needed)
    # A flat unit is the numeraire of the others, and has a gap to each like any other unit.
    series = series.leave_out(series.counts < needed, f"with under {needed} periods")
    refuse_holes(series, method)
    present = ~np.isnan(series.values)
    windows = present[needed - 1 :] & present[: len(present) - needed + 1]
    alone = ~windows[windows.sum(axis=1) > 1].any(axis=0)
    return series.leave_out(alone, f"that share under {needed} periods with any other")


def pairwise(series: PanelSeries, options: UnitRootOptions) -> UnitRootResult:
    series = _usable(series, options)
    y = series.values
    # Shuffling from an order that the data set makes any subset of pairs independent of layout.
    order = np.argsort(np.nanvar(np.diff(y, axis=0), axis=0), kind="stable")
    order = np.random.default_rng(SEED).permutation(order)
    noise = 16 * EPS * np.fmax.reduce(np.abs(y))[order]
    y = y[:, order] if options.trend == "n" else (y - first_values(y))[:, order]
    tested = _pairs(y, *ring_pairs(series.n_units, _MOST_PAIRS), options)
    first, second = tested.first, tested.second
    parts = map(tested.take, chunks(len(first), _CELLS // len(y)))
    t, slope, used, nobs = np.hstack(
        [part.fit(_gaps(y, part, noise), options)[:4] for part in parts]
    )
    valid = ~np.isnan(t)
    if not valid.any():
        raise InsufficientDataError(
            f"Every gap between two units of {series.name} is constant or fits its regression "
            "perfectly. The units must differ by more than their deterministic terms."
        )
    scores = tested.scores(t, options)
    rejected = scores < ndtri(_LEVEL)
    share, shares = rejected[valid].mean(), _flipped_shares(y, noise, tested, options)
    pvalue = float(1 + (shares >= share).sum()) / (_FLIPS + 1)
    error = float(np.sqrt(pvalue * (1 - pvalue) / _FLIPS))
    simulated = Simulated(pvalue, error, bool(shares.max() < share), shares, SEED)
    row = Row(float(share), pvalue, np.quantile(shares, 1 - LEVELS, method="higher"))

    pairs = pd.DataFrame(
        {
            "statistic": t,
            "model": tested.model,
            "lags": used,
            "nobs": nobs,
            "slope": slope,
            "share": rejected,
        }
    )[valid]
    by_unit = pd.concat([pairs, pairs]).groupby(order[np.r_[first[valid], second[valid]]])
    units = by_unit.agg(
        {"statistic": "median", "lags": "max", "nobs": "min", "slope": "mean", "share": "mean"}
    ).astype({"lags": int, "nobs": int})
    typical = tested._replace(model=by_unit["model"].median().to_numpy().astype(int))
    units.insert(1, "pvalue", ndtr(typical.scores(units["statistic"].to_numpy(), options)))
    units.insert(4, "half_life", half_life(units.pop("slope").to_numpy()))
    units.index = series.entities[units.index]

    total = series.n_units * (series.n_units - 1) // 2
    notes = [
        f"The statistic is the share of gaps whose ADF test rejects a unit root at {_LEVEL:.0%}, "
        f"among {'all' if valid.sum() == total else f'{valid.sum()} of the'} {total} pairs of "
        "units. The p-value compares it with random walks that have the data's own shocks.",
        *lag_notes(tested.models, options),
    ]
    if not series.balanced:
        notes.append(
            f"Each pair is tested over the periods that both units have, if those are at least "
            f"{_fewest_periods(options)}."
        )
    if not valid.all():
        notes.append(f"Left out {(~valid).sum()} pair(s) whose gap is constant or fits perfectly.")
    mean_slope = float(slope[valid].mean())
    return UnitRootResult(
        **result_fields(TEST, series, options, {"share": row}, units, mean_slope, notes, ()),
        _simulated={"share": simulated},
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
