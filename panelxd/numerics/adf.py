"""The batched augmented Dickey-Fuller regression. Time is the first axis; NaN is a missing cell.

The cross-products of all columns are formed once. Sweeping out one lag at a time then gives
every nested regression, and so every information criterion.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple, get_args

import numpy as np

from .arrays import BoolArray, FloatArray, IntArray, chunks

LagCriterion = Literal["aic", "bic", "maic"]
LAG_CRITERIA: tuple[str, ...] = get_args(LagCriterion)
N_TERMS = {"n": 0, "c": 1, "ct": 2}

_DESIGN_CELLS = 1 << 17
_GRAM_CELLS = 1 << 17
# A column with less than this share of its sum of squares left is collinear with earlier ones.
_COLLINEAR = 1e-12


class ADF(NamedTuple):
    """One value for each series. `statistic` is NaN where the fit is perfect or impossible."""

    #: The t-ratio of the lagged level.
    statistic: FloatArray
    #: Its coefficient: the autoregressive root less one.
    slope: FloatArray
    lags: IntArray
    #: Rows of the regression, and what is left of them after the coefficients.
    nobs: IntArray
    dof: IntArray
    rss: FloatArray
    #: The sum of squares of the lagged level, net of the other regressors.
    level_ss: FloatArray


def n_coefficients(trend: str, lags: int | IntArray, augmented: bool = False) -> int | IntArray:
    """Count the regressors of an ADF regression, or of one `augmented` by a common series."""
    return N_TERMS[trend] + 1 + lags + augmented * (2 + lags)


def lag_depth(y: FloatArray) -> IntArray:
    """Return how many lagged differences each row of ``diff(y)`` has; -1 if it is missing."""
    rows = np.arange(len(y) - 1, dtype=np.int32).reshape(-1, *[1] * (y.ndim - 1))
    absent = np.isnan(y)
    last_missing = np.where(absent[1:] | absent[:-1], rows, np.int32(-1))
    return rows - np.maximum.accumulate(last_missing, axis=0) - 1


def adf(
    y: FloatArray,
    trend: str = "c",
    lags: int | str | IntArray = 0,
    max_lags: int | IntArray = 0,
    common: FloatArray | None = None,
) -> ADF:
    """Regress each series' difference on its lagged level, lagged differences and `trend`.

    `y` is (T, ...), and each result has the shape of ``y[0]``. A row is used when the unit has
    all the periods that it needs, so lags never jump a gap.

    `lags` is a count, an array of counts that broadcasts against ``y[0]``, or one of
    `LAG_CRITERIA`. A criterion compares 0 to `max_lags` (a count or such an array) on the rows
    that the longest has, and the winner is fitted again on all its rows, as statsmodels does.

    `common` is a series without NaN, (T,) or broadcasting against `y`. Its lagged level, its
    difference and as many lagged differences join the regressors: Pesaran's CADF.
    """
    shape, n_periods = y.shape[1:], len(y)
    criterion = lags if isinstance(lags, str) else None
    most = np.broadcast_to(max_lags if isinstance(lags, str) else lags, shape).ravel()
    series = y.reshape(n_periods, -1).T
    owner: IntArray = np.zeros(len(series), int)
    if common is not None:
        if common.ndim > 1:
            owner = np.arange(common[0].size).reshape(common.shape[1:])
            owner = np.broadcast_to(owner, shape).ravel()
        common = np.ascontiguousarray(common.reshape(n_periods, -1).T)
    layout = _Layout(N_TERMS[trend], int(most.max(initial=0)), common is not None)
    out = np.empty((len(ADF._fields), len(series)))
    for part in chunks(len(series), max(_GRAM_CELLS // layout.size**2, 128)):
        out[:, part] = _fit(series[part], common, owner[part], most[part], criterion, layout)
    statistic, slope, used, nobs, dof, rss, level_ss = out.reshape(len(out), *shape)
    return ADF(statistic, slope, used.astype(int), nobs.astype(int), dof.astype(int), rss, level_ss)


class _Layout(NamedTuple):
    """Column order: deterministic terms, common terms, lag by lag, lagged level, response."""

    terms: int
    lags: int
    augmented: bool

    def end(self, lag: int) -> int:
        """The number of columns up to and including those of `lag`."""
        return self.terms + lag + self.augmented * (2 + lag)

    @property
    def size(self) -> int:
        return self.end(self.lags) + 2


def _fit(
    series: FloatArray,
    common: FloatArray | None,
    owner: IntArray,
    most: IntArray,
    criterion: str | None,
    layout: _Layout,
) -> tuple[np.ndarray, ...]:
    """Fit one batch of series, which are in rows."""
    n, n_rows = len(series), series.shape[1] - 1
    gram, nobs = np.zeros((n, layout.size, layout.size)), np.empty(n, int)
    step = max(_DESIGN_CELLS // (layout.size * max(n_rows, 1)), 1)
    buffer = np.empty((layout.size, min(step, n), n_rows))
    gappy = bool(np.isnan(series.sum()))
    depth = lag_depth(series.T).T if gappy else np.arange(n_rows)[None]
    uniform = not gappy and bool((most == layout.lags).all())
    used = depth >= (layout.lags if uniform else most[:, None])
    nobs[:] = used.sum(axis=1)
    # The rows that a shorter lag wins back are kept aside until the lags are chosen.
    spare = _spare_rows((depth >= 0) & ~used) if criterion else np.empty((1, 0), int)
    aside = np.empty((n, layout.size, spare.shape[1]))
    for part in chunks(n, step):
        z = buffer[:, : part.stop - part.start]
        _fill(z, series[part], None if common is None else common[owner[part]], layout, gappy)
        if len(spare) == 1:
            aside[part] = z[:, :, spare[0]].transpose(1, 0, 2)
        else:
            aside[part] = z[:, np.arange(z.shape[1])[:, None], spare[part]].transpose(1, 0, 2)
        rows = z[:, :, layout.lags :] if uniform else np.multiply(z, used[part] * 1.0, out=z)
        _cross_products(rows.transpose(1, 0, 2), gram[part])
    lags = most
    if criterion:
        lags = _choose(gram, nobs, most, criterion, layout)
        depth = np.take_along_axis(depth, spare, axis=1)
        regained = (depth >= lags[:, None]) & (depth < most[:, None])
        aside *= regained[:, None]
        gram += _cross_products(aside, np.zeros_like(gram))
        nobs += regained.sum(axis=1)
    return _solve(gram, nobs, lags, layout)


def _spare_rows(wanted: BoolArray) -> IntArray:
    """List each series' `wanted` rows, padded with others, or once if all series agree."""
    width = int(wanted.sum(axis=1).max())
    shared = np.flatnonzero(wanted.any(axis=0))
    if len(shared) <= 4 * width:
        return shared[None]
    return np.argsort(~wanted, axis=1, kind="stable")[:, :width]


