"""Warnings, refusals, summaries and memory of cd_test."""

import pickle
import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import panelxd as pxd
from panelxd.exceptions import quiet
from panelxd.numerics.unit_regressions import mean_squared_correlation
from panelxd.panel.reader import read_series
from panelxd.panel.series import Residuals
from panelxd.simulate.dependence import autoregress, long_frame, pesaran_xie, staggered

pytestmark = pytest.mark.filterwarnings("error::panelxd.PanelWarning")

IDS = {"entity": "unit", "time": "period"}


def text(result):
    return " ".join(str(result).split())


@pytest.fixture
def noise(rng):
    return rng.standard_normal((50, 100))


@pytest.fixture
def factor_panel(rng):
    return pesaran_xie(100, 80, rng, regressors=True)


def test_summary_states_the_implicit_null(noise):
    result = pxd.cd_test(noise, "cd")
    statistic, pvalue = result
    assert (statistic, pvalue) == (result.statistic, result.pvalue)
    assert f"exponent below {(2 - np.log(50) / np.log(100)) / 4:.3f}" in text(result)
    assert text(result).startswith("There is no sign that the units move together")
    assert "null hypothesis of CD is independence" in text(pxd.cd_test(noise[:, :3], "cd"))


@pytest.mark.parametrize("options", [{}, {"test": "cdw_plus"}, {"n_factors": [1, 2]}])
def test_results_pickle_and_print_in_every_format(noise, options):
    result = pxd.cd_test(noise, **options, rng=0)
    copy = pickle.loads(pickle.dumps(result))
    assert str(copy) == str(result) and copy.mean_abs_corr == result.mean_abs_corr
    summary = result.summary()
    assert all(
        "Units" in form for form in (summary.as_html(), summary.as_latex(), summary.as_csv())
    )


def test_a_drawn_seed_is_printed_and_repeats_the_run(noise):
    first = pxd.cd_test(noise, "cdw")
    assert str(first.seed) in str(first)
    assert pxd.cd_test(noise, "cdw", rng=first.seed).statistic == first.statistic
    assert pxd.cd_test(noise).seed is None


def test_cd_star_takes_at_least_one_component(noise):
    assert pxd.cd_test(noise, "cd_star").n_factors == 1
    result = pxd.cd_test(noise, "cd_star", n_factors="ic2")
    assert result.n_factors == 1 and "none was found" in text(result)
    assert pxd.cd_test(noise, "cd", n_factors="ic2").n_factors == 0


@pytest.mark.parametrize(("chosen", "expected"), [(True, 2), (False, 1)])
def test_cd_star_keeps_only_a_number_of_factors_that_the_user_set(rng, chosen, expected):
    values = rng.standard_normal((90, 2)) @ rng.standard_normal((2, 60))
    values += rng.standard_normal(values.shape)
    origin = Residuals("pca", n_factors=1, factors_chosen=chosen)
    series = replace(read_series(values), residuals=origin)
    with quiet():
        assert pxd.cd_test(series, "cd_star").n_factors == expected


@pytest.mark.parametrize("serial", [False, True])
def test_the_summary_gives_the_law_behind_the_pvalue_of_cd_star(rng, serial):
    result = pxd.cd_test(pesaran_xie(40, 80, rng)["y"], "cd_star", n_factors=3, serial=serial)
    law = re.search(r"this size: (\S+) and (\S+)\.", text(result))
    score = (result.statistic - float(law[1])) / float(law[2])
    assert result.pvalue == pytest.approx(2 * stats.norm.sf(abs(score)), abs=0.01)
    assert abs(result.pvalue - result.asymptotic_pvalue) > 0.02


def test_cd_star_is_the_same_for_values_whose_squares_underflow(factor_panel):
    usual, tiny = (pxd.cd_test(factor_panel["y"] * scale, "cd_star") for scale in (1, 1e-170))
    assert tuple(tiny) == pytest.approx(tuple(usual))


def test_regressors_that_use_up_every_period_give_a_finite_variance():
    assert np.isfinite(mean_squared_correlation(np.eye(4)[:, None].repeat(3, axis=1)))


