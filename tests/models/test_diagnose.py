"""`diagnose` reaches the conclusions that panels with a known structure call for."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import panelxd as pxd

IDS = {"entity": "firm", "time": "year"}


def simulated(factor=0.0, spread=0.0, walks=False, n_periods=60):
    rng = np.random.default_rng(5)
    shape = n_periods, 50
    common = factor * rng.normal(size=(n_periods, 1))
    x, error = (rng.normal(size=shape) + common * rng.normal(1, 0.5, 50) for _ in range(2))
    if walks:
        x, error = x.cumsum(axis=0), error.cumsum(axis=0)
    year, firm = np.indices(shape)
    columns = {"firm": firm, "year": year, "x": x, "y": rng.normal(1, spread, 50) * x + error}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def advice(diagnosis):
    return " ".join(diagnosis.advice)


def test_a_plain_panel_needs_no_factors():
    found = pxd.panel_regression("y ~ x", simulated(), **IDS, effects="entity").diagnose(rng=0)
    assert (found.dependence.test, found.n_factors["default"], found.skipped) == (
        "cd_robust",
        0,
        {},
    )
    assert list(found.unit_roots) == ["y", "x", "residuals"]
    assert all(w in advice(found) for w in ("not called for", "pooled estimator", "by entity"))
    assert max(map(len, str(found).splitlines())) <= 80
    assert found.to_frame().loc["Slope homogeneity", "pvalue"] == found.homogeneity.pvalue


def test_factors_and_differing_slopes_lead_to_ccemg():
    data = simulated(factor=1, spread=0.5)
    found = pxd.diagnose(pxd.panel_regression("y ~ x", data, **IDS).fit(), rng=0)
    assert found.n_factors["er"] == 1
    assert all(w in advice(found) for w in ("LatentFactorPanel", "'ccemg'", "driscoll-kraay"))
    after = pxd.latent_factor_panel("y ~ x", data, **IDS).fit().diagnose(rng=0)
    assert (after.dependence.test, after.n_factors["default"]) == ("lm_robust", 1)
    assert "account for the dependence" in advice(after)


def test_time_effects_rule_out_the_plain_cd_test():
    found = pxd.panel_regression("y ~ x", simulated(), **IDS, effects="twoway").diagnose(rng=0)
    assert found.dependence.test == "lm_robust"
    assert found.dependence.pvalue > 0.05


@pytest.mark.parametrize("method", ["ls", "mg"])
def test_independent_random_walks_are_called_spurious(method):
    model = pxd.panel_regression("y ~ x", simulated(walks=True), **IDS, effects="entity")
    found = model.fit(method).diagnose(rng=0)
    assert "spurious" in found.advice[0]
    assert found.to_frame().index[0] == "Dependence (cd_robust)"


def test_a_statsmodels_fit_gives_the_same_page():
    data = simulated(factor=1, spread=0.5)
    theirs = pxd.diagnose(smf.ols("y ~ x", data).fit(), **IDS, rng=0)
    ours = pxd.panel_regression("y ~ x", data, **IDS).diagnose(rng=0)
    pd.testing.assert_frame_equal(theirs.to_frame(), ours.to_frame())
    assert theirs.advice == ours.advice


def test_a_short_panel_skips_with_reasons():
    found = pxd.diagnose(simulated(n_periods=4), variable="y", **IDS)
    assert (found.exponent, found.homogeneity, found.unit_roots) == (None, None, {})
    assert "6 periods" in found.skipped["unit root in y"]
    assert "Skipped exponent" in str(found)


@pytest.mark.parametrize("balanced", [True, False])
def test_every_row_is_the_default_test_and_nothing_warns(balanced):
    data = pxd.datasets.load_pwt(balanced=balanced).set_index(["country", "year"])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = pxd.latent_factor_panel("lgdp ~ lcap + lhc", data).fit()
        alone = [fit.cd_test(), fit.slope_homogeneity(), fit.unit_root()]
        found = fit.diagnose()
    table = found.to_frame()[["statistic", "pvalue"]]
    assert table.iloc[[0, 3, -1]].to_numpy().tolist() == [list(test) for test in alone]
    assert found.exponent.estimate == fit.exponent().estimate
    assert found.n_factors["default"] == fit.n_factors


def test_tests_without_power_are_inconclusive_and_say_why():
    data = simulated(n_periods=8).query("firm < 5")
    found = pxd.panel_regression("y ~ x", data, **IDS, effects="twoway").diagnose()
    assert found.dependence.pvalue > 0.05
    assert found.to_frame()["finding"].iloc[0] == "inconclusive"
    assert found.dependence._powerless in advice(found) and "not called for" not in advice(found)


def test_a_factor_whose_loadings_cancel_is_not_missed(rng):
    loadings = np.resize([1.0, -1.0], 40)
    found = pxd.diagnose(rng.normal(size=(50, 1)) * loadings + rng.normal(size=(50, 40)))
    assert "LatentFactorPanel" in advice(found)
