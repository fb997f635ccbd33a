import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.diagnostic import recursive_olsresiduals
from statsmodels.stats.multitest import multipletests

import panelxd as pxd
from panelxd.numerics.unit_regressions import orthonormal_bases, recursive_residuals
from panelxd.simulate import bailey_kapetanios_pesaran_2019
from panelxd.simulate.dependence import autoregress, correlated_errors, long_frame, staggered
from tests.validation.worlds import WORLDS

pytestmark = pytest.mark.filterwarnings("error::panelxd.PanelWarning")

IDS = {"entity": "unit", "time": "period"}


def text(result):
    return " ".join(str(result).split())


@pytest.fixture
def errors(rng):
    return correlated_errors(30, 80, 0.8, rng)


@pytest.mark.parametrize("shortest", [50, 80])
def test_threshold_estimator_matches_a_loop(errors, rng, pairwise, shortest):
    values = staggered(errors * rng.choice([-1, 1], 30), shortest, rng)
    i, j, r, periods = pairwise(values)
    critical = stats.norm.ppf(1 - 0.1 / 2 / 435 ** (1 / 3))
    significant = np.abs(r) > critical / np.sqrt(periods)
    result, count = pxd.exponent(values, p=0.1, delta=1 / 3), significant.sum()
    assert result.n_significant == count
    assert_allclose(result.estimate, np.log(30 + 2 * count) / np.log(900))
    assert_allclose(result.threshold, critical / np.sqrt(result.sample.n_periods))
    assert_allclose(result.off_diagonal_exponent, np.log(2 * count) / np.log(870))
    loaded = 30**result.loadings_exponent
    assert_allclose(loaded**2 + 30 - loaded, 30 ** (2 * result.estimate))
    expected = np.zeros((30, 30))
    expected[i, j] = r * significant
    assert_allclose(result.significant_pairs().toarray(), expected + expected.T)


def test_pairs_and_draws_span_several_tiles(rng):
    values = correlated_errors(600, 60, 0.9, rng)[:, rng.permutation(600)]
    result = pxd.exponent(values, rng=1)
    linked = np.abs(np.corrcoef(values.T)) > result.threshold
    assert ((result.significant_pairs().toarray() != 0) == linked ^ np.eye(600, dtype=bool)).all()
    draws = np.random.default_rng(1).integers(600, size=(20, 600))
    paper, distinct = [], []
    for units in draws:
        drawn = linked[np.ix_(units, units)]
        paper.append(drawn.sum())
        distinct.append(600 + 600 * 599 * drawn[units[:, None] != units].mean())
    for entries, self_pairs in ((paper, True), (distinct, False)):
        expected = np.quantile(np.log(entries) / np.log(600**2), [0.05, 0.95])
        assert_allclose(result.conf_int(0.1, reps=20, self_pairs=self_pairs), expected)


@pytest.mark.parametrize(("alpha", "bias"), [(0.55, 0.204), (0.7, -0.355), (0.95, -0.094)])
def test_bias_matches_table_a1a(rng, alpha, bias):
    estimates = [pxd.exponent(correlated_errors(100, 100, alpha, rng)).estimate for _ in range(60)]
    gaps = 100 * (np.array(estimates) - alpha)
    assert abs(gaps.mean() - bias) < 3 * stats.sem(gaps) + 0.005


def test_only_the_default_interval_covers_a_weak_exponent(rng):
    result = pxd.exponent(correlated_errors(100, 100, 0.55, rng), rng=0)
    lower, upper = result.conf_int()
    assert lower < 0.55 < upper and result.conf_int(self_pairs=True)[0] > 0.55


def test_the_extremes(rng):
    orthogonal = np.linalg.qr(np.c_[np.ones(40), rng.standard_normal((40, 5))])[0][:, 1:]
    none = pxd.exponent(orthogonal)
    assert none.estimate == 0.5 and none.conf_int() == (0.5, 0.5)
    assert none.off_diagonal_exponent is None and none.significant_pairs().nnz == 0
    every = pxd.exponent(orthogonal[:, :2] + 9 * orthogonal[:, 2:3])
    assert_allclose([every.estimate, every.loadings_exponent, *every.conf_int()], 1)


def test_bkp_matches_its_steps(errors):
    x = (errors - errors.mean(axis=0)) / errors.std(axis=0)
    mean, factors = x.mean(axis=1), np.linalg.svd(x)[0][:, :4]
    noise = 30 * (x - factors @ factors.T @ x).mean(axis=1).var()
    t_ratios = [sm.OLS(column, sm.add_constant(mean)).fit().tvalues[1] for column in x.T]
    loaded = multipletests(2 * stats.norm.sf(np.abs(t_ratios)), 0.1, "holm")[0]
    expected = 1 + (np.log(mean.var()) - np.log(x[:, loaded].mean(axis=1).var())) / np.log(900)
    expected -= noise / (60 * np.log(30) * mean.var())
    result = pxd.exponent(errors, "bkp")
    assert_allclose(result.estimate, expected)
    assert_allclose(result.conf_int(0.1), stats.norm.interval(0.9, expected, result.bse))


