"""The attributes and methods of statsmodels' OLS results."""

import inspect

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.sandbox.regression.predstd import wls_prediction_std
from statsmodels.stats import diagnostic, outliers_influence

import panelxd as pxd

FORMULA = "y ~ x1 + x2"
VALUES = """ess centered_tss uncentered_tss mse_model mse_total wresid resid_pearson eigenvals
condition_number normalized_cov_params HC0_se HC1_se HC2_se HC3_se cov_HC1 cov_HC3"""


@pytest.mark.parametrize("formula", [FORMULA, "y ~ 0 + x1 + x2"])
@pytest.mark.parametrize("weights", [None, "w"])
def test_values_equal_statsmodels(panel, ids, formula, weights):
    data = panel(missing=0.1)
    ours, small = (
        pxd.panel_regression(f, data, **ids, weights=weights).fit()
        for f in (formula, formula + " - x2")
    )
    theirs, less = (
        smf.wls(f, data, weights=data["w"] if weights else 1.0).fit()
        for f in (formula, formula + " - x2")
    )
    for name in VALUES.split():
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-8, err_msg=name)
    assert_allclose(ours.cov_params(scale=4.0), theirs.normalized_cov_params * 4)
    assert_allclose(ours.info_criteria("hqic"), theirs.info_criteria("hqic"))
    for test in ("compare_f_test", "compare_lr_test", "compare_lm_test"):
        want = getattr(theirs, test)(less._results)
        for restricted in (small, less):
            assert_allclose(getattr(ours, test)(restricted), want, rtol=1e-7)
    for rows in (None, data[:5]):
        got, want = (fit.get_prediction(rows).summary_frame() for fit in (ours, theirs))
        assert_allclose(got, want)
        assert got.index.equals(ours.predict(rows).index)
    assert_allclose(ours.summary2().tables[1], theirs.summary2().tables[1])
    groups = {"groups": data["firm"].to_numpy()}
    got, want = (fit.get_robustcov_results("cluster", **groups) for fit in (ours, theirs))
    assert_allclose(got.pvalues, want.pvalues)
    assert_allclose(got.normalized_cov_params, theirs.normalized_cov_params)


@pytest.mark.parametrize("method", ["ls", "fm", "gls", "ccemg", "ife"])
def test_every_name_works_or_gives_a_reason(panel, ids, method):
    data = panel()
    if method in ("ccemg", "ife"):
        result = pxd.latent_factor_panel(FORMULA, data, **ids, n_factors=1).fit(method)
    else:
        result = pxd.panel_regression(FORMULA, data, **ids, effects="twoway").fit(method)
    refused = []
    for name in dir(smf.ols(FORMULA, data).fit()):
        if name.startswith("_") or name == "remove_data":
            continue
        try:
            value = getattr(result, name)
            if inspect.ismethod(value):
                arguments = inspect.signature(value).parameters.values()
                value = value() if all(a.default is not a.empty for a in arguments) else value
            assert value is not None, name
        except pxd.OptionError:
            refused.append(name)
    assert "get_prediction" in refused
    assert ("ess" in refused) == (method != "ls")


def test_comparisons_with_effects_and_robust_errors(panel, ids):
    data = panel()

    def fit(formula, effects="entity", **options):
        return pxd.panel_regression(formula, data, **ids, effects=effects).fit(**options)

    want = smf.ols(f"{FORMULA} + C(firm)", data).fit().compare_f_test(smf.ols(FORMULA, data).fit())
    assert_allclose(fit(FORMULA).compare_f_test(fit(FORMULA, None)), want)
    assert_allclose(fit(FORMULA).compare_lr_test(fit(FORMULA, None))[1], want[1])
    robust = fit(FORMULA, cov_type="cluster")
    assert_allclose(robust.compare_f_test(fit("y ~ x1"))[0], robust.tvalues["x2"] ** 2)
    refusals = {
        "same effects": lambda: robust.compare_f_test(fit(FORMULA, None)),
        "Use compare_f_test": lambda: robust.compare_lr_test(fit("y ~ x1")),
        "Leave scale out": lambda: robust.cov_params(scale=2.0),
        "same rows": lambda: robust.compare_f_test(fit("y ~ lag(x1)")),
        "terms left out": lambda: robust.compare_f_test(fit("y ~ w")),
        "fewer parameters": lambda: fit("y ~ x1").compare_f_test(robust),
    }
    for words, call in refusals.items():
        with pytest.raises(pxd.OptionError, match=words):
            call()