def _cross_products(z: FloatArray, out: FloatArray) -> FloatArray:
    """Write the upper triangle of each series' cross-products; `z` is (series, column, row)."""
    size, n_rows = z.shape[1:]
    if size > 10 or n_rows < 8 * size:
        return np.matmul(z, z.transpose(0, 2, 1), out=out)
    # BLAS multiplies a few long columns faster one at a time.
    for j in range(size):
        np.matmul(z[:, j:], z[:, j, :, None], out=out[:, j, j:, None])
    return out


def _fill(
    z: FloatArray, y: FloatArray, common: FloatArray | None, layout: _Layout, gappy: bool
) -> None:
    """Write the columns, (column, series, row), with finite values in the rows not to be used."""
    n_rows = z.shape[2]
    _level_and_change(np.ascontiguousarray(y), z[-2], z[-1], layout.terms, gappy)
    if layout.terms:
        z[0] = 1.0
    if layout.terms == 2:
        z[1] = np.arange(n_rows) - n_rows / 2
    sources = [z[-1]]
    if common is not None:
        level, change = z[layout.terms], z[layout.terms + 1]
        _level_and_change(common, level, change, layout.terms, False)
        sources.append(change)
        if not layout.terms:
            # Two levels far from zero are nearly collinear; this leaves the t-ratio as it is.
            length = np.einsum("nt,nt,nt->n", level, level, z[-2] != 0)
            overlap = np.einsum("nt,nt->n", level, z[-2])
            z[-2] -= (overlap / np.where(length > 0, length, 1))[:, None] * level
    for lag in range(1, layout.lags + 1):
        for column, source in enumerate(sources, layout.end(lag - 1)):
            z[column, :, :lag] = 0.0
            z[column, :, lag:] = source[:, :-lag]


