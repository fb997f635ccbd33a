"""Rejection rates under the null, within 3.3 standard errors of the level."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import panelxd as pxd
from panelxd.unitroot.units import unit_tests

pytestmark = pytest.mark.usefixtures("silent")


def assert_size(pvalues, level=0.05):
    rates = (pd.DataFrame(pvalues) < level).mean()
    error = np.sqrt(level * (1 - level) / len(pvalues))
    assert ((rates - level).abs() < 3.3 * error).all(), rates


def simulate(draw, reps, test, **options):
    results = (pxd.unit_root(draw(), test, pvalues="finite-sample", **options) for _ in range(reps))
    return [result.statistics["pvalue"].to_dict() for result in results]


@pytest.mark.parametrize(
    ("n_periods", "trend", "lags"),
    [(10, "c", 1), (17, "ct", "aic"), (41, "c", "bic"), (67, "n", "maic"), (50, "c", 13)],
)
def test_unit_pvalues(walks, n_periods, trend, lags):
    panels = (walks(n_periods, 100, False) for _ in range(100))
    pvalues = np.hstack([unit_tests(y, trend, lags).pvalues for y in panels])
    for level in (0.01, 0.05, 0.5):
        assert_size(pvalues, level)


def test_long_units_with_many_lags_need_no_simulation(walks):
    tests = unit_tests(walks(800, 2000, False), "c", 13)
    assert not tests.null.error.any()
    assert_size(tests.pvalues)
    assert_size(tests.pvalues, 0.5)


def test_pairwise_in_a_long_panel(walks):
    # Two units have one gap, so the share is 1 in 5% of the sign changes.
    walk = walks(3000, 1, False)
    stationary = np.diff(walks(3001, 1, False), axis=0)
    result = pxd.unit_root(np.c_[walk, walk + stationary], "pairwise")
    assert result.statistic == 1 and abs(result.pvalue - 0.05) < 3.3 * np.sqrt(0.05 * 0.95 / 399)


def test_unit_pvalues_with_gaps(walks):
    y = walks(50, 10_000, False)
    y[:6, ::2] = y[20:28] = y[40, ::4] = np.nan
    assert_size(np.hstack([unit_tests(part, "c", 1).pvalues for part in np.hsplit(y, 100)]))


@pytest.mark.parametrize("test", ["cips", "ips", "fisher"])
@pytest.mark.parametrize(("shape", "options"), [((15, 5), {}), ((39, 23), {"lags": "bic"})])
def test_panels_between_the_nodes(walks, test, shape, options):
    pvalues = simulate(lambda: walks(*shape, test == "cips"), 100, test, **options)
    assert_size(pvalues)
    assert_size(pvalues, 0.5)


def test_cips_with_late_starts_and_gaps(walks, rng):
    absent = (np.arange(45)[:, None] < rng.integers(0, 15, 20)) | (rng.random((45, 20)) < 0.02)
    absent[0, :2] = False
    pvalues = simulate(lambda: np.where(absent, np.nan, walks(45, 20)), 120, "cips", lags=1)
    assert_size(pvalues)
    assert_size(pvalues, 0.5)


def test_cips_after_the_mean_is_removed(walks):
    def draw():
        y = walks(30, 20, False)
        return y - y.mean(axis=1, keepdims=True)

    assert_size(simulate(draw, 150, "cips"))


@pytest.mark.parametrize(
    ("test", "shape", "options"),
    [
        ("llc", (25, 25), {"trend": "ct"}),
        ("moon_perron", (20, 40), {"trend": "ct", "n_factors": 1}),
        ("panic", (20, 40), {"n_factors": 1}),
        ("breitung_das", (24, 12), {}),
        ("pairwise", (20, 5), {"lags": 0}),
        ("hadri", (15, 30), {}),
    ],
)
def test_the_other_tests(walks, rng, test, shape, options):
    def draw():
        return rng.standard_normal(shape) if test == "hadri" else walks(*shape, test != "llc")

    pvalues = pd.DataFrame(simulate(draw, 100, test, **options))
    assert_size(pvalues)
    # A share of ten pairs takes few values, so its p-value cannot be uniform.
    if test != "pairwise":
        assert all(stats.kstest(p, "uniform").pvalue > 0.001 for _, p in pvalues.items())


def test_stationary_panels_are_detected(rng):
    y = rng.standard_normal((80, 12)) + rng.standard_normal((80, 1))
    results = pxd.unit_root(y, "all", lags=0, n_factors=1).results
    assert all(result.pvalue < 0.01 for name, result in results.items() if name != "hadri")
    assert pxd.unit_root(y.cumsum(axis=0), "hadri").pvalue < 0.01
