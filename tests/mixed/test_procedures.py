"""Each procedure against a slow loop written from its definition."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.regression.linear_model import OLS, burg
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.stattools import adfuller

import panelxd as pxd
from panelxd.mixed import fdr
from panelxd.mixed.adjusted import CORRECTIONS, unit_pvalues
from panelxd.mixed.autoregressions import autoregressions
from panelxd.mixed.bsqt import order_statistics
from panelxd.mixed.gls import gls_detrend
from panelxd.mixed.ng import variance_growth
from panelxd.mixed.shocks import sieve
from panelxd.mixed.stepm import adjusted_pvalues
from panelxd.numerics.null_panels import recolour
from panelxd.numerics.resampling import Bootstrap
from panelxd.simulate.unit_roots import mixed_panel

pytestmark = pytest.mark.filterwarnings("ignore:adfuller currently:FutureWarning")


def correlated_draws(rng, reps, n, correlation):
    common, own = rng.standard_normal((reps, 1)), rng.standard_normal((reps, n))
    return np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own


def slow_critical_values(draws, alpha):
    """Solve Zhao's equation 4.30 by trying each draw's least statistic in turn."""
    reps, n = draws.shape
    critical = np.full(n, np.inf)
    for first in reversed(range(n)):
        nulls, shares = np.sort(draws[:, first:], axis=1), []
        for draw in nulls:
            false = 1
            while false < len(draw) and draw[false] < critical[first + false]:
                false += 1
            shares.append(false / (first + false))
        shares, least = np.array(shares), nulls[:, 0]
        if shares.mean() > alpha + 1e-12:
            rates = np.array([shares[least <= value].sum() / (reps + 1) for value in least])
            critical[first] = least[rates <= alpha + 1e-12].max()
    return critical


@pytest.mark.parametrize("block", [3, 64])
@pytest.mark.parametrize(("n", "correlation"), [(2, 0), (25, 0.5), (150, 0), (200, 0.8)])
def test_fdr_critical_values_solve_the_recursion(rng, monkeypatch, n, correlation, block):
    monkeypatch.setattr(fdr, "_BLOCK", block)
    draws = correlated_draws(rng, 79, n, correlation)
    assert_array_equal(fdr.critical_values(draws, 0.1), slow_critical_values(draws, 0.1))


@pytest.mark.parametrize("n_false", [0, 10, 30])
def test_fdr_critical_values_give_the_rate_on_fresh_draws(rng, n_false):
    critical = fdr.critical_values(correlated_draws(rng, 9999, 40, 0.5), 0.05)
    nulls = np.sort(correlated_draws(rng, 20_000, 40 - n_false, 0.5), axis=1)
    false = np.logical_and.accumulate(nulls < critical[n_false:], axis=1).sum(axis=1)
    assert np.mean(false / np.maximum(n_false + false, 1)) == pytest.approx(0.05, abs=0.008)


@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.2])
def test_stepm_equals_the_stepwise_algorithm(rng, alpha):
    draws, ordered = correlated_draws(rng, 199, 20, 0.3), np.linspace(-4.5, 0, 20)
    done = 0
    while True:
        critical = np.sort(draws[:, done:].min(axis=1))[round(200 * alpha) - 1]
        if (ordered < critical).sum() <= done:
            break
        done = (ordered < critical).sum()
    assert 0 < done == (adjusted_pvalues(ordered, draws) <= alpha).sum()


def test_quantile_statistics_follow_equations_3_18_and_3_21():
    draws, fitted = np.array([[9.0, 8, 3, 1, 2]]), np.array([[-5.0, 2.5, 0, 0, 0]])
    assert order_statistics(draws, None, 2, 4) == 2
    assert order_statistics(draws, fitted, 2, 4) == 2.5


def test_bsqt_stops_at_the_first_quantile_not_rejected(wide):
    result = pxd.classify(wide, "bsqt", quantiles=[0.25, 0.5, 0.75], reps=199, rng=1)
    steps, ordered = result.steps, np.sort(result.units["statistic"])
    assert steps["alternative"].tolist() == [3, 6, 9, 12][: len(steps)]
    assert_array_equal(steps["statistic"], ordered[steps["alternative"] - 1])
    assert (steps["pvalue"] <= 0.05).tolist() == [True] * (len(steps) - 1) + [False]
    assert result.units["rejected"].sum() == steps["null"].iloc[-1] > 0


def test_iterating_searches_between_the_neighbouring_quantiles():
    y = mixed_panel(40, 200, 0.6, "4a", rng=1).values
    steps = pxd.classify(y, "bsqt", iterations=2, reps=99, rng=1).steps
    first, second = (steps[steps["iteration"] == i] for i in (1, 2))
    assert second["null"].iloc[0] == first["null"].iloc[-2]
    assert second["alternative"].max() <= first["alternative"].iloc[-1]


def step_up(pvalues, alpha, n_true):
    ordered = np.sort(pvalues)
    passing = ordered[ordered <= alpha * np.arange(1, len(ordered) + 1) / n_true]
    return pvalues <= passing.max(initial=-1)


def test_corrections_equal_their_definitions(rng):
    for _ in range(30):
        p = np.r_[rng.random(15) ** 3 / 20, rng.random(15)]
        first_stage = step_up(p, 0.05 / 1.05, 30).sum()
        ranks = p.argsort().argsort()
        expected = {
            "holm": np.logical_and.accumulate(np.sort(p) <= 0.05 / np.arange(30, 0, -1))[ranks],
            "bonferroni": p <= 0.05 / 30,
            "bh": step_up(p, 0.05, 30),
            "by": step_up(p, 0.05, 30 * np.sum(1 / np.arange(1, 31))),
            "storey": step_up(p, 0.05, ((p > 0.5).sum() + 1) / 0.5),
            "bky": step_up(p, 0.05 / 1.05, 30 - first_stage),
        }
        for key, rejected in expected.items():
            assert_array_equal(CORRECTIONS[key].decide(p, 0.05)[0], rejected, key)


def test_pvalues_beyond_a_units_draws_keep_the_familywise_error_rate(rng):
    """The units' laws differ in spread, and have heavy tails."""
    errors = []
    for _ in range(1000):
        table = rng.standard_t(5, (40, 50)) * np.linspace(0.7, 1.5, 50)
        table = table[:, table[0].argsort()]
        pvalues = unit_pvalues(table[0], table[1:])
        errors.append(CORRECTIONS["holm"].decide(pvalues, 0.051)[0].any())
    assert np.mean(errors) == pytest.approx(0.05, abs=0.02)


