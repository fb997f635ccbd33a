"""Unit root tests of the residuals of fitted models."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import panelxd as pxd
from panelxd.panel.reader import read_series
from panelxd.unitroot.bootstrap.refit import own_residuals
from tests.validation import worlds

IDS = {"entity": "country", "time": "year"}
FORMULA = "lgdp ~ lcap + lhc"
SMALL = worlds.World("", 16, 30, n_factors=1)


def regression(method="ls", formula="y ~ x + z", **options):
    return lambda data: pxd.panel_regression(formula, data, **worlds.IDS, **options).fit(method)


def factors(method, **options):
    return lambda data: pxd.latent_factor_panel("y ~ x + z", data, **worlds.IDS, **options).fit(
        method
    )


def foreign(formula):
    return lambda data: read_series(smf.ols(formula, data).fit(), **worlds.IDS)


@pytest.mark.usefixtures("silent")
@pytest.mark.parametrize("ragged", [0.0, 0.5])
@pytest.mark.parametrize(
    ("fit", "error"),
    [
        (regression(), 1e-7),
        (regression(effects="entity"), 1e-7),
        (regression(effects="time"), 1e-7),
        (regression(effects="twoway"), 1e-7),
        (regression(formula="y ~ x + z + C(unit) + C(period)"), 1e-7),
        (regression(effects="entity", absorb="group:period"), 0.01),
        (regression(absorb="group:period"), 1e-7),
        (regression("mg"), 1e-7),
        (regression("fm"), 1e-7),
        (factors("ccemg"), 1e-7),
        (factors("ccemg", trend="ct", pooled="z"), 1e-7),
        (factors("ccep", trend="n"), 1e-7),
        (factors("amg"), 1e-7),
        (factors("pca", n_factors=1), 0.05),
        (factors("ife", n_factors=1), 0.1),
        (foreign("y ~ z + C(unit) + C(unit):x"), 1e-7),
        (foreign("y ~ x + z + C(period)"), 1e-7),
    ],
)
def test_the_draws_are_fitted_as_the_data_were(rng, fit, error, ragged):
    data = replace(SMALL, ragged=ragged).levels(rng)
    data["z"] = data.assign(z=rng.normal(size=len(data))).groupby("unit")["z"].cumsum()
    series = read_series(fit(data.assign(group=data["unit"] % 3)))
    present = ~np.isnan(series.values)
    found = own_residuals(series.residuals.equation())[present]
    wanted = series.values[present]
    if error < 1e-3:
        assert_allclose(found, wanted, atol=error)
    else:
        # A few rounds of an iteration come close to the fit, though perhaps not to its residuals.
        assert_allclose(found.std(), wanted.std(), rtol=error)


@pytest.mark.parametrize("balanced", [True, False])
def test_cce_residuals_have_one_answer_and_no_warning(balanced):
    data = pxd.datasets.load_pwt(balanced=balanced)
    result = pxd.latent_factor_panel(FORMULA, data, **IDS).fit().unit_root()
    rows = result.statistics
    assert tuple(result) == tuple(rows.loc["CIPS_fit"])
    assert rows.loc["CIPS", "pvalue"] < 0.001 and result.pvalue > 0.05
    assert "is not rejected" in " ".join(str(result).split()) and "Caution" not in str(result)
    assert_allclose(result.units["statistic"].mean(), result.statistic)
    assert (result.units["pvalue"] < 0.05).mean() < 0.15


def test_the_papers_pvalue_comes_with_a_warning_and_the_valid_row(pwt):
    fit = pxd.latent_factor_panel(FORMULA, pwt, **IDS).fit()
    with pytest.warns(pxd.InferenceWarning, match="does not allow for the estimation"):
        paper = fit.unit_root(pvalues="finite-sample")
    assert paper.statistics.index[0] == "CIPS" and str(paper).startswith("No conclusion")
    assert paper.statistics.sort_index().equals(fit.unit_root().statistics.sort_index())
    assert fit.unit_root(lags=3).statistic == pytest.approx(paper.statistic)


@pytest.mark.usefixtures("silent")
def test_gaps_and_renamed_units(pwt):
    data = pwt[(pwt["year"] != 1980) & (pwt.index % 97 > 0)]
    renamed = data.assign(country=data["country"].astype(str).str[::-1])
    first, second = (
        pxd.panel_regression(FORMULA, d, **IDS).fit("mg").unit_root(lags="bic", reps=19).to_frame()
        for d in (data, renamed)
    )
    assert_allclose(first.loc["CIPS_fit"], second.loc["CIPS_fit"], rtol=1e-4)


@pytest.mark.usefixtures("silent")
def test_size_after_cce(rng):
    fits = (
        pxd.latent_factor_panel("y ~ x", SMALL.levels(rng), **worlds.IDS).fit() for _ in range(40)
    )
    pvalues = np.array([fit.unit_root(reps=19).statistics["pvalue"].iloc[:2] for fit in fits])
    ours, paper = (pvalues <= 0.05).mean(axis=0)
    assert ours <= 0.15 and paper > 0.5 and 0.35 < pvalues[:, 0].mean() < 0.7


@pytest.mark.usefixtures("silent")
def test_cautions_that_remain(pwt):
    within = pxd.panel_regression(FORMULA, pwt, effects="entity", **IDS).fit()
    assert "does not allow for the estimation" in within.unit_root(pvalues="finite-sample").notes[0]
    assert "estimation" not in str(within.unit_root(variable="lgdp"))
    dynamic = pxd.panel_regression("lgdp ~ lag(lgdp) + lcap", pwt, effects="entity", **IDS).fit()
    assert "not a test of cointegration" in dynamic.unit_root(reps=19).notes[0]


@pytest.mark.usefixtures("silent")
def test_slopes_that_the_draws_cannot_copy_give_way_to_least_squares(rng):
    model = pxd.latent_factor_panel("y ~ x", SMALL.levels(rng), **worlds.IDS)
    plain, corrected = (
        model.fit(bias_correction=kind).unit_root(reps=19) for kind in (None, "jackknife")
    )
    assert_allclose(tuple(corrected), tuple(plain))
    assert any("least squares" in note for note in corrected.notes)


@pytest.mark.usefixtures("silent")
def test_effects_that_the_draws_cannot_copy_give_way_to_least_squares(rng):
    data = SMALL.levels(rng).eval("spell = period // 5")
    plain, absorbed = (
        regression(formula="y ~ x", **options)(data).unit_root(reps=19).statistics
        for options in ({"effects": "entity"}, {"absorb": "unit:spell"})
    )
    assert absorbed.loc["CIPS", "pvalue"] < 0.01 < plain.loc["CIPS", "pvalue"]
    assert_allclose(absorbed.loc["CIPS_fit"], plain.loc["CIPS_fit"])