def _level_and_change(
    y: FloatArray, level: FloatArray, change: FloatArray, terms: int, gappy: bool
) -> None:
    """Write both columns, less an origin and a drift that the deterministic terms absorb."""
    np.subtract(y[:, 1:], y[:, :-1], out=change)
    count: int | IntArray = max(change.shape[1], 1)
    origin = y[:, :1]
    if gappy:
        missing = np.isnan(change)
        np.copyto(change, 0.0, where=missing)
        count = np.maximum(count - missing.sum(axis=1, keepdims=True), 1)
        origin = np.take_along_axis(y, missing.argmin(axis=1)[:, None], axis=1)
    np.subtract(y[:, :-1], origin if terms else 0.0, out=level)
    if terms:
        drift = change.sum(axis=1, keepdims=True) / count
        change -= drift
        if terms == 2:
            level -= drift * np.arange(change.shape[1])
    if gappy:
        np.copyto(level, 0.0, where=missing)


def _nested(
    gram: FloatArray, lags: IntArray, layout: _Layout
) -> Iterator[tuple[FloatArray, FloatArray, FloatArray, IntArray]]:
    """Yield the level's and the response's products net of 0, 1, ... lags, and the rank so far.

    A series stops changing once its own `lags` are swept out.
    """
    g = gram.transpose(1, 2, 0).copy()
    floor = _COLLINEAR * np.einsum("kkn->kn", g)
    rank = np.zeros(g.shape[2], int)
    for lag in range(layout.lags + 1):
        for j in range(layout.end(lag - 1) if lag else 0, layout.end(lag)):
            # Row j of the Cholesky factor, or zeros for a column that is left out.
            g[j, j:] -= np.einsum("kn,kin->in", g[:j, j], g[:j, j:])
            live = (g[j, j] > floor[j]) & (lag <= lags)
            g[j, j:] *= live / np.sqrt(np.where(live, g[j, j], 1.0))
            g[-2:, -2:] -= g[j, -2:, None] * g[j, None, -2:]
            rank = rank + live
        level_ss = np.where(g[-2, -2] > floor[-2], g[-2, -2], np.nan)
        slope = g[-2, -1] / level_ss
        rss = g[-1, -1] - slope * g[-2, -1]
        yield level_ss, slope, np.where(rss > floor[-1], rss, np.nan), rank


def _choose(
    gram: FloatArray, nobs: IntArray, most: IntArray, criterion: str, layout: _Layout
) -> IntArray:
    """Return the lags that minimise `criterion`; ``maic`` is Ng and Perron's (2001)."""
    n = np.maximum(nobs, 1)
    penalty = np.log(n) if criterion == "bic" else 2.0
    best, lags = np.full(len(gram), np.inf), np.zeros(len(gram), int)
    for lag, (level_ss, slope, rss, rank) in enumerate(_nested(gram, most, layout)):
        if lag == 0:
            detrended_ss = level_ss
        value = n * np.log(rss) + penalty * rank
        if criterion == "maic":
            value += 2 * slope**2 * detrended_ss * n / rss
        better = (value < best) & (lag <= most) & (nobs > rank + 1)
        best, lags = np.where(better, value, best), np.where(better, lag, lags)
    return lags


def _solve(
    gram: FloatArray, nobs: IntArray, lags: IntArray, layout: _Layout
) -> tuple[np.ndarray, ...]:
    *_, (level_ss, slope, rss, rank) = _nested(gram, lags, layout)
    dof = nobs - rank - 1
    statistic = slope * np.sqrt(level_ss * np.where(dof > 0, dof, np.nan) / rss)
    return statistic, slope, lags, nobs, dof, rss, level_ss