def test_pooled_pvalues_equal_a_loop(rng):
    draws, ordered = rng.standard_normal((39, 30)), np.linspace(-3.5, 0, 30)
    pooled, expected = 0, []
    for j, t in enumerate(ordered):
        pooled = max(pooled, ((draws[:, j:] <= t).sum() + 1) / (40 * (30 - j)))
        below = (draws[:, j] <= t).sum()
        expected.append((below + 1) / 40 if below else min(pooled, 1 / 40))
    assert_allclose(unit_pvalues(ordered, draws), expected)


@pytest.mark.parametrize("test", ["adf", "lw"])
def test_holm_can_reject_beyond_the_resolution_of_the_bootstrap(wide, test):
    units = pxd.classify(wide, "holm", test=test, reps=39, rng=1).units
    assert units["rejected"].iloc[6:].sum() >= 2
    assert 1 / (12 * 41) < units["pvalue"].min() < 0.05 / 11
    assert_allclose(units["pvalue_adjusted"], multipletests(units["pvalue"], method="holm")[1])


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_unit_statistics_equal_adfuller(wide, trend):
    units = pxd.classify(wide, trend=trend, max_lags=4, reps=19, rng=1).units
    expected = [adfuller(wide[name], 4, trend, "BIC") for name in wide]
    assert_allclose(units["statistic"], [fit[0] for fit in expected])
    assert units["lags"].tolist() == [fit[2] for fit in expected]


@pytest.mark.parametrize(("trend", "c"), [("c", 7.0), ("ct", 13.5)])
def test_gls_statistics_equal_adfuller_after_a_quasi_differenced_fit(wide, trend, c):
    wide.iloc[:12, 1] = wide.iloc[-9:, 2] = np.nan
    units = pxd.classify(wide, trend=trend, detrend="gls", lags=1, reps=19).units
    for name in wide.columns[:4]:
        y = wide[name].dropna().to_numpy()
        z = np.c_[y, np.ones(len(y)), np.arange(len(y))][:, : 1 + len(trend)]
        quasi = np.vstack([z[0], z[1:] - (1 - c / len(y)) * z[:-1]])
        rest = y - z[:, 1:] @ OLS(quasi[:, 0], quasi[:, 1:]).fit().params
        assert units["statistic"][name] == pytest.approx(adfuller(rest, 1, "n", None)[0])


