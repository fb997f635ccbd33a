"""Coefficients that rest on one or a few clusters, periods or rows."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import panelxd as pxd

IDS = {"entity": "firm", "time": "year"}
BOTH = True, False


def noise(seed=0, n_units=40, n_periods=30, memory=0.0):
    rng = np.random.default_rng(seed)
    firm, year = (axis.ravel() for axis in np.indices((n_units, n_periods)))
    y = rng.normal(size=(n_units, n_periods))
    for t in range(1, n_periods):
        y[:, t] = memory * y[:, t - 1] + np.sqrt(1 - memory**2) * y[:, t]
    return pd.DataFrame({"firm": firm, "year": year, "y": y.ravel(), "x": rng.normal(size=y.size)})


CASES = {
    "one period": ("(firm < 20) & (year == 9)", "twoway", "driscoll-kraay", "period"),
    "one cluster": ("firm == 3", None, "cluster", "cluster"),
    "one treated unit": ("(firm == 3) & (year > 14)", "twoway", "cluster", "cluster"),
    "one row": ("(firm == 3) & (year == 9)", "entity", "HC1", "row"),
    "one row, kernel": ("(firm == 3) & (year == 9)", None, "hac-panel", "row"),
}


@pytest.mark.parametrize(("dummy", "effects", "kind", "noun"), CASES.values(), ids=CASES)
def test_a_variance_that_the_scores_hide_is_restored(dummy, effects, kind, noun):
    data = noise().assign(d=lambda d: 1.0 * d.eval(dummy))
    model = pxd.panel_regression("y ~ x + d", data, **IDS, effects=effects)
    with pytest.warns(pxd.InferenceWarning, match=f"of d rest on a single {noun}"):
        result = model.fit(cov_type=kind)
    textbook, right = model.fit(cov_type=kind, cov_kwds={"adjust": False}), model.fit().bse["d"]
    assert textbook.bse["d"] < 0.3 * right
    assert 0.9 < result.bse["d"] / right < 1.4
    assert_allclose(result.bse["x"], textbook.bse["x"], rtol=1e-3)
    assert_allclose(result.t_test("d = 0").pvalue, result.pvalues["d"])


def test_contrasts_of_event_dummies_are_repaired_too():
    data = noise().eval("a = 1.0 * ((firm < 20) & (year == 9))")
    data = data.eval("b = 1.0 * ((firm < 20) & (year == 10))")
    model = pxd.panel_regression("y ~ a + b", data, **IDS, effects="twoway")
    with pytest.warns(pxd.InferenceWarning):
        result = model.fit(cov_type="driscoll-kraay")
    assert 0.9 < result.t_test("a = b").sd.item() / model.fit().t_test("a = b").sd.item() < 1.4


@pytest.mark.filterwarnings("ignore::panelxd.InferenceWarning")
@pytest.mark.parametrize("treated", [1, 3])
def test_size_with_few_treated_units_and_persistent_errors(treated):
    rejected = []
    for seed in range(80):
        data = noise(seed, 30, 12, 0.8)
        data["d"] = 1.0 * ((data["firm"] < treated) & (data["year"] > 5))
        model = pxd.panel_regression("y ~ d", data, **IDS, effects="twoway")
        fits = [model.fit(cov_type="cluster", cov_kwds={"adjust": a}) for a in BOTH]
        rejected.append([fit.pvalues["d"] < 0.05 for fit in fits])
    adjusted, textbook = np.mean(rejected, axis=0)
    assert adjusted <= 0.1 < 0.15 < textbook


BUNCHED = {
    "the last three periods": ("(firm < 8) & (year > 26)", "twoway", "driscoll-kraay"),
    "one unit": ("firm == 3", None, "hac-panel"),
}


@pytest.mark.filterwarnings("ignore::panelxd.InferenceWarning")
@pytest.mark.parametrize(("dummy", "effects", "kind"), BUNCHED.values(), ids=BUNCHED)
def test_size_when_a_kernel_spans_the_rows_that_matter(dummy, effects, kind):
    rejected = []
    for seed in range(40):
        data = noise(seed, 16).assign(d=lambda d: 1.0 * d.eval(dummy))
        model = pxd.panel_regression("y ~ d", data, **IDS, effects=effects)
        fits = [model.fit(cov_type=kind, cov_kwds={"adjust": a, "maxlags": 20}) for a in BOTH]
        rejected.append([fit.pvalues["d"] < 0.05 for fit in fits])
    assert_allclose(fits[0].bse, fits[1].bse)
    adjusted, textbook = np.mean(rejected, axis=0)
    assert adjusted <= 0.1 < textbook


@pytest.mark.parametrize("kind", ["driscoll-kraay", "pcse"])
def test_periods_of_one_row_are_not_periods(kind):
    data = noise().query("year < 6 or firm == 0")
    model = pxd.panel_regression("y ~ x", data, **IDS, effects="time")
    with pytest.warns(pxd.InferenceWarning) as caught:
        model.fit(cov_type=kind)
    assert any("only 6 periods" in str(warning.message) for warning in caught)


def test_robust_is_not_taken_for_nonrobust():
    model = pxd.panel_regression("y ~ x", noise(), **IDS)
    for method, meant in (("ls", "'cluster' for any"), ("fm", "'HAC' for")):
        with pytest.raises(pxd.OptionError, match=meant) as refusal:
            model.fit(method, cov_type="robust")
        assert "nonrobust" not in str(refusal.value)


def test_singletons_are_not_clusters():
    data = noise()
    data = data[(data["firm"] < 6) | (data["year"] == 0)]
    model = pxd.panel_regression("y ~ x", data, **IDS, effects="entity")
    with pytest.warns(pxd.InferenceWarning, match="only 6 clusters"):
        result = model.fit(cov_type="cluster", use_t=True)
    core = data[data["firm"] < 6]
    within = core[["y", "x"]] - core.groupby("firm")[["y", "x"]].transform("mean")
    peer = smf.ols("y ~ x", within).fit(cov_type="cluster", cov_kwds={"groups": core["firm"]})
    assert_allclose(result.bse["x"], peer.bse["x"], rtol=1e-3)
    assert_allclose(result.pvalues["x"], 2 * stats.t.sf(abs(result.tvalues["x"]), 5))
    assert "34 of the 40 clusters" in str(result.summary())


@pytest.mark.parametrize(("term", "kind"), [("C(firm)", "cluster"), ("C(year)", "driscoll-kraay")])
def test_a_full_set_of_dummies_is_quiet_and_leaves_the_slopes(term, kind):
    model = pxd.panel_regression(f"y ~ x + {term}", noise(), **IDS)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = model.fit(cov_type=kind, cov_kwds={"use_correction": False})
    textbook = model.fit(cov_type=kind, cov_kwds={"use_correction": False, "adjust": False})
    assert_allclose(result.to_frame().loc["x"], textbook.to_frame().loc["x"])
    assert (result.bse > 0.7 * model.fit().bse).all()
