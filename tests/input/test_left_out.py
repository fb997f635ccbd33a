"""Gaps, and the regressors, units, periods and pairs that are left out with a word."""

import re

import numpy as np
import pandas as pd
import pytest
from statsmodels.regression.linear_model import OLS

import panelxd as pxd

from .entry_points import (
    DIAGNOSTICS,
    FORMULAS,
    FUNCTIONS,
    IDS,
    MODELS,
    PREDICT,
    N,
    assert_same,
    at,
    clean,
    expected,
    text,
    wide,
)

GAPS = {"one unit": "not (firm == 2 and year == 1995)", "every unit": "year != 1995"}


def earlier(data, column, k=1):
    """A lag by matching years, which cannot jump a gap."""
    keys = pd.MultiIndex.from_arrays([data["firm"], data["year"] - k])
    return data.set_index(["firm", "year"])[column].reindex(keys).to_numpy()


@at(FORMULAS)
@pytest.mark.parametrize("gap", GAPS)
def test_lags_and_differences_do_not_jump_a_gap(entry, gap):
    data = clean().query(GAPS[gap])
    data = data.assign(a=earlier(data, "x"), b=data["z"] - earlier(data, "z"))
    found = entry.values(data, xs=("lag(x)", "diff(z)"))
    np.testing.assert_allclose(found, entry.values(data, xs=("a", "b")), rtol=1e-8)


@at([*MODELS, *DIAGNOSTICS, PREDICT], but=("long_memory",))
def test_an_absent_period_is_a_period_of_missing_values(entry):
    data = clean()
    gap = data["year"] == 1995
    assert_same(entry, data[~gap], data.assign(**{c: data[c].mask(gap) for c in "yxz"}))


def test_long_memory_does_not_jump_a_gap():
    table = wide(clean())
    found, wanted = (
        pxd.long_memory(rows, "lw", reps=99, rng=0).units["d"]
        for rows in (table.drop(index=1984), table.loc[1985:])
    )
    np.testing.assert_allclose(found, wanted, atol=1e-6)


@pytest.mark.parametrize("test", ["moon_perron", "breitung_das", "panic", "pairwise"])
def test_methods_that_need_consecutive_periods(test):
    with pytest.raises(pxd.UnbalancedPanelError, match=r"gap after 1994.*pxd\.balance"):
        pxd.unit_root(wide(clean()).drop(index=1995), test)


@pytest.mark.parametrize("gap", GAPS)
def test_adf_regressions_do_not_jump_a_gap(gap):
    data = clean().query(GAPS[gap])
    unit = data.query("firm == 2")
    y, one, two = unit["y"].to_numpy(), earlier(unit, "y"), earlier(unit, "y", 2)
    fit = OLS(y - one, np.c_[one, one - two, np.ones(len(y))], missing="drop").fit()
    options = {"variable": "y", "lags": 1, **IDS}
    for result in (pxd.unit_root(data, "ips", **options), pxd.classify(data, "holm", **options)):
        assert result.units.loc[2, "statistic"] == pytest.approx(fit.tvalues[0])
    assert pxd.unit_root(data, "cips", **options).units.loc[2, "nobs"] == fit.nobs == 25


@pytest.mark.parametrize("gap", GAPS)
@pytest.mark.parametrize("cov_type", ["driscoll-kraay", "hac-panel", "HAC"])
def test_kernel_sums_do_not_jump_a_gap(gap, cov_type):
    data = clean().query(GAPS[gap])
    model = pxd.panel_regression("y ~ x - 1", data, **IDS)
    options = {"maxlags": 2, "use_correction": False}
    result = model.fit("fm" if cov_type == "HAC" else "ls", cov_type=cov_type, cov_kwds=options)
    if cov_type == "HAC":
        slopes = result.group_params["x"]
        scores, years = (slopes - slopes.mean()) / len(slopes), slopes.index.to_numpy()
    else:
        scores, years = data["x"] * result.resid / (data["x"] ** 2).sum(), data["year"].to_numpy()
    weights = np.maximum(1 - np.abs(years[:, None] - years) / 3, 0)
    if cov_type == "hac-panel":
        weights *= data["firm"].to_numpy()[:, None] == data["firm"].to_numpy()
    assert result.bse["x"] ** 2 == pytest.approx(scores @ weights @ scores.to_numpy())


@at([*MODELS, PREDICT])
def test_collinear_regressors_are_dropped_by_name(entry):
    data = clean().assign(both=lambda d: d["x"] - 2 * d["z"])
    with pytest.warns(pxd.DataWarning, match=r"Dropped.*both"):
        found = entry.values(data, xs=("x", "z", "both"))
    np.testing.assert_allclose(found, expected(entry), rtol=1e-6, atol=1e-10)