def test_gls_detrends_each_draw_as_it_would_alone(rng):
    y = rng.standard_normal((30, 4, 3)).cumsum(axis=0)
    y[:5, :, 1] = np.nan
    assert_allclose(gls_detrend(y, "ct")[:, 2], gls_detrend(y[:, 2], "ct"))


def test_residual_bootstrap_equals_smeekess_algorithm_through_adfuller(wide):
    y = (wide - wide.mean()).to_numpy()[:, 4:8]
    resid = np.column_stack([OLS(unit[1:], unit[:-1]).fit().resid for unit in y.T])

    def t_ratios(shocks, _):
        walks = np.pad(shocks, ((1, 0), (0, 0), (0, 0))).cumsum(axis=0)
        return np.apply_along_axis(lambda walk: adfuller(walk, 1, "c", None)[0], 0, walks)

    draws = Bootstrap("block", 6, 39, 5).table(resid, t_ratios)
    papers = {"bootstrap": "block", "resample": "residuals"}
    steps = pxd.classify(y, "bsqt", quantiles=[0.25], lags=1, reps=39, rng=5, **papers).steps
    assert steps["critical_value"].iloc[0] == pytest.approx(np.sort(draws.min(axis=1))[1])


def test_sieve_equals_burgs_estimates(rng):
    x = recolour(rng.standard_normal((300, 3)), np.array([0.5, -0.4]))
    coefficients = sieve(x, np.array([2, 2, 1]))[0]
    assert_allclose(coefficients[:, :2].T, [burg(unit, 2)[0] for unit in x.T[:2]])
    assert_allclose(coefficients[:, 2], [*burg(x[:, 2], 1)[0], 0])


def test_white_noise_units_do_not_hide_the_slowly_reverting_ones(rng):
    """Walks built from the differences of white noise look stationary, and raise StepM's bar."""
    y = recolour(rng.standard_normal((100, 40)), np.tile([0.0, 0.7], 20)[None])
    found = {
        resample: pxd.classify(y, "stepm", resample=resample, reps=99).units["rejected"].sum()
        for resample in ("adaptive", "differences")
    }
    assert found["adaptive"] >= found["differences"] + 5


def test_estimated_fdr_is_storeys(wide):
    result = pxd.classify(wide, reps=99)
    p = result.units["pvalue"]
    nulls = min(2 * ((p > 0.5).sum() + 1), 12)
    assert result.estimated_fdr(0.1) == pytest.approx(nulls * 0.1 / (p <= 0.1).sum())
    with pytest.raises(pxd.OptionError, match="no p-values"):
        pxd.classify(wide, "ng").estimated_fdr()


def test_bootstrap_pvalues_equal_moon_and_perrons_algorithm_through_adfuller(wide):
    y = (wide - wide.mean()).to_numpy()[:, :4]

    def t_ratios(shocks, _):
        walks = np.pad(shocks, ((1, 0), (0, 0), (0, 0))).cumsum(axis=0)
        return np.apply_along_axis(lambda walk: adfuller(walk, 2, "c", "BIC")[0], 0, walks)

    draws = Bootstrap("block", 6, 39, 5).table(np.diff(y, axis=0), t_ratios)
    papers = {"bootstrap": "block", "resample": "differences"}
    units = pxd.classify(y, "stepm", max_lags=2, reps=39, rng=5, **papers).units
    assert_allclose(units["pvalue"], ((draws <= units["statistic"].to_numpy()).sum(0) + 1) / 40)


@pytest.mark.filterwarnings("ignore::panelxd.InferenceWarning")
@pytest.mark.parametrize("panel_test", ["cips", "ips"])
def test_spsm_equals_repeated_panel_tests(wide, panel_test):
    result = pxd.classify(wide, "spsm", panel_test=panel_test, lags=1)
    left, pvalues = wide, []
    while (test := pxd.unit_root(left, panel_test, lags=1, pvalues="finite-sample")).pvalue <= 0.05:
        pvalues.append(test.pvalue)
        left = left.drop(columns=test.units["statistic"].idxmin())
    assert pvalues
    assert_allclose(result.steps["pvalue"], [*pvalues, test.pvalue])
    assert result.units.index[~result.units["rejected"]].tolist() == left.columns.tolist()


