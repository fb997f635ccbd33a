"""The batched kernels equal slow loops on random ragged panels."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from panelxd.numerics import longrun
from panelxd.numerics.adf import N_TERMS, adf
from panelxd.numerics.correlation import Correlations
from panelxd.numerics.effects import Effects
from panelxd.numerics.lstsq import fit_groups, independent_columns, triangle
from panelxd.panel.frame import read_frame

from .strategies import examples, long_frame, patterns


def least_squares(x, y):
    coefficients = np.linalg.lstsq(x, y, rcond=1e-10)[0]
    return coefficients, y - x @ coefficients


def shuffled_cells(present, rng):
    """Number the rows' units and periods, leaving no number unused."""
    present[0, 0] = True
    cells = rng.permutation(np.argwhere(present)).T
    return [np.unique(codes, return_inverse=True)[1] for codes in cells[::-1]]


@examples(60)
@given(patterns(), st.booleans(), st.booleans(), st.booleans())
def test_group_regressions(pattern, intercept, weighted, collinear):
    present, rng = pattern
    codes, _ = shuffled_cells(present, rng)
    x, y = rng.normal(size=(len(codes), 3)), rng.normal(size=len(codes))
    x[:, 0] = 1 if intercept else x[:, 0]
    x[codes == 0, 2] = 3 * x[codes == 0, 1] if collinear else x[codes == 0, 2]
    scale = rng.uniform(0.5, 2, len(y)) if weighted else np.ones(len(y))
    fits = fit_groups(
        [*x.T, y], codes, codes.max() + 1, intercept=intercept, scale=scale if weighted else None
    )
    for group, kept in enumerate(fits.kept):
        rows = codes == group
        own = x[rows] * scale[rows, None]
        coefficients, resid = least_squares(own[:, kept], y[rows] * scale[rows])
        assert kept.sum() == np.linalg.matrix_rank(own, tol=1e-9)
        np.testing.assert_allclose(fits.coefficients()[group, kept], coefficients, rtol=1e-7)
        np.testing.assert_allclose(fits.resid[rows], resid, atol=1e-9)
        assert fits.rss[group] == pytest.approx(resid @ resid, abs=1e-9)


@examples(30)
@given(patterns(periods=(8, 25), holes=(0.0,)), st.integers(1, 3))
def test_pooled_triangle(pattern, repeated):
    present, rng = pattern
    x = rng.normal(size=(present.size, 4))
    x[:, repeated] = x[:, :repeated].sum(axis=1)
    sizes = 10 ** rng.uniform(-6, 6, 4)
    r = triangle(list((x * sizes).T))
    np.testing.assert_allclose((r / sizes).T @ (r / sizes), x.T @ x, atol=1e-9)
    np.testing.assert_array_equal(independent_columns(r, np.zeros(4)), np.arange(4) != repeated)


@examples(60)
@given(patterns(units=(1, 9), periods=(1, 9), holes=(0.3, 0.7, 0)), st.booleans(), st.booleans())
def test_effects(pattern, twoway, weighted):
    present, rng = pattern
    groupings = shuffled_cells(present, rng)[: 1 + twoway]
    values = rng.normal(size=len(groupings[0]))
    weights = rng.uniform(0.2, 3, len(values)) if weighted else None
    root = np.sqrt(weights) if weighted else np.ones(len(values))
    dummies = np.hstack([np.eye(codes.max() + 1)[codes] for codes in groupings])
    wanted = least_squares(dummies * root[:, None], values * root)[1] / root
    effects = Effects(groupings, weights)
    effects.remove(values)
    np.testing.assert_allclose(values, wanted, atol=1e-10)
    assert effects.rank == np.linalg.matrix_rank(dummies)


def slow_adf(y, trend, lags, common, depth):
    """Return the t-ratio, rows, RSS and coefficient count, on the rows with `depth` lags."""
    rows, response = [], []
    for t in range(depth + 1, len(y)):
        if not np.isnan(y[t - depth - 1 : t + 1]).any():
            row = [y[t - 1], *[1, t][: N_TERMS[trend]]]
            row += [y[t - j] - y[t - j - 1] for j in range(1, lags + 1)]
            if common is not None:
                row += [
                    common[t - 1],
                    *(common[t - j] - common[t - j - 1] for j in range(lags + 1)),
                ]
            rows.append(row)
            response.append(y[t] - y[t - 1])
    if not rows or len(rows) <= len(rows[0]):
        return np.nan, len(rows), np.nan, 0
    x = np.array(rows)
    coefficients, resid = least_squares(x, np.array(response))
    variance = resid @ resid / (len(x) - x.shape[1]) * (np.linalg.pinv(x)[0] ** 2).sum()
    return coefficients[0] / np.sqrt(variance), len(x), resid @ resid, x.shape[1]


