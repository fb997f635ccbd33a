"""Invariances, refusals, cautions, summaries and plots."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import panelxd as pxd

IDS = {"entity": "country", "time": "year"}
BALANCED_ONLY = ["llc", "hadri", "moon_perron", "breitung_das", "panic", "pairwise"]
TESTS = ["cips", "ips", "fisher", *BALANCED_ONLY]


@pytest.mark.usefixtures("silent")
@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("ragged", [False, True])
def test_constants_order_and_scale_change_nothing(walks, rng, trend, ragged):
    y = walks(36, 9)
    if ragged:
        y[:5, 1] = y[20, 4] = y[-3:, 7] = y[12] = np.nan
    moved = 1e6 * (y + 1000 * rng.standard_normal(9))[:, rng.permutation(9)]
    if trend == "ct":
        moved += 1e6 * np.arange(36)[:, None] * rng.standard_normal(9)
    first, second = (pxd.unit_root(x, "all", trend=trend, lags="bic") for x in (y, moved))
    assert len(first.results) == (3 if ragged else 9)
    assert_allclose(first.statistics, second.statistics, rtol=1e-6, atol=1e-8)


@pytest.mark.usefixtures("silent")
def test_values_near_a_billion(walks):
    y = walks(30, 6)
    first, second = (pxd.unit_root(x, "all").statistics for x in (y, y + 1e9))
    assert_allclose(first, second, atol=1e-5)


def test_tiny_values_do_not_underflow(walks):
    y = walks(30, 6)
    assert_allclose(pxd.unit_root(1e-100 * y).statistics, pxd.unit_root(y).statistics)


def test_long_indexed_and_wide_forms_agree(pwt):
    indexed = pwt.sample(frac=1, random_state=0).set_index(["country", "year"])["lgdp"]
    statistic, pvalue = pxd.unit_root(pwt, variable="lgdp", **IDS)
    for data in (indexed, indexed.unstack("country")):
        assert_allclose(tuple(pxd.unit_root(data)), (statistic, pvalue))


def test_a_period_that_every_unit_lacks_is_a_gap(pwt):
    data = pwt[pwt["year"] != 1990]
    assert set(pxd.unit_root(data, variable="lgdp", lags=1, **IDS).units["nobs"]) == {53}
    with pytest.raises(pxd.UnbalancedPanelError, match="gap after 1989"):
        pxd.unit_root(data, "panic", variable="lgdp", **IDS)


def test_flat_and_deterministic_units_are_left_out(walks):
    y = walks(30, 6)
    y[:, 0], y[:, 1] = 3.0, 0.1 * np.arange(1990, 2020)
    with pytest.warns(pxd.DataWarning, match="Left out 1 of"):
        result = pxd.unit_root(y)
    assert_allclose(result.statistics, pxd.unit_root(y[:, 2:]).statistics)


def test_gaps_that_are_only_rounding_error_are_left_out(walks):
    y = walks(30, 5)
    y[:, 1] = y[:, 0] + 1234.567
    assert any("Left out 1 pair" in note for note in pxd.unit_root(y, "pairwise").notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"test": "cisp"}, "Did you mean 'cips'"),
        ({"trend": "t"}, "not a valid choice"),
        ({"lags": -1}, "whole number"),
        ({"lags": 1.5}, "whole number"),
        ({"lags": 20}, "needs at least 2 units and 66 periods"),
        ({"lags": 3, "max_lags": 2}, "exceeds max_lags"),
        ({"test": "llc", "pvalues": "bootstrap"}, "has no bootstrap"),
        ({"reps": 5}, "at least 19"),
        ({"n_factors": 1}, "estimates no factors"),
        ({"test": "panic", "n_factors": 5}, "at most 4"),
        ({"test": "panic", "trend": "n"}, "defined with a constant"),
        ({"test": "hadri", "lags": "aic"}, "Pass a number"),
    ],
)
def test_bad_options(walks, options, message):
    with pytest.raises(pxd.PanelError, match=message):
        pxd.unit_root(walks(30, 6), **options)


@pytest.mark.usefixtures("silent")
@pytest.mark.parametrize("shape", [(1, 5), (20, 1), (4, 3), (7, 2), (10, 2), (10, 3), (12, 30)])
@pytest.mark.parametrize("options", [{}, {"trend": "ct", "lags": 2}, {"trend": "n", "lags": "aic"}])
def test_tiny_panels_give_numbers_or_refusals(walks, shape, options):
    if min(shape) == 1:
        with pytest.raises(pxd.InsufficientDataError, match="at least 2"):
            pxd.unit_root(walks(*shape), "all", **options)
        return
    try:
        result = pxd.unit_root(walks(*shape), "all", **options)
    except pxd.InsufficientDataError as error:
        assert shape[0] < 10 and "periods" in str(error)
    else:
        assert np.isfinite(result.statistics).all(axis=None)
        assert result.statistics["pvalue"].between(0, 1).all()


@pytest.mark.usefixtures("silent")
def test_breitung_das_refuses_units_that_each_jump_once():
    y = (np.arange(20)[:, None] > np.array([0, 3, 9, 17, 18])) * 1.0
    with pytest.raises(pxd.InsufficientDataError, match="change in too few periods"):
        pxd.unit_root(y, "breitung_das", trend="n", lags=0)


def test_cips_without_a_constant_warns_unless_the_units_start_near_zero(walks):
    y = walks(50, 20)
    assert "Caution" not in str(pxd.unit_root(y, trend="n"))
    late = np.where(np.arange(50)[:, None] < np.arange(20) - 2, np.nan, y)
    for panel in (y + 20, late):
        with pytest.warns(pxd.InferenceWarning, match="start together near zero"):
            pxd.unit_root(panel, trend="n", pvalues="finite-sample")


@pytest.mark.parametrize("test", ["ips", "fisher", "llc", "hadri"])
@pytest.mark.parametrize("signs", [1, (-1) ** np.arange(20)], ids=["one sign", "both signs"])
def test_first_generation_tests_warn_of_dependence(walks, test, signs):
    y = walks(60, 20, False) + walks(60, 1, False) * signs
    with pytest.warns(pxd.InferenceWarning) as caught:
        result = pxd.unit_root(y, test)
    assert "assumes independent units" in str(caught[0].message)
    assert "see the caution" in " ".join(str(result).split())


@pytest.mark.parametrize("test", [test for test in TESTS if test != "hadri"])
def test_no_warning_where_the_assumptions_hold(walks, test):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "Caution" not in str(pxd.unit_root(walks(40, 10, False), test))


def test_cautions_for_wide_short_and_demeaned_panels(walks):
    with pytest.warns(pxd.InferenceWarning, match="mild serial correlation"):
        pxd.unit_root(walks(15, 500), pvalues="finite-sample")
    with pytest.warns(pxd.InferenceWarning, match="rejects a true null about"):
        pxd.unit_root(walks(30, 30), "moon_perron", trend="ct", pvalues="asymptotic")
    y = walks(40, 10)
    with pytest.warns(pxd.InferenceWarning, match="mean does not move"):
        pxd.unit_root(y - y.mean(axis=1, keepdims=True), pvalues="finite-sample")


@pytest.mark.usefixtures("silent")
def test_the_table_gives_reasons(pwt_unbalanced):
    pwt_unbalanced = pwt_unbalanced.drop(index=5)
    result = pxd.unit_root(pwt_unbalanced, "all", variable="lprice", **IDS)
    table = result.to_frame()
    assert set(table.loc[table["reason"] != "", "test"]) == set(BALANCED_ONLY)
    assert tuple(result) == tuple(pxd.unit_root(pwt_unbalanced, variable="lprice", **IDS))
    assert "has gaps" in str(result)
    assert max(map(len, str(result).splitlines())) <= 80


@pytest.mark.usefixtures("silent")
def test_the_table_and_the_test_agree_on_a_pvalue_of_five_percent(walks):
    table = pxd.unit_root(walks(20, 4), "all")
    pairwise = table.results["pairwise"]
    pairwise.statistics.loc["share", "pvalue"] = 20 / 400
    assert " is rejected" in pairwise._conclusion() and "pairwise" in table._others()[0]


@pytest.mark.usefixtures("silent")
def test_summaries_frames_and_pickles(walks):
    table = pxd.unit_root(pd.DataFrame(walks(40, 8)).add_prefix("unit "), "all")
    for result in (table, *table.results.values()):
        text = str(result)
        assert max(map(len, text.splitlines())) <= 80
        assert "5% level" in " ".join(text.split()) and "<table" in result._repr_html_()
        assert result.to_frame().loc[result.statistics.index[0], "pvalue"] == result.pvalue
        assert {"statistic", "pvalue", "lags", "nobs", "half_life"} <= set(result.units)
        assert str(pickle.loads(pickle.dumps(result))) == text


def test_plots(walks):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    left, right = figure.subplots(1, 2)
    result = pxd.unit_root(walks(40, 10), "panic", n_factors=2)
    assert result.plot(left) is figure and result.plot_factors(right) is figure
    drawn = np.concatenate([line.get_xdata() for line in left.lines[:2]])
    assert_allclose(np.sort(drawn), np.sort(result.units["statistic"]))
    assert_allclose(right.lines[1].get_ydata(), result.factors["F2"])