@pytest.mark.parametrize("method", ["fdr", "stepm", "bsqt", "spsm", "bh"])
def test_every_unit_can_be_rejected(rng, method):
    result = pxd.classify(rng.standard_normal((100, 6)), method, reps=199, rng=1)
    assert result.share_unit_root == 0


def test_ng_scales_equal_autoreg(wide):
    orders = np.arange(12) % 3 + 1
    largest, scales = autoregressions(wide.to_numpy(), orders, True).roots_and_scales()
    for i, order in enumerate(orders):
        fit = AutoReg(wide.to_numpy()[:, i], order).fit()
        roots = sorted(1 / fit.roots, key=abs, reverse=True)
        sigma = np.sqrt(fit.resid @ fit.resid / (fit.nobs - order - 1))
        assert largest[i] == pytest.approx(abs(roots[0]))
        assert scales[i] == pytest.approx(abs(np.prod([roots[0] - r for r in roots[1:]])) / sigma)


def test_ng_share_is_the_growth_of_the_cross_section_variance():
    y = mixed_panel(20, 100, 0.5, "4a", rng=2).values
    result = pxd.classify(y, "ng", lags=0, n_factors=0)
    sigma = [np.sqrt(OLS(u[1:], np.c_[np.ones(99), u[:-1]]).fit().scale) for u in y.T]
    growth = np.diff(((y - y[0]) / sigma)[10:].var(axis=1, ddof=1))
    newey_west = OLS(growth, np.ones(89)).fit(cov_type="HAC", cov_kwds={"maxlags": 4})
    assert result.share_unit_root == pytest.approx(newey_west.params[0])
    assert result.bse == pytest.approx(newey_west.bse[0])
    assert result.units["rejected"].sum() == 20 - round(20 * result.share_unit_root)
    assert result.test_share(result.share_unit_root) == pytest.approx((0, 1))
    tails = [result.test_share(1, side).pvalue for side in ("smaller", "larger", "two-sided")]
    assert tails[1:] == pytest.approx([1 - tails[0], 2 * tails[0]])


def test_autoregressions_with_factors_equal_autoreg(wide, rng):
    y, factors = wide.to_numpy(copy=True)[:, :2], rng.standard_normal((60, 2))
    y[:10, 1] = np.nan
    found = autoregressions(y, np.array([1, 2]), True, factors)
    fit = AutoReg(y[10:, 1], 2, exog=factors[10:]).fit()
    assert_allclose(found.coefficients[:, 1], fit.params[1:3])
    assert_allclose(found.push[:, 1], factors @ fit.params[3:])
    assert_allclose(found.resid[12:, 1], fit.resid)


def test_ng_takes_an_observed_factor_by_its_periods(rng):
    factor = pd.Series(rng.standard_normal(150), range(1871, 2021))
    shocks = np.outer(factor, rng.uniform(-1, 4, 300)) + rng.standard_normal((150, 300))
    y = pd.DataFrame(recolour(shocks, np.tile([1.0, 0.4], 150)[None]), factor.index)
    result = pxd.classify(y, "ng", factors=factor[::-1], lags=0)
    assert result.share_unit_root == pytest.approx(0.5, abs=0.2)
    as_array = pxd.classify(y, "ng", factors=factor.to_numpy(), lags=0)
    assert as_array.share_unit_root == result.share_unit_root
    with pytest.raises(pxd.OptionError, match="1871 missing"):
        pxd.classify(y, "ng", factors=factor.iloc[1:], lags=0)


def test_variance_growth_is_not_moved_by_entry_exit_or_holes(rng):
    z = recolour(rng.standard_normal((80, 4000)), np.tile([1.0, 0.3], 2000)[None])
    periods, lost = np.arange(80)[:, None], rng.integers(30, size=4000)
    seen = np.where(rng.random(4000) < 0.5, periods, periods[::-1]) >= lost
    seen &= rng.random(z.shape) > 0.05
    growth = variance_growth(np.where(seen, z + 50 * rng.standard_normal(4000), np.nan))
    assert growth.share == pytest.approx(0.5, abs=3 * growth.spread)
    assert growth.spread < 0.025


def test_ng_without_a_constant_fits_the_levels_as_given(wide):
    units = pxd.classify(wide, "ng", trend="n", lags=0, n_factors=0).units
    roots = [OLS(unit[1:], unit[:-1]).fit().params[0] for unit in wide.to_numpy().T]
    assert_allclose(units["statistic"], np.abs(roots))