@examples(60)
@given(
    patterns(periods=(12, 45), holes=(0.05, 0.15, 0.0)),
    st.sampled_from(list(N_TERMS)),
    st.sampled_from([0, 1, 3, "aic", "bic"]),
    st.booleans(),
)
def test_adf(pattern, trend, lags, augmented):
    present, rng = pattern
    y = np.where(present, rng.normal(size=present.shape).cumsum(axis=0), np.nan)
    common = rng.normal(size=len(y)).cumsum() if augmented else None
    fit = adf(y, trend, lags, 2, common)
    for unit, series in enumerate(y.T):
        chosen = lags
        if isinstance(lags, str):
            _, n, rss, k = np.array([slow_adf(series, trend, p, common, 2) for p in range(3)]).T
            if np.isnan(rss).all():
                continue
            chosen = np.nanargmin(n * np.log(rss) + k * (2 if lags == "aic" else np.log(n)))
        statistic, nobs, _, _ = slow_adf(series, trend, chosen, common, chosen)
        assert (fit.lags[unit], fit.nobs[unit]) == (chosen, nobs)
        assert fit.statistic[unit] == pytest.approx(statistic, rel=1e-6, nan_ok=True)


@examples(60)
@given(patterns(holes=(0.2, 0.6, 0.0)), st.sampled_from(["all", "groups", "links"]), st.booleans())
def test_correlations(pattern, which, tied):
    present, rng = pattern
    present[:2] |= present.sum(axis=0) < 2
    values = np.where(present, rng.normal(size=present.shape), np.nan)
    if tied:  # constant over some common periods, though not over all
        values[np.flatnonzero(present[:, 0])[1:], 0] = 0.1
    groups = rng.integers(2, size=values.shape[1])
    pairs = list(combinations(range(len(groups)), 2))
    groups[1] = groups[0]
    pairs = pairs if which == "all" else [(i, j) for i, j in pairs if groups[i] == groups[j]]
    wanted = {}
    for i, j in pairs:
        both = values[present[:, i] & present[:, j]][:, [i, j]]
        if len(both) >= 2 and np.ptp(both, axis=0).all():
            wanted[i, j] = np.corrcoef(both.T)[0, 1], len(both)
    choice = {"groups": {"groups": groups}, "links": {"links": tuple(np.transpose(pairs))}}
    found = Correlations(values, **choice.get(which, {}))
    listed = {
        (min(i, j), max(i, j)): rest for i, j, *rest in zip(*found.listed(tile=3), strict=True)
    }
    assert listed.keys() == wanted.keys()
    np.testing.assert_allclose([listed[pair] for pair in wanted], [*wanted.values()], atol=1e-9)
    r, n = np.reshape([*wanted.values()], (-1, 2)).T
    sums = len(r), r.sum(), np.sqrt(n) @ r, n.sum(), (1 / (n - 1)).sum(), n @ r**2, abs(r).sum()
    totals = *found.sums, found.sum_of_squares, found.sum_of_magnitudes
    np.testing.assert_allclose(totals, sums, atol=1e-8)


def textbook_weight(kernel, x):
    if kernel == "qs" and x > 0:
        z = 6 * np.pi * x / 5
        return 25 / (12 * np.pi**2 * x**2) * (np.sin(z) / z - np.cos(z))
    if x >= 1:
        return 0.0
    if kernel == "parzen":
        return 1 - 6 * x**2 + 6 * x**3 if x <= 0.5 else 2 * (1 - x) ** 3
    return 1 - x if kernel == "bartlett" else 1.0


@examples(60)
@given(patterns(periods=(2, 60)), st.sampled_from(longrun.KERNELS), st.floats(0.5, 50))
def test_long_run_variances(pattern, kernel, bandwidth):
    present, rng = pattern
    u = rng.normal(size=present.shape) * present
    distances = abs(np.arange(len(u))[:, None] - np.arange(len(u)))

    def weights(width):
        return np.array([textbook_weight(kernel, lag / width) for lag in range(len(u))])[distances]

    wanted = u.T @ weights(bandwidth) @ u
    np.testing.assert_allclose(longrun.long_run_sum(u, kernel, bandwidth), wanted, atol=1e-8)
    pooled = longrun.long_run_sum(u[:, :, None], kernel, bandwidth)
    np.testing.assert_allclose(pooled, np.trace(wanted), atol=1e-8)
    own = bandwidth * rng.uniform(0.5, 1, u.shape[1])
    each = [column @ weights(width) @ column for column, width in zip(u.T, own, strict=True)]
    np.testing.assert_allclose(longrun.long_run_variance(u, kernel, own) * len(u), each, atol=1e-8)


@examples(40)
@given(patterns(holes=(0.2, 0.85, 0.0)), st.integers(-4, 4))
def test_earlier_rows(pattern, steps):
    pattern[0][:2, 0] = True  # fixes the step at one year
    data = long_frame(*pattern).sample(frac=1, random_state=pattern[1])
    rows = {key: row for row, key in enumerate(zip(data["firm"], data["year"], strict=True))}
    wanted = [rows.get((firm, year - steps), -1) for firm, year in rows]
    assert read_frame(data, "firm", "year").index.back(steps).tolist() == wanted