def test_bkp_interval_covers_a_semi_strong_exponent(rng):
    intervals = [
        pxd.exponent(correlated_errors(100, 100, 0.8, rng), "bkp").conf_int() for _ in range(60)
    ]
    assert np.mean([lower < 0.8 < upper for lower, upper in intervals]) > 0.9
    assert np.ptp(intervals, axis=1).mean() < 0.08


def test_bkp_warns_where_the_mean_says_nothing(errors, rng):
    with pytest.warns(pxd.InferenceWarning, match="only above 1/2"):
        pxd.exponent(rng.standard_normal((80, 30)), "bkp")
    with pytest.warns(pxd.InferenceWarning, match="time effects"):
        pxd.exponent(errors - errors.mean(axis=1, keepdims=True), "bkp")
    with pytest.warns(pxd.InferenceWarning, match="too narrow"):
        pxd.exponent(correlated_errors(100, 100, 0.68, rng), "bkp")


@pytest.mark.parametrize("n_periods", [20, 80])
def test_eigenvalue_estimator(errors, n_periods):
    result = pxd.exponent(errors[:n_periods], "eigenvalue")
    largest = np.linalg.eigvalsh(np.corrcoef(errors[:n_periods].T))[-1]
    assert_allclose(result.estimate, np.log(largest) / np.log(30))
    assert "too low" in text(result)
    for method in (result.conf_int, result.significant_pairs):
        with pytest.raises(pxd.OptionError, match="threshold"):
            method()


def test_serial_correlation_is_noted_and_can_be_allowed_for(rng):
    values = autoregress(rng.standard_normal((100, 60)), 0.8)
    plain, default = pxd.exponent(values, serial=False), pxd.exponent(values)
    assert plain.estimate > 0.65 and "serially correlated" in text(plain)
    assert default.estimate < 0.52 and "Caution" not in text(default)
    assert default.uncorrected == plain.estimate == default.to_frame()["uncorrected"].item()
    assert f"uncorrected {plain.estimate:.4f}" in text(default)
    assert pxd.exponent(values, serial=True).estimate < 0.52


@pytest.mark.parametrize("name", ["cycles", "moderation", "patchy"])
def test_the_default_is_right_in_realistic_worlds(rng, name):
    world = WORLDS[name]
    n, linked = world.n_units, world.n_units // 2

    def estimate(loadings):
        data = world.frame(rng, y=world.errors(rng, loadings=loadings))
        return pxd.exponent(data, variable="y", **IDS).estimate

    assert np.mean([estimate(0.0) for _ in range(5)]) < 0.53
    truth = np.log(n + linked * (linked - 1)) / np.log(n**2)
    assert abs(np.mean([estimate(2.0 * (np.arange(n) < linked)) for _ in range(5)]) - truth) < 0.02


def test_correlation_made_by_time_effects_does_not_count(rng):
    data = long_frame(y=rng.standard_normal((1500, 12)), x=rng.standard_normal((1500, 12)))
    result = pxd.panel_regression("y ~ x", data, **IDS, effects="twoway").fit().exponent()
    assert result.estimate == 0.5 and result.uncorrected > 0.9


def test_the_default_is_the_same_in_every_call_and_row_order(rng):
    world = WORLDS["patchy"]
    data = world.frame(rng, y=world.errors(rng, neighbours=0.8))
    first, second = (
        pxd.exponent(rows, variable="y", **IDS)
        for rows in (data, data.sample(frac=1, random_state=0))
    )
    assert str(first) == str(second)


@pytest.mark.parametrize("method", ["bkp", "eigenvalue"])
def test_ragged_estimates_are_close_to_those_of_the_whole_panel(rng, method):
    values = correlated_errors(100, 120, 0.9, rng)
    whole, ragged = (pxd.exponent(x, method).estimate for x in (values, staggered(values, 60, rng)))
    values[5, 5] = np.nan
    assert abs(ragged - whole) < 0.015 and abs(pxd.exponent(values, method).estimate - whole) < 1e-3


def test_persistence_that_hides_every_correlation_is_not_read_as_independence(rng):
    shocks = rng.standard_normal((50, 1)) + rng.standard_normal((50, 80))
    walks = (1 + shocks).cumsum(axis=0)
    with pytest.raises(pxd.InsufficientDataError, match="even a perfect correlation"):
        pxd.exponent(walks, serial=True)
    assert pxd.exponent(walks).estimate > 0.9
    with pytest.warns(pxd.InferenceWarning, match="780 of 3160 pairs"):
        pxd.exponent(np.hstack([walks[:, :40], shocks[:, 40:]]), serial=True)
    assert pxd.exponent(np.diff(walks, axis=0), serial=True).estimate > 0.8


def test_recursive_residuals_match_statsmodels(rng):
    y, x = rng.standard_normal((30, 3)), rng.standard_normal((30, 3, 2))
    y[[0, 7], 1] = np.nan
    x[np.isnan(y)] = 0
    found = recursive_residuals(y, orthonormal_bases(x, ~np.isnan(y)))
    for unit in range(3):
        rows = ~np.isnan(y[:, unit])
        fit = sm.OLS(y[rows, unit], sm.add_constant(x[rows, unit])).fit()
        assert np.isnan(found[rows, unit][:3]).all()
        assert_allclose(found[rows, unit][3:], recursive_olsresiduals(fit)[4][3:])