def test_statsmodels_plots_follow_shuffled_rows(panel, ids):
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    data = panel(8, 6)
    fits = pxd.panel_regression(FORMULA, data, **ids).fit(), smf.ols(FORMULA, data).fit()
    for plot in (sm.graphics.plot_fit, sm.graphics.plot_ccpr):
        got, want = (plot(fit, "x1", ax=Figure().subplots()).axes[0] for fit in fits)
        for ours, theirs in zip(got.lines, want.lines, strict=True):
            assert_allclose(ours.get_xydata(), theirs.get_xydata())
    assert len(sm.graphics.plot_regress_exog(fits[0], "x1", fig=Figure()).axes) == 4
    sm.graphics.influence_plot(fits[0], ax=Figure().subplots())
    assert np.allclose(*(fit.outlier_test() for fit in fits))


FUNCTIONS = {
    "linear_reset": lambda fit: diagnostic.linear_reset(fit).pvalue,
    "reset_ramsey": lambda fit: outliers_influence.reset_ramsey(fit, 3).pvalue,
    "linear_rainbow": diagnostic.linear_rainbow,
    "wls_prediction_std": wls_prediction_std,
    "OLSInfluence": lambda fit: outliers_influence.OLSInfluence(fit).cooks_distance,
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_statsmodels_functions_see_the_effects_or_are_refused(panel, ids, name):
    data, function = panel(8, 9, missing=0.1), FUNCTIONS[name]
    for options, dummies in [
        ({}, "1"),
        ({"effects": "twoway"}, "C(firm) + C(year)"),
        ({"effects": "time", "absorb": "firm + region"}, "C(firm) + C(year)"),
    ]:
        ours = pxd.panel_regression(FORMULA, data, **ids, **options).fit()
        assert_allclose(function(ours), function(smf.ols(f"{FORMULA} + {dummies}", data).fit()))
        assert isinstance(ours.model, pxd.PanelRegression)
    with pytest.raises(pxd.OptionError, match=f"{name} rests on the theory"):
        function(pxd.panel_regression(FORMULA, panel(), **ids).fit("mg"))


def test_statsmodels_functions_follow_the_weights_and_the_covariance(panel, ids):
    data = panel(40, 5)
    ours = pxd.panel_regression(FORMULA, data, **ids, weights="w").fit(cov_type="cluster")
    theirs = smf.wls(FORMULA, data, weights=data["w"]).fit(
        "pinv", "cluster", {"groups": data["firm"]}
    )
    assert_allclose(wls_prediction_std(ours), wls_prediction_std(theirs))
    basis = np.linalg.qr(theirs.model.wexog)[0]
    assert_allclose(outliers_influence.OLSInfluence(ours).hat_matrix_diag, (basis**2).sum(axis=1))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_statsmodels_tests_for_one_series_need_sorted_rows_and_no_effects(panel, ids):
    data, test = panel().sort_values(["firm", "year"]), diagnostic.acorr_breusch_godfrey
    ours = pxd.panel_regression(FORMULA, data, **ids).fit()
    assert_allclose(test(ours, 2)[:4], test(smf.ols(FORMULA, data).fit(), 2)[:4])
    for rows, effects in [(data, "entity"), (data.sort_values("year"), None), (data[::-1], None)]:
        with pytest.raises(pxd.OptionError, match="serial_correlation_test"):
            test(pxd.panel_regression(FORMULA, rows, **ids, effects=effects).fit(), 2)
    with pytest.raises(pxd.OptionError, match="wald_test_terms"):
        sm.stats.anova_lm(ours)
    ours.remove_data()
    with pytest.raises(pxd.OptionError, match="remove_data"):
        diagnostic.linear_reset(ours)
