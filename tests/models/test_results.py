"""Results behave as statsmodels' do: tests, tables, prediction and plots."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.base.model import LikelihoodModelResults, Model
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.iolib.summary2 import summary_col

import panelxd as pxd

FORMULA = "y ~ x1 + x2"
FITS = [
    *((method, {"effects": effects}) for method in ("ls", "fm", "mg", "gls", "gfm")
      for effects in (None, "entity", "time", "twoway")),
    *((method, {"n_factors": 1}) for method in ("ccemg", "ccep", "pca", "ife")),
]  # fmt: skip


def fit(data, method, options, formula=FORMULA):
    model = pxd.latent_factor_panel if "n_factors" in options else pxd.panel_regression
    return model(formula, data, entity="firm", time="year", **options).fit(method)


@pytest.mark.parametrize(("method", "options"), FITS)
def test_every_fit_is_a_whole_result(panel, method, options):
    data = panel()
    result = fit(data, method, options)
    assert isinstance(result, ResultsWrapper)
    assert isinstance(result._results, LikelihoodModelResults)
    assert isinstance(result.model, Model)
    assert result.model.exog_names == list(result.params.index)
    assert_allclose(result.fittedvalues + result.resid, data["y"])
    assert_allclose(result.predict(data[::-1])[data.index], result.fittedvalues, atol=1e-9)
    assert_allclose(result.t_test("x1 = 0").pvalue, result.pvalues["x1"])
    assert_allclose(result.f_test("x1 = x2").fvalue, result.t_test("x1 = x2").tvalue.item() ** 2)
    assert_allclose(result.predict(effects=False).mean(), data["y"].mean(), atol=0.5)
    text = str(result.summary())
    assert all(word in text for word in (method, result.cov_type, "420 (balanced)"))
    assert max(map(len, text.splitlines())) <= 80
    assert repr(result) == text
    assert "<table" in result._repr_html_()
    assert str(summary_col([result], stars=True)).count("x2") == 1


@pytest.mark.parametrize(("method", "options"), FITS)
def test_levels_and_units_of_measurement_do_not_matter(panel, method, options):
    data = panel()
    data["x1"] = (data["x1"] + 1e9) - 1e9
    want = fit(data, method, options)
    got = fit(data.eval("x1 = x1 + 1e9").eval("x2 = x2 * 1e12"), method, options)
    assert_allclose(got.tvalues[["x1", "x2"]], want.tvalues[["x1", "x2"]], rtol=1e-6)
    assert_allclose(got.fvalue, want.fvalue, rtol=1e-6)


def test_hypotheses_equal_statsmodels(data, ids):
    formula = "y ~ x1 * C(region) + np.exp(x2 / 5)"
    ours = pxd.panel_regression(formula, data, **ids).fit(cov_type="HC1")
    theirs = smf.ols(formula, data).fit(cov_type="HC1")
    text = "x1 = 0.5, np.exp(x2 / 5) = 2 * C(region)[T.1]"
    for test in ("t_test", "f_test"):
        assert_allclose(getattr(ours, test)(text).pvalue, getattr(theirs, test)(text).pvalue)
    assert_allclose(ours.wald_test(text).statistic, theirs.wald_test(text, scalar=True).statistic)
    options = {"combine_terms": ["region"], "scalar": True}
    got, want = (result.wald_test_terms(**options).table for result in (ours, theirs))
    assert list(got.index) == list(want.index)
    assert_allclose(got, want.astype(float), rtol=1e-8)
    with pytest.raises(pxd.OptionError, match="The coefficients are Intercept"):
        ours.t_test("x3 = 0")


def test_a_singular_joint_test_is_refused(panel, ids):
    result = pxd.panel_regression("y ~ x1 + C(year)", panel(12, 14), **ids).fit(cov_type="cluster")
    with pytest.raises(pxd.InsufficientDataError, match="too few clusters"):
        result.f_test(np.eye(15)[1:])
    assert "F statistic" not in str(result.summary())


def test_stargazer(panel):
    stargazer = pytest.importorskip("stargazer.stargazer")
    results = [fit(panel(), *FITS[j]) for j in (0, 3, 4, 20)]
    html = stargazer.Stargazer(results).render_html()
    assert all(f"{result.params['x2']:.3f}" in html for result in results)


def test_arrays_and_pandas_objects(data, ids):
    want = pxd.panel_regression(FORMULA, data, **ids).fit()
    indexed = data.set_index(["firm", "year"])
    named = pxd.PanelRegression(indexed["y"], sm.add_constant(indexed[["x1", "x2"]])).fit()
    x = sm.add_constant(data[["x1", "x2"]].to_numpy())
    keys = {"entity": data["firm"].to_numpy(), "time": data["year"].to_numpy()}
    plain = pxd.PanelRegression(data["y"].to_numpy(), x, **keys).fit()
    assert_allclose(named.to_frame(), want.to_frame())
    assert_allclose(plain.predict(x[:3]), want.fittedvalues[:3])
    latent = pxd.LatentFactorPanel(indexed["y"], indexed[["x1", "x2"]], common=indexed[["w"]])
    want = pxd.latent_factor_panel(FORMULA, data, **ids, common="w")
    assert_allclose(latent.fit().to_frame(), want.fit().to_frame())


def test_prediction_on_new_rows(data, ids):
    def squash(values):
        return np.tanh(values)

    formula = "y ~ squash(x1) + center(x2)"
    old, new = data[20:], data[:20].drop(columns="y")
    result = pxd.panel_regression(formula, old, **ids, effects="twoway").fit()
    peer = smf.ols(f"{formula} + C(firm) + C(year)", old).fit()
    pd.testing.assert_series_equal(result.predict(new), peer.predict(new))
    assert_allclose(result.time_effects[old["year"]].mean(), 0, atol=1e-12)
    with pytest.raises(pxd.PanelDataError, match=r"firm 99.*effects=False"):
        result.predict(new.assign(firm=99))
    effects = (
        result.entity_effects[new["firm"]].to_numpy() + result.time_effects[new["year"]].to_numpy()
    )
    want = result.predict(new) - effects + result.estimated_effects.mean()
    assert_allclose(result.predict(new[["x1", "x2"]], effects=False), want)


def test_fama_macbeth_forecasts_a_new_period_by_its_averages(data, ids):
    result = pxd.panel_regression(FORMULA, data, **ids).fit("fm")
    forecast = result.predict({"x1": 1.0, "x2": 2.0, "year": 2050})
    assert_allclose(forecast, result.params @ [1, 1, 2])


def test_missing_attributes_say_why(panel):
    result = fit(panel(), "ls", {})
    assert not hasattr(result, "group_params")
    with pytest.raises(pxd.OptionError, match="effects='entity'"):
        _ = result.entity_effects


def test_default_dependence_tests(panel):
    assert fit(panel(), "ls", {}).cd_test().test == "cd_robust"
    for missing in (0, 0.1):
        result = fit(panel(40, 40, missing), "ccemg", {"n_factors": 1})
        assert (result.cd_test().test, result.cd_test(variable="y").test) == (
            "lm_robust",
            "cd_robust",
        )
        assert result.model.cd_test().statistic == result.cd_test().statistic


def test_plots_draw_the_estimates(panel):
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    result = fit(panel(missing=0.1), "ccemg", {"n_factors": 2})
    for plot in (result.plot_scree, result.plot_loadings, result.plot_factors):
        ax = Figure().subplots()
        assert plot(ax=ax) is ax.figure
    assert_allclose(ax.lines[0].get_ydata(), result.factors["factor1"])
    ax = Figure().subplots()
    result.plot_group_params("x1", ax=ax)
    drawn = max((line.get_xdata() for line in ax.lines), key=len)
    assert_allclose(np.sort(drawn), np.sort(result.group_params["x1"]))


def test_prediction_from_a_design_matrix(data, ids):
    result = pxd.panel_regression("y ~ np.exp(x1 / 5)", data, **ids, effects="entity").fit()
    found = result.predict(result.model.exog, transform=False, entity=data["firm"].to_numpy())
    assert_allclose(found, result.fittedvalues)
    result.remove_data()
    assert not hasattr(result, "estimated_effects")
