"""Random effects, and the tests of effects and of serial correlation."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import panelxd as pxd
from tests.validation.worlds import IDS, World

FORMULA = "y ~ x1 + x2"


def with_effects(data):
    rng = np.random.default_rng(5)
    return data.assign(y=data["y"] + rng.normal(size=30)[data["firm"]] + np.sin(data["year"]))


def test_equals_linearmodels(data, ids):
    linearmodels = pytest.importorskip("linearmodels")
    data, formula = with_effects(data), FORMULA + " + region"
    model = pxd.panel_regression(formula, data, **ids, effects="entity")
    peer = linearmodels.RandomEffects.from_formula(
        formula + " + 1", data.set_index(["firm", "year"])
    )
    ours, theirs = model.fit("re"), peer.fit(small_sample=True)
    assert_allclose(ours.params, theirs.params[ours.params.index], rtol=1e-8)
    assert_allclose(ours.bse, theirs.std_errors[ours.params.index], rtol=1e-8)
    assert_allclose(ours.theta, theirs.theta["theta"].sort_index())
    assert_allclose(ours.variance_components["variance"], theirs.variance_decomposition[:2])


@pytest.mark.parametrize("by", ["entity", "time"])
def test_weighted_fit_is_gls_with_best_predictors(panel, ids, by):
    data = with_effects(panel(12, 9, 0.2))
    data["w"] *= 1 + data["firm"]
    fit, scaled = (
        pxd.panel_regression(FORMULA, data, **ids, effects=by, weights=w).fit("re")
        for w in ("w", 50 * data["w"])
    )
    assert_allclose(fit.to_frame(), scaled.to_frame())
    effects, errors = fit.variance_components["variance"]
    same = np.equal.outer(*[data[ids[by]].to_numpy()] * 2)
    sigma = effects * same + np.diag(errors / data["w"])
    gls = sm.GLS(data["y"], fit.model.exog, sigma).fit()
    assert_allclose([fit.params, fit.bse], [gls.params, gls.bse])
    assert_allclose(fit.rsquared, gls.rsquared)
    assert_allclose(fit.estimated_effects, effects * same @ np.linalg.solve(sigma, gls.resid))
    loaded = pickle.loads(pickle.dumps(fit))
    assert_allclose(loaded.predict(data), fit.fittedvalues)
    assert_allclose(loaded.predict(data.assign(firm=99, year=1), effects=False), gls.fittedvalues)


def test_no_variance_between_units_is_pooling(panel, ids):
    data = panel()
    noise = data["x2"] - data.groupby("firm")["x2"].transform("mean")
    model = pxd.panel_regression("y ~ w", data.assign(y=noise), **ids, effects="entity")
    assert_allclose(model.fit("re").params, smf.ols("y ~ w", data.assign(y=noise)).fit().params)
    assert "pooled least squares" in " ".join(str(model.fit("re").summary()).split())


def test_refusals_and_cautions(panel, ids):
    def model(formula=FORMULA, effects="entity", **options):
        return pxd.panel_regression(formula, panel(), **ids, effects=effects, **options)

    refusals = {
        r"C\(year\)": lambda: model(effects="twoway").fit("re"),
        "effects='entity'": lambda: model(effects=None).fit("re"),
        "cannot absorb": lambda: model(absorb="region:year").fit("re"),
        "means of all 30": lambda: model(FORMULA + " + C(firm)").fit("re"),
        "method='re'": lambda: model().fit().theta,
        "no effects to test": lambda: model(effects=None).effects_test(),
        "within and between": lambda: model("y ~ region").mundlak_test(),
        "lagged response": lambda: model("y ~ lag(y)").serial_correlation_test(),
        "3 consecutive": lambda: model(subset=panel()["year"] % 3 > 0).serial_correlation_test(),
    }
    for words, call in refusals.items():
        with pytest.raises(pxd.PanelError, match=words):
            call()
    with pytest.warns(pxd.InferenceWarning, match="no constant"):
        model("y ~ 0 + x1").fit("re")


@pytest.mark.parametrize("weights", [None, "w"])
def test_effects_test_compares_with_dummies(panel, ids, weights):
    data = panel(missing=0.2)
    model = pxd.panel_regression(
        "y ~ 0 + x1 + region", data, **ids, effects="twoway", weights=weights
    )
    small, large = (
        smf.wls("y ~ x1 + region" + more, data, weights=data["w"] if weights else 1.0).fit()
        for more in ("", " - region + C(firm) + C(year)")
    )
    test = model.effects_test()
    assert_allclose([*test, test.df], large.compare_f_test(small))
    if weights is None:
        e, n, multiplier = small.resid, len(data), 0
        for groups in map(e.groupby, (data["firm"], data["year"])):
            excess = (groups.sum() ** 2).sum() / (e @ e) - 1
            multiplier += n**2 * excess**2 / (2 * ((groups.size() ** 2).sum() - n))
        assert_allclose(test.statistics.loc["LM", "statistic"], multiplier)


@pytest.mark.parametrize(("effects", "more"), [("entity", ""), ("twoway", " + C(year)")])
def test_mundlak_equals_its_regression(panel, ids, effects, more):
    data = panel(missing=0.2)
    data[["m1", "m2"]] = data.groupby("firm")[["x1", "x2"]].transform("mean")
    peer = smf.ols(f"{FORMULA} + region + m1 + m2{more}", data)
    peer = peer.fit(cov_type="cluster", cov_kwds={"groups": data["firm"]})
    test = pxd.panel_regression(FORMULA + " + region", data, **ids, effects=effects).mundlak_test()
    assert_allclose(test.statistic, peer.wald_test("m1, m2", scalar=True).statistic)
    assert test.df == 2


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
@pytest.mark.parametrize(("effects", "more"), [("entity", ""), ("twoway", " + C(year)")])
def test_serial_correlation_equals_its_regressions(panel, ids, effects, more):
    data = panel(missing=0.2)
    full = data.set_index(["firm", "year"]).unstack().stack(future_stack=True)
    changes = full.groupby("firm").diff().reset_index()
    changes["e"] = smf.ols(f"y ~ 0 + x1 + x2{more}", changes).fit().resid
    pairs = changes.assign(before=changes.groupby("firm")["e"].shift()).dropna()
    peer = smf.ols("e ~ 0 + before", pairs)
    peer = peer.fit(cov_type="cluster", cov_kwds={"groups": pairs["firm"]}).f_test("before = -0.5")
    fit = pxd.panel_regression(FORMULA, data, **ids, effects=effects).fit()
    assert_allclose(tuple(fit.serial_correlation_test()), [peer.fvalue, peer.pvalue])


def test_the_bootstrap_correction_serves_fixed_effects_alone(ids):
    rng = np.random.default_rng(0)
    y = rng.normal(size=(30, 150)) + rng.normal(size=150)
    for t in range(1, 30):
        y[t] += 0.5 * y[t - 1]
    year, firm = np.indices((10, 150))
    data = {"y": y[20:].ravel(), "year": year.ravel(), "firm": firm.ravel()}
    model = pxd.panel_regression("y ~ lag(y)", data, **ids, effects="entity")
    with pytest.warns(pxd.InferenceWarning, match="bias_correction='bootstrap'"):
        assert model.fit().params.item() < 0.38
    corrected = model.fit(bias_correction="bootstrap")
    assert abs(corrected.params.item() - 0.5) < 0.07
    assert_allclose(corrected.predict(effects=False).mean(), model.endog.mean())
    with pytest.warns(pxd.InferenceWarning, match="however large the panel"):
        model.fit("re")
    with pytest.raises(pxd.OptionError, match="no bias correction"):
        model.fit("re", bias_correction="bootstrap")
    with pytest.warns(pxd.InferenceWarning, match="Anderson and Hsiao"):
        pxd.panel_regression("y ~ [lag(y) ~ lag(y, 2)]", data, **ids, effects="entity").fit()


def test_mundlak_takes_period_dummies_as_effects(panel, ids):
    data = panel(30, 6, 0.2)
    want = pxd.panel_regression("y ~ x1", data, **ids, effects="twoway").mundlak_test()
    for effects in (None, "entity"):
        model = pxd.panel_regression("y ~ x1 + C(year)", data, **ids, effects=effects)
        assert_allclose(tuple(model.mundlak_test()), tuple(want))
    with pytest.raises(pxd.OptionError, match="stay fixed"):
        pxd.panel_regression("y ~ x1", data, **ids, absorb="firm").mundlak_test()


def test_effects_test_says_when_persistence_could_explain_it():
    world, rng = World("persistent errors", 60, 20, (0.7, 0.7)), np.random.default_rng(0)
    data = world.frame(rng, e=world.errors(rng), x=rng.normal(size=(20, 60)))
    with pytest.warns(pxd.InferenceWarning, match="errors are persistent"):
        test = pxd.panel_regression("e ~ x", data, **IDS, effects="entity").effects_test()
    assert test.pvalue < 0.01
    data["y"] = data["e"] + 3 * rng.normal(size=60)[data["unit"]]
    test = pxd.panel_regression("y ~ x", data, **IDS, effects="entity").effects_test()
    assert "persistent" not in " ".join(test.notes)