def test_cd_warns_after_averages_and_names_the_valid_test(factor_panel):
    data = long_frame(**factor_panel)
    for fit in (
        pxd.panel_regression("y ~ x + csa(y)", data, **IDS).fit("mg"),
        pxd.latent_factor_panel("y ~ x", data, common="d", **IDS).fit(),
    ):
        with pytest.warns(pxd.InferenceWarning, match="cross-section averages.*Leave test out"):
            assert "see the caution" in text(fit.cd_test("cd"))


@pytest.mark.parametrize(("shortest", "paper"), [(80, "cd_star"), (40, "cdw_plus")])
def test_the_papers_tests_stand_beside_the_default(factor_panel, rng, shortest, paper):
    data = long_frame(**factor_panel | {"y": staggered(factor_panel["y"], shortest, rng)})
    fit = pxd.latent_factor_panel("y ~ x", data, common="d", **IDS).fit()
    table = pxd.cd_test(fit, reps=19, rng=3).statistics
    assert list(table.index) == ["lm_robust", "cd", paper]
    with quiet():
        for name in table.index:
            assert tuple(table.loc[name]) == tuple(pxd.cd_test(fit, name, reps=19, rng=3))


@pytest.mark.parametrize("test", ["cd", "cd_exact", "lm_adjusted", "cd_star"])
def test_time_effects_are_noticed_in_a_model_and_in_bare_data(noise, rng, test):
    data = long_frame(y=noise, x=rng.standard_normal(noise.shape))
    fitted = pxd.panel_regression("y ~ x", data, effects="twoway", **IDS).fit()
    for subject in (fitted, noise - noise.mean(axis=1, keepdims=True)):
        with pytest.warns(pxd.InferenceWarning, match="time effects.*Leave test out"):
            pxd.cd_test(subject, test)


def test_lm_warns_when_units_outnumber_periods(noise):
    with pytest.warns(pxd.InferenceWarning, match="lm_adjusted"):
        pxd.cd_test(noise, "lm")
    assert not pxd.cd_test(noise[:, :10], "lm").notes


def test_lm_adjusted_warns_of_a_lagged_response(noise):
    with quiet():
        fitted = pxd.panel_regression("y ~ lag(y)", long_frame(y=noise), **IDS).fit("mg")
    with pytest.warns(pxd.InferenceWarning, match="strictly exogenous"):
        fitted.cd_test("lm_adjusted")


def test_cd_warns_of_short_overlaps(rng):
    with pytest.warns(pxd.InferenceWarning, match="so few common periods"):
        pxd.cd_test(staggered(rng.standard_normal((8, 40)), 3, rng), "cd")


def test_serial_correlation_is_noted_and_warned_of_when_it_could_decide(noise, rng):
    persistent = autoregress(noise, 0.8)
    dependent = pxd.cd_test(persistent + autoregress(rng.standard_normal((50, 1)), 0.8), "cd")
    assert "serially correlated" in text(dependent) and "serial=True" in text(dependent)
    with pytest.warns(pxd.InferenceWarning, match="serial=True"):
        assert pxd.cd_test(persistent, "cdw_plus", rng=0).pvalue < 0.001
    assert "serially correlated" not in text(pxd.cd_test(persistent, serial=True))
    assert "serial" not in text(pxd.cd_test(noise))


@pytest.mark.parametrize("test", ["lm_adjusted", "cdw_plus"])
def test_common_volatility_is_not_passed_off_as_correlation(noise, rng, test):
    values = noise * np.exp(0.8 * rng.standard_normal((50, 1)))
    with pytest.warns(pxd.InferenceWarning, match="variances that move together"):
        assert pxd.cd_test(values, test, rng=0).pvalue < 0.001
    assert pxd.cd_test(values, "cdw_plus", serial=True, rng=0).pvalue > 0.01


