"""The bootstrap of the unit root tests: its arithmetic, its size and its options."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import panelxd as pxd
from panelxd.numerics.null_panels import cumulate, recolour
from panelxd.unitroot.bootstrap.cadf import BatchedTests
from panelxd.unitroot.bootstrap.system import fit_system
from panelxd.unitroot.bootstrap.walks import fit_walk, sieve
from panelxd.unitroot.units import unit_tests
from tests.validation.worlds import World

UNEQUAL = World("", 25, 36, tails="heavy", inequality=8, early=2)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("augmented", [False, True])
@pytest.mark.parametrize("ragged", [False, True])
def test_batched_t_ratios_equal_the_plain_ones(walks, trend, augmented, ragged):
    y = walks(40, 9)
    if ragged:
        y[:18, 1] = y[-6:, 4] = np.nan
    tests = unit_tests(y, trend, augmented=augmented)
    batched = BatchedTests(~np.isnan(y), tests.regression, tests.most_lags)
    found = batched.t_ratios(np.nan_to_num(y)[None])[0]
    assert_allclose(found, tests.fit.statistic, atol=1e-3 if ragged and trend == "ct" else 1e-8)


def test_the_sieve_recovers_an_autoregression_and_can_be_undone(rng):
    change = recolour(rng.standard_normal((300, 40)), np.array([0.5, -0.3]))
    shocks, coefficients = sieve(change, 2)
    assert_allclose(coefficients.T, np.tile([0.5, -0.3], (40, 1)), atol=0.06)
    assert_allclose(recolour(shocks, coefficients), change, atol=1e-10)


@pytest.mark.parametrize("drift", [0, 3])
def test_size_with_two_factors_unequal_scales_and_drifts(rng, drift):
    trend = drift * np.arange(36)[:, None]
    panels = (UNEQUAL.persistent(rng) + trend for _ in range(40))
    pvalues = np.array([pxd.unit_root(y, reps=19, rng=rng).pvalue for y in panels])
    assert np.mean(pvalues <= 0.05) <= 0.15 and 0.38 < pvalues.mean() < 0.67


def test_power_and_a_pvalue_at_its_floor(rng):
    result = pxd.unit_root(replace(UNEQUAL, n_periods=120).persistent(rng, 0.3))
    assert result.pvalue <= 0.001 and "(p < 0.001" in " ".join(str(result).split())
    assert result.statistic < result.critical_values["1%"] and result._powerless is None


def test_a_short_panel_is_inconclusive(walks):
    result = pxd.unit_root(walks(12, 4))
    assert result._powerless and str(result).startswith("Inconclusive")


@pytest.mark.usefixtures("silent")
@pytest.mark.parametrize("test", ["cips", "ips", "fisher"])
def test_the_papers_rows_follow_the_bootstraps(walks, test):
    y = walks(40, 10)
    ours = pxd.unit_root(y, test, pvalues="bootstrap", reps=199)
    paper = pxd.unit_root(y, test, pvalues="finite-sample")
    assert ours.statistics.iloc[1:].equals(paper.statistics)
    assert ours.statistic == pytest.approx(paper.statistic) and ours.reps == 199
    beyond = (ours.statistic - ours.critical_values["10%"]) * (1 if test == "fisher" else -1)
    assert (beyond > 0) == (ours.pvalue <= 0.1)


def test_seeds_and_workers(walks):
    joblib = pytest.importorskip("joblib")
    y = walks(60, 150)
    default = pxd.unit_root(y, reps=99).to_frame()
    with joblib.parallel_config(backend="threading"):
        assert pxd.unit_root(y, reps=99, n_jobs=2).to_frame().equals(default)
    assert not pxd.unit_root(y, reps=99, rng=1).to_frame().equals(default)


def test_a_gap_keeps_the_common_part_of_its_changes_in_their_periods(rng):
    change = rng.standard_normal((59, 1)) * rng.uniform(1, 3, 30) + rng.normal(0, 0.05, (59, 30))
    y = cumulate(0.0, change)
    y[10, 0] = y[20:23, 1] = y[:5, 2] = y[-4:, 3] = np.nan
    shocks = fit_walk(y, 0, False, 0).changes.shocks
    assert np.isnan(shocks).sum(axis=0).tolist() == [0, 0, 5, 4] + [0] * 26
    for unit, gap in enumerate([slice(9, 11), slice(19, 23)]):
        assert_allclose(shocks[gap, unit], change[gap, unit], atol=0.25 * change[:, unit].std())


def test_units_share_the_slopes_of_a_pooled_regression(rng):
    x, z, u = rng.standard_normal((3, 200, 10)).cumsum(axis=1)
    own = np.arange(10.0)
    system = fit_system([own * x + 2 * z + 0.1 * u, x, z], 1, "c", 0, n_shared=1)
    slopes = system.slopes * system.scales[0] / system.scales[1:, None]
    assert_allclose(slopes, [own, np.full(10, 2)], atol=0.03)
    assert np.ptp(slopes[1]) == 0
