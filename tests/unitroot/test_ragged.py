"""The pooled tests on units that enter late or leave early."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import adfuller, kpss

import panelxd as pxd

pytestmark = pytest.mark.usefixtures("silent")
TESTS = ["llc", "hadri", "moon_perron", "breitung_das", "panic", "pairwise"]
FACTORS = ["moon_perron", "panic"]


def stagger(y):
    y = y.copy()
    y[:7, 0] = y[:12, 1] = y[-9:, 2] = y[:4, 3] = y[-5:, 3] = np.nan
    return y


def observed(column):
    return column[~np.isnan(column)]


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("test", TESTS)
def test_levels_drifts_order_and_scale_change_nothing(walks, rng, test, trend):
    y = stagger(walks(32, 8))
    drifts = np.arange(32)[:, None] * rng.standard_normal(8) * (trend == "ct")
    moved = 1e4 * (y + 100 * rng.standard_normal(8) + drifts)[:, rng.permutation(8)]
    first, second = (pxd.unit_root(x, test, trend=trend) for x in (y, moved))
    assert len(first.units) == 8
    assert_allclose(first.statistics, second.statistics, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("test", ["llc", "hadri"])
def test_for_independent_units_the_dates_do_not_matter(walks, test):
    y = walks(30, 6, factor=False)
    shifted = np.full((35, 6), np.nan)
    for unit in range(6):
        shifted[unit : unit + 30, unit] = y[:, unit]
    assert_allclose(pxd.unit_root(shifted, test).statistics, pxd.unit_root(y, test).statistics)


@pytest.mark.filterwarnings("ignore:The test statistic is outside", "ignore::FutureWarning")
def test_hadri_equals_statsmodels_on_each_unit(walks):
    y = stagger(walks(32, 8))
    result, n = pxd.unit_root(y, "hadri", lags=2), (~np.isnan(y)).sum(axis=0)
    wanted = np.array([kpss(observed(column), nlags=2)[0] for column in y.T]) * (n - 1) / n
    assert_allclose(result.units["statistic"], wanted)
    assert_allclose(result.statistic, np.sqrt(8 * 45) * (wanted.mean() - 1 / 6))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_each_pair_is_tested_on_its_shared_periods(walks, rng):
    y = stagger(walks(32, 6) + 3 * rng.standard_normal((32, 6)))
    gaps = [observed(y[:, i] - y[:, j]) for i in range(6) for j in range(i)]
    wanted = np.mean([adfuller(gap, 1, autolag=None)[1] < 0.05 for gap in gaps])
    assert 0 < wanted < 1
    assert_allclose(pxd.unit_root(y, "pairwise", lags=1, pvalues="asymptotic").statistic, wanted)


def test_the_robust_ratio_equals_a_loop(walks):
    y = pd.DataFrame(stagger(walks(32, 8)))
    change = y.diff()
    level = (y - y.bfill().iloc[0]).shift().where(change.notna())
    cross = (level * change).sum().sum()
    e = change - cross / (level**2).sum().sum() * level
    variance = sum((e[i] * e[j]).mean() * (level[i] * level[j]).sum() for i in y for j in y)
    found = pxd.unit_root(y, "breitung_das", lags=0, pvalues="asymptotic")
    assert_allclose(found.statistic, cross / np.sqrt(variance))


def test_panic_finds_the_factor_and_fills_no_cell(rng):
    factor = rng.standard_normal(40).cumsum()
    noise = 0.2 * rng.standard_normal((40, 12)).cumsum(axis=0)
    y = stagger(np.outer(factor, rng.uniform(0.5, 2, 12)) + noise)
    result = pxd.unit_root(y, "panic", n_factors=1)
    assert np.corrcoef(np.diff(result.factors["F1"]), np.diff(factor))[0, 1] > 0.99
    rebuilt = (result.factors @ result.loadings.T + result.idiosyncratic).to_numpy()
    assert_allclose(np.diff(rebuilt, axis=0), np.diff(y, axis=0), atol=1e-10)


@pytest.mark.parametrize("test", FACTORS)
def test_one_missing_cell_moves_the_statistics_little(walks, test):
    y = walks(50, 20)
    y[:2] = y[1]
    whole = pxd.unit_root(y, test, n_factors=1).statistics["statistic"]
    y[0, 0] = np.nan
    found = pxd.unit_root(y, test, n_factors=1).statistics["statistic"]
    assert_allclose(found, whole, atol=0.03)


@pytest.mark.parametrize("test", FACTORS)
def test_standardize_frees_a_test_of_each_units_scale(walks, rng, test):
    y = stagger(walks(32, 8))
    scaled = y * 10 ** rng.uniform(-3, 3, 8)
    first, second = (pxd.unit_root(x, test, standardize=True) for x in (y, scaled))
    assert_allclose(first.statistics, second.statistics, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("test", TESTS)
def test_a_hole_is_refused_by_name(walks, test):
    y = pd.DataFrame(walks(30, 6), range(1990, 2020), list("abcdef"))
    y.loc[2001, "c"] = np.nan
    with pytest.raises(pxd.UnbalancedPanelError, match=r"c after 2000.*pxd\.balance.*cips"):
        pxd.unit_root(y, test)


@pytest.mark.parametrize("test", FACTORS)
def test_periods_with_too_few_units_for_the_factors_are_left_out(walks, test):
    y = walks(32, 8)
    y[:3, 2:] = np.nan
    found, wanted = (pxd.unit_root(x, test, n_factors=1) for x in (y, y[3:]))
    assert_allclose(found.statistics, wanted.statistics)
    assert any("Left out 3 period(s)" in note for note in found.notes)


@pytest.mark.parametrize("test", TESTS)
def test_the_whole_penn_world_table(pwt_unbalanced, test):
    result = pxd.unit_root(pwt_unbalanced, test, variable="lgdp", entity="country", time="year")
    assert len(result.units) == 144
    assert result.statistics["pvalue"].between(0, 1).all()
