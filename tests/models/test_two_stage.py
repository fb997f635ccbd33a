"""Two-stage least squares against linearmodels and the textbook's formulas."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import panelxd as pxd

FORMULA = "y ~ x1 + [p ~ z1 + z2 + z3]"
DUMMIES = {None: "", "entity": " + C(firm)", "twoway": " + C(firm) + C(year)"}


def instrumented(data, seed=0, strength=1.0):
    z1, z2, z3, u, v = np.random.default_rng(seed).normal(size=(5, len(data)))
    p, q = strength * (z1 + z2) + u + data["x1"], strength * z3 + u + v
    return data.assign(z1=z1, z2=z2, z3=z3, p=p, q=q, y=data["y"] + data["x2"] + p + u)


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("effects", DUMMIES)
def test_equals_linearmodels(panel, ids, effects, weights):
    iv = pytest.importorskip("linearmodels.iv")
    data = instrumented(panel(missing=0.2))
    formula = "y ~ 1 + x1 + [p + q ~ z1 + z2 + z3]"
    model = pxd.panel_regression(formula, data, **ids, effects=effects, weights=weights)
    peer = iv.IV2SLS.from_formula(formula + DUMMIES[effects], data, weights=weights and data["w"])
    for ours, theirs in [
        (model.fit(), peer.fit(cov_type="unadjusted", debiased=True)),
        (model.fit(cov_type="HC1"), peer.fit(cov_type="robust", debiased=True)),
        (
            model.fit(cov_type="cluster", cov_kwds={"use_correction": False}),
            peer.fit(cov_type="clustered", clusters=data["firm"]),
        ),
    ]:
        assert_allclose(ours.params, theirs.params[ours.params.index], rtol=1e-8)
        assert_allclose(ours.bse, theirs.std_errors[ours.params.index], rtol=1e-8)
        assert_allclose(ours.resid, theirs.resids, atol=1e-9)
        assert_allclose(ours.predict(data), ours.fittedvalues)
    assert ours.method == "2sls"
    if weights is None:
        assert_allclose(model.fit().overidentification_test().statistic, theirs.sargan.stat)


@pytest.mark.parametrize(
    "kind", ["nonrobust", "HC1", "cluster", "hac-panel", "driscoll-kraay", "pcse"]
)
def test_auxiliary_tests_equal_their_regressions(panel, ids, kind):
    data = instrumented(panel(missing=0.1))
    kwds = {"maxlags": 2} if kind in ("hac-panel", "driscoll-kraay") else None

    def fit(formula):
        model = pxd.panel_regression(formula, data, **ids, effects="twoway")
        return model.fit(cov_type=kind, cov_kwds=kwds)

    result, first = fit(FORMULA), fit("p ~ x1 + z1 + z2 + z3")
    assert_allclose(result.first_stage.loc["p", "F"], first.f_test("z1, z2, z3").fvalue)
    assert_allclose(
        result.first_stage.loc["p", "partial_rsquared"], 1 - first.ssr / fit("p ~ x1").ssr
    )
    data["v"] = first.resid
    assert_allclose(result.endogeneity_test().statistic, fit("y ~ x1 + p + v").tvalues["v"] ** 2)
    assert result.overidentification_test().df == 2
    assert "need their instruments" in str(result.endogeneity_test())


def test_hansen_equals_two_step_gmm(panel, ids):
    iv = pytest.importorskip("linearmodels.iv")
    data = instrumented(panel(missing=0.1))
    ours = pxd.panel_regression(FORMULA, data, **ids).fit(cov_type="cluster")
    peer = iv.IVGMM.from_formula(
        FORMULA + " + 1", data, weight_type="clustered", clusters=data["firm"]
    )
    assert_allclose(ours.overidentification_test().statistic, peer.fit().j_stat.stat)


def test_sargan_keeps_its_size_in_a_short_panel_and_finds_a_bad_instrument(panel, ids):
    def pvalue(seed, harm=0.0):
        data = instrumented(panel(60, 2, seed=seed), seed + 1000)
        errors = np.random.default_rng(seed + 2000).normal(size=len(data))
        data["y"] = data["p"] + errors + harm * data["z1"]
        fit = pxd.panel_regression(FORMULA, data, **ids, effects="entity").fit()
        return fit.overidentification_test().pvalue

    # Without the allowance for the effects, 22% would be rejected.
    assert np.mean([pvalue(seed) < 0.05 for seed in range(60)]) < 0.11
    assert pvalue(0, 1.5) < 0.01


def test_weak_instruments_are_named(panel, ids):
    data = instrumented(panel(), strength=0.03)
    with pytest.warns(pxd.InferenceWarning, match="instruments are weak.* for p") as caught:
        pxd.panel_regression(FORMULA, data, **ids).fit()
    reduced = smf.ols("y ~ x1 + z1 + z2 + z3", data).fit().f_test("z1, z2, z3")
    assert f"p = {reduced.pvalue:.3f}" in str(caught[0].message)
    # Two regressors that rest on one instrument are weak, however large their own F.
    data = instrumented(panel()).eval("q = q - z3 + z1 + z2")
    with pytest.warns(pxd.InferenceWarning, match="weak"):
        stage = pxd.panel_regression("y ~ x1 + [p + q ~ z1 + z2]", data, **ids).fit().first_stage
    assert (stage["F"] > 100).all()


def test_saved_results_keep_their_tests(panel, ids):
    model = pxd.panel_regression(FORMULA, instrumented(panel()), **ids, absorb="region:year")
    result = model.fit(cov_type="cluster")
    want = result.overidentification_test().pvalue
    assert pickle.loads(pickle.dumps(result)).model.fit().params.equals(result.params)
    result.remove_data()
    loaded = pickle.loads(pickle.dumps(result))
    pd.testing.assert_frame_equal(loaded.first_stage, result.first_stage)
    assert loaded.overidentification_test().pvalue == want


@pytest.mark.parametrize(
    ("formula", "method", "words"),
    [
        ("y ~ [p + q ~ z1]", "ls", "Too few instruments.*p, q.*z1"),
        ("y ~ [p ~ region]", "ls", "Too few.*region add.* nothing to the effects"),
        ("y ~ x1 + [region ~ z1]", "ls", "in brackets add nothing"),
        ("y ~ [p ~ z1] + [q ~ z2]", "ls", "one pair of brackets"),
        ("y ~ x1 * [p ~ z1]", "ls", "interaction"),
        ("y ~ p + [p ~ z1]", "ls", "both inside"),
        ("y ~ x1 + [p ~ x1]", "ls", "its own instrument"),
        ("y ~ [p ~ y]", "ls", "response and an instrument"),
        (FORMULA, "mg", "cannot use the instruments.*2sls"),
        (FORMULA, "re", "cannot use the instruments"),
        ("y ~ p", "2sls", "needs instruments"),
    ],
)
@pytest.mark.filterwarnings("ignore::panelxd.DataWarning")
def test_refusals(panel, ids, formula, method, words):
    with pytest.raises(pxd.PanelError, match=words):
        pxd.panel_regression(formula, instrumented(panel()), **ids, effects="entity").fit(method)


def test_instruments_may_be_lags_categories_or_repeated(panel, ids):
    data = instrumented(panel()).assign(k=lambda d: pd.qcut(d["z1"], 3, labels=list("abc")))
    data = data.assign(b=data["k"] == "b", c=data["k"] == "c")
    with pytest.warns(pxd.DataWarning, match=r"Dropped instrument.*2 \* z2"):
        got = pxd.panel_regression("y ~ [p ~ k + z2 + I(2 * z2) + lag(z3)]", data, **ids).fit()
    want = pxd.panel_regression("y ~ [p ~ b + c + z2 + lag(z3)]", data, **ids).fit()
    assert_allclose(got.to_frame(), want.to_frame())
    assert got.nobs == len(data) - 30
    with pytest.raises(pxd.InsufficientDataError, match="at least one more"):
        pxd.panel_regression("y ~ [p ~ z1]", data, **ids).fit().overidentification_test()