def test_cd_star_warns_where_it_breaks_down(rng):
    factor, errors = rng.standard_normal((100, 1)), rng.standard_normal((100, 60))
    y = factor * rng.normal(1, 1, 60) + errors
    for values, n_factors, reason in (
        (factor + errors, 1, "near 1"),
        (y[:, :25], 8, "too many"),
        (y * np.repeat([1, 0.2], 30), 1, "scale"),
        (y[:15], 1, "15 periods"),
        (0.12 * factor + errors, 1, "too faint"),
    ):
        with pytest.warns(pxd.InferenceWarning, match=reason):
            pxd.cd_test(values, "cd_star", n_factors=n_factors)


def test_persistent_residuals_are_sent_from_cd_star_to_a_test_that_holds(rng):
    values = pesaran_xie(80, 60, rng, serial=0.85, spatial=0.6)["y"]
    for serial in (False, True):
        with pytest.warns(pxd.InferenceWarning, match="Leave test out"):
            assert text(pxd.cd_test(values, "cd_star", serial=serial)).count("Caution") == 1
    assert "Caution" not in text(pxd.cd_test(values, "cdw_plus", n_factors=1, serial=True))


def test_all_skips_what_the_data_do_not_allow_and_marks_what_is_invalid(noise, rng):
    with pytest.warns(pxd.InferenceWarning, match="lm, lm_scaled are") as caught:
        result = pxd.cd_test(staggered(noise, 25, rng), "all", rng=0)
    assert len(caught) == 1 and len(result.statistics) == 9
    assert "see cautions" in text(result)
    frame = result.to_frame()
    assert list(frame.index[frame.pop("caution")]) == ["lm", "lm_scaled"]
    assert frame.equals(result.statistics)


def test_a_constant_unit_is_left_out(noise):
    values = noise.copy()
    values[:, 0] = 3.3
    with pytest.warns(pxd.DataWarning, match="zero variance"):
        assert pxd.cd_test(values).statistic == pytest.approx(pxd.cd_test(noise[:, 1:]).statistic)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test": "cdstar"}, "cd_star"),
        ({"test": "lm", "serial": True}, "serial=True goes with"),
        ({"draws": 0}, "draws"),
        ({"n_factors": 1.5}, "whole number"),
        ({"n_factors": []}, "empty"),
        ({"n_factors": [1, "er"]}, "whole number"),
        ({"n_factors": [1, 2], "test": "lm"}, "single number"),
        ({"n_factors": 49, "test": "cd"}, "52 periods"),
        ({"neighbors": np.zeros(100), "test": "cd_star"}, "no local form"),
        ({"neighbors": np.ones((99, 99))}, "100 units"),
        ({"neighbors": "region"}, "groupby"),
        ({"neighbors": pd.Series([1, 1], [0, 1])}, "lacks 98"),
        ({"neighbors": pd.Series([1, 2], [0, 0])}, "several entries"),
        ({"neighbors": [1] * 99 + [None]}, "missing group"),
        ({"neighbors": np.full((100, 100), np.nan)}, "NaN"),
        ({"neighbors": np.eye(100)}, "No two units"),
        ({"neighbors": np.eye(100, k=98), "serial": True}, "at least 10"),
    ],
)
def test_bad_options_are_refused(noise, options, message):
    with pytest.raises(pxd.PanelError, match=message):
        pxd.cd_test(noise, **options)


def test_hopeless_data_are_refused(noise):
    apart = noise[:, :2].copy()
    apart[:25, 0] = apart[25:, 1] = np.nan
    for values, options, message in (
        (noise[:, :1], {}, "2 units"),
        (noise[:2], {}, "3 periods"),
        (apart, {}, "No pair"),
        (noise[:, :1] * noise[0], {"test": "cd_star"}, "perfectly"),
    ):
        with pytest.raises(pxd.InsufficientDataError, match=message):
            pxd.cd_test(values, **options)


def test_no_units_by_units_array_is_formed(rng):
    n_units = 6000
    values = rng.standard_normal((36, n_units))
    tracemalloc.start()
    for test in ("cd", "cd_star"):
        assert "Mean |correlation|" not in str(pxd.cd_test(values, test, serial=True))
    assert "left to conf_int" in text(pxd.exponent(values))
    pxd.cd_test(staggered(values, 30, rng), "cd", neighbors=np.arange(n_units) % 10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n_units**2 / 2
