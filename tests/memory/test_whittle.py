"""The estimators against direct scalar minimisation, and against pyelw."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from scipy.special import binom

from panelxd.memory import estimates
from panelxd.memory.table import ESTIMATORS
from panelxd.numerics import whittle
from panelxd.numerics.detrending import detrend
from panelxd.numerics.fractional import fractional_difference

ORDERS = np.array([-0.4, 0, 0.3, 0.5, 0.55, 0.62, 0.7, 0.75, 1, 1, 1.4, 1.9])


def estimate(y, estimator, trend, m):
    return estimates.estimate(y, ESTIMATORS[estimator], trend, m)[0]


def series(rng, n_periods, copies=1):
    orders = np.tile(ORDERS, copies)
    return fractional_difference(rng.standard_normal((n_periods, len(orders))), -orders)


def slow_difference(y, d):
    lags = np.arange(len(y))
    weights = np.cumprod(np.r_[1, (lags[1:] - 1 - d) / lags[1:]])
    return np.convolve(weights, y)[: len(y)]


def objective(d, y, m, estimator):
    frequencies = 2 * np.pi * np.arange(1, m + 1) / len(y)
    if estimator == "felw":
        weight = 1 if d <= 0.5 else (1 + np.cos(4 * np.pi * d)) / 2 if d < 0.75 else 0
        y = y - (1 - weight) * y[0]
    if estimator == "lw":
        spectrum = frequencies ** (2 * d) * np.abs(np.fft.fft(y)[1 : m + 1]) ** 2
    else:
        spectrum = np.abs(np.fft.fft(slow_difference(y, d))[1 : m + 1]) ** 2
    return np.log(spectrum.mean()) - 2 * d * np.log(frequencies).mean()


def minimise(y, m, estimator, low=-1.0, high=2.2):
    grid = np.linspace(low, high, 65)
    best = np.argmin([objective(d, y, m, estimator) for d in grid])
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, 64)]
    options = {"xatol": 1e-10}
    return minimize_scalar(objective, None, bounds, (y, m, estimator), options=options).x


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("estimator", ["lw", "elw", "felw"])
@pytest.mark.parametrize(("n_periods", "copies"), [(25, 2), (200, 2), (1000, 1)])
def test_estimates_equal_scalar_minimisation(rng, n_periods, copies, estimator, trend):
    y, m = series(rng, n_periods, copies) + 50, int(n_periods**0.65)
    time = np.vander(np.arange(n_periods), len(trend))
    x = y - time @ np.linalg.lstsq(time, y, rcond=None)[0]
    bounds = [(-1.0, 2.2)] * y.shape[1]
    if estimator == "elw":
        x = x[1:] - x[0]
    elif estimator == "felw":
        start, error = whittle.tapered_whittle(x, m)
        bounds = np.clip(start[:, None] + np.array([-2.576, 2.576]) * error, -1, 2.2)
    expected = [minimise(unit, m, estimator, *ends) for unit, ends in zip(x.T, bounds, strict=True)]
    assert_allclose(estimate(y, estimator, trend, m), expected, atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("estimator", "trend", "name", "options"),
    [
        ("lw", "c", "LW", {}),
        ("elw", "n", "ELW", {}),
        ("elw", "c", "ELW", {"mean_est": "init"}),
        ("felw", "c", "TwoStepELW", {}),
        ("felw", "ct", "TwoStepELW", {"trend_order": 1}),
    ],
)
def test_estimates_equal_pyelw(rng, estimator, trend, name, options):
    model = getattr(pytest.importorskip("pyelw"), name)(bounds=(-1.0, 2.2), **options)
    y = series(rng, 200)
    expected = [model.fit(unit, m=31).d_hat_ for unit in y.T]
    assert_allclose(estimate(y, estimator, trend, 31), expected, atol=1e-6, rtol=0)


@pytest.mark.parametrize("estimator", ["elw", "felw"])
def test_matrix_and_fft_paths_agree(rng, monkeypatch, estimator):
    y = series(rng, 100, copies=20)
    by_matrix = estimate(y, estimator, "c", 19)
    monkeypatch.setattr(whittle, "_LARGEST_MATRIX", 0)
    assert_allclose(estimate(y, estimator, "c", 19), by_matrix, atol=1e-7)


@pytest.mark.parametrize("d", [0.3, 1.0])
def test_intervals_cover_in_long_series(rng, d):
    y = fractional_difference(rng.standard_normal((1000, 1000)), -d)
    errors = (estimate(y, "felw", "c", 89) - d) / whittle.standard_error(89)
    assert np.mean(np.abs(errors) < 1.96) == pytest.approx(0.95, abs=0.025)


def test_fractional_difference_is_the_binomial_expansion(rng):
    y = rng.standard_normal((30, 2))
    weights = (-1.0) ** np.arange(30) * binom(0.4, np.arange(30))
    expected = np.c_[np.convolve(weights, y[:, 0])[:30], np.diff(y[:, 1], prepend=0)]
    assert_allclose(fractional_difference(y, np.array([0.4, 1])), expected, atol=1e-12)


def test_detrending_follows_time_across_gaps(rng):
    y, time = rng.standard_normal((20, 1)), np.r_[3:8, 12:20]
    y[np.setdiff1d(np.arange(20), time)] = np.nan
    line = np.polyval(np.polyfit(time, y[time, 0], 1), np.arange(20))
    assert_allclose(detrend(y, "ct")[:, 0], y[:, 0] - line)