@at(MODELS)
def test_regressors_absorbed_by_entity_effects(entry):
    data = clean().assign(size=lambda d: np.sqrt(d["firm"] + 1))
    options = {"effects": "entity"} if entry.method in ("ls", "fm", "mg", "gls", "gfm") else {}
    with pytest.warns(pxd.DataWarning, match=r"Dropped.*size"):
        found = entry.values(data, xs=("size", "x", "z"), **options)
    np.testing.assert_allclose(found, entry.values(clean(), **options), rtol=1e-6, atol=1e-10)


@at(MODELS, only=("ls", "ccemg", "ccep"))
def test_regressors_absorbed_by_time_effects_or_averages(entry):
    data = clean().assign(market=lambda d: np.sin(d["year"]))
    options = {"effects": "time"} if entry.method == "ls" else {}
    with pytest.warns(pxd.DataWarning, match=r"Dropped.*market"):
        assert list(entry(data, xs=("x", "market"), **options).params.index) == ["x"]


@at(MODELS, only=("fm", "mg", "ccemg", "pca"))
def test_groups_with_too_few_rows(entry):
    data = clean()
    thin = data["year"] == 2010 if entry.method == "fm" else data["firm"] == 3
    message = "1 of 30 period.*2010" if entry.method == "fm" else r"1 of 8 unit.*\(3\)"
    kept = data[~thin | (thin.cumsum() <= 2)]
    with pytest.warns(pxd.DataWarning, match=f"Left out {message}"):
        assert_same(entry, kept, data[~thin])
        assert "Left out 1 of" in text(entry(kept))


@at(MODELS, only=("fm",))
def test_a_regressor_constant_in_some_periods_skips_only_those(entry):
    data = clean().assign(z=lambda d: ((d["firm"] < 3) & (d["year"] > 1990)).astype(float))
    slopes = pd.DataFrame(
        OLS(rows["y"], rows.assign(c=1)[["c", "x", "z"] if year > 1990 else ["c", "x"]])
        .fit()
        .params
        for year, rows in data.groupby("year")
    )
    result = entry(data)
    np.testing.assert_allclose(result.params, slopes.mean())
    assert result.group_params.count().tolist() == [30, 30, 20]
    assert "z (20)" in text(result)


@at(MODELS, only=("fm",))
def test_a_market_return_is_not_identified(entry):
    data = clean().assign(market=lambda d: np.sin(d["year"]))
    with pytest.warns(pxd.DataWarning, match=r"not identified.*every period.*market"):
        assert_same(entry, data, xs=("market", "x", "z"))


@at(DIAGNOSTICS)
@pytest.mark.parametrize("level", [0.0, 0.1])
def test_a_unit_with_zero_variance(entry, level):
    data = pd.concat([clean(), clean().query("firm == 0").assign(firm=99, y=level)])
    with pytest.warns(pxd.DataWarning, match=r"1 of 9 unit.*zero variance.*99|3 of 3 windows"):
        assert_same(entry, data)


@pytest.mark.filterwarnings("ignore::panelxd.InferenceWarning")
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_unit_with_a_perfect_fit(name):
    function, options, numbers = FUNCTIONS[name]
    exact = clean().query("firm == 0").assign(firm=99, y=lambda d: 3 + d["x"] / 7)
    result = pxd.panel_regression("y ~ x", pd.concat([clean(), exact]), **IDS).fit("mg")
    with pytest.warns(pxd.DataWarning, match=r"perfect fit.*99|3 of 3 windows"):
        found = function(result, **options)
    assert np.all(found.to_frame().get("n_entities", found.sample.n_entities) == N)
    assert np.isfinite(np.asarray(numbers(found), float)).all()


@at(DIAGNOSTICS, only=("unit_root", "classify", "long_memory", "diagnose"))
def test_a_unit_that_its_own_past_fits_perfectly(entry):
    line = clean().query("firm == 0").assign(firm=99, y=lambda d: 0.1 * d["year"])
    data = pd.concat([clean(), line])
    if entry.name == "diagnose":
        assert entry(data).unit_roots["y"].sample.n_entities == N
        return
    with pytest.warns(pxd.DataWarning, match=r"Left out 1 of 9.*99"):
        assert_same(entry, data)


@pytest.mark.filterwarnings("ignore::panelxd.InferenceWarning")
def test_pairs_with_under_two_common_periods():
    table = wide(clean())
    table.loc[:1994, 0] = np.nan
    table.loc[1996:, 1] = np.nan
    table.loc[1990:, 2] = np.nan
    assert re.search(r"Pairs: 26\b", text(pxd.cd_test(table)))
    assert "2 of 28 pairs" in text(pxd.exponent(table))
    common = table.notna().astype(float).T @ table.notna().astype(float)
    terms = (np.sqrt(common) * table.corr(min_periods=2)).to_numpy()[np.triu_indices(N, 1)]
    assert pxd.cd_test(table, "cd").statistic == pytest.approx(np.nansum(terms) / np.sqrt(26))