def test_recursive_residuals_skip_the_period_in_which_a_dummy_starts(rng):
    y, step = rng.standard_normal((20, 1)), (np.arange(20.0) >= 12).reshape(20, 1, 1)
    found = recursive_residuals(y, orthonormal_bases(step, ~np.isnan(y)))[:, 0]
    assert np.flatnonzero(np.isnan(found)).tolist() == [0, 12]
    assert_allclose(np.nansum(found**2), 12 * y[:12].var() + 8 * y[12:].var())


def test_recursive_option_on_a_dynamic_model(rng):
    data = bailey_kapetanios_pesaran_2019(60, 120, alpha=0.8, model="dynamic", rng=rng).data
    model = pxd.panel_regression("y ~ lag(y) + x", data)
    result = model.fit("mg").exponent(recursive=10)
    assert result.sample.n_periods == 109 and abs(result.estimate - 0.8) < 0.015
    assert model.fit("mg").exponent(recursive=True).sample.n_periods == 116
    with pytest.raises(pxd.OptionError, match="regression for each unit"):
        model.fit().exponent(recursive=True)


def test_pairs_too_short_to_test_are_warned_of(errors, rng):
    with pytest.warns(pxd.InferenceWarning, match="understates"):
        pxd.exponent(staggered(errors[:20], 4, rng))
    with pytest.raises(pxd.InsufficientDataError, match="10 common periods"):
        pxd.exponent(errors[:9])


def test_result_pickles_and_its_seed_repeats_the_interval(errors):
    result = pxd.exponent(errors)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert pxd.exponent(errors, rng=result.seed).conf_int() == result.conf_int()
    assert str(result.seed) in str(result) and f"{result.conf_int()[0]:.4f}" in str(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "treshold"}, "threshold"),
        ({"p": 1}, "p must"),
        ({"delta": -1}, "delta"),
        ({"recursive": 0}, "recursive"),
        ({"recursive": 79}, "training period"),
        ({"method": "bkp", "serial": True}, "serial"),
    ],
)
def test_refusals(errors, options, message):
    errors[3, 3] = np.nan
    with pytest.raises(pxd.PanelError, match=message):
        pxd.exponent(errors, **options)


@pytest.mark.parametrize("method", ["threshold", "bkp", "eigenvalue"])
def test_rolling_windows_use_their_complete_units(errors, method):
    errors[:15, -3:] = errors[70:, -4] = np.nan
    wide = pd.DataFrame(errors, pd.period_range("2000-01", periods=80, freq="M"))
    result = pxd.rolling_exponent(wide, 40, step=20, method=method, rng=0)
    assert list(result.estimates.index) == list(wide.index[39::20])
    assert result.estimates["n_entities"].tolist() == [27, 30, 29]
    for end, row in result.estimates.iterrows():
        expected = pxd.exponent(wide[:end].tail(40).dropna(axis=1), method, rng=0)
        assert_allclose(row["estimate"], expected.estimate)
        if method != "eigenvalue":
            assert_allclose(row[["lower", "upper"]], expected.conf_int(), atol=0.04)
    assert "2003-04" in str(pickle.loads(pickle.dumps(result)))


def test_rolling_refits_a_model_whose_betas_change(rng):
    market = rng.standard_normal((100, 1)) * np.ones(25)
    betas = np.where(np.arange(100)[:, None] < 50, 0.0, 3.0)
    data = long_frame(y=betas * market + rng.standard_normal((100, 25)), market=market)
    fitted = pxd.panel_regression("y ~ market", data, **IDS).fit("mg")
    result = pxd.rolling_exponent(fitted, 50, step=25)
    late = pxd.panel_regression("y ~ market", data[data["period"] >= 50], **IDS).fit("mg")
    first, middle, last = result.estimates["estimate"]
    assert first < 0.56 and middle > 0.95 and "fitted again in each window" in text(result)
    assert_allclose(last, late.exponent().estimate)


def test_rolling_results_do_not_depend_on_jobs_or_step(errors):
    every = pxd.rolling_exponent(errors, 60, step=5, rng=3).estimates
    pd.testing.assert_frame_equal(
        pxd.rolling_exponent(errors, 60, step=10, rng=3, n_jobs=2).estimates, every.iloc[::2]
    )


def test_rolling_warns_once_of_windows_left_out(errors):
    errors[5, 1:] = np.nan
    with pytest.warns(pxd.DataWarning, match="Left out 2 of 9 windows") as caught:
        assert len(pxd.rolling_exponent(errors, 40, step=5).estimates) == 7
    assert len(caught) == 1
    for window, message in ((81, "81 periods"), (5, "No window"), (2.5, "whole number")):
        with pytest.raises(pxd.PanelError, match=message):
            pxd.rolling_exponent(errors, window)
