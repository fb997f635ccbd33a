"""`two_pass` against the textbook's formulas, and as a member of the package."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.multivariate.manova import MANOVA

import panelxd as pxd
from panelxd import two_pass
from panelxd.estimators.pricing.betas import first_pass
from panelxd.estimators.pricing.premia import second_pass
from tests.long_run.panels import PREMIUM, priced
from tests.validation.worlds import World

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")
RETURNS, FACTORS = priced(np.random.default_rng(0), World("", 8, 150, inequality=3), alphas=0.1)
RAGGED = priced(np.random.default_rng(1), World("", 12, 120, ragged=0.5, holes=0.03), alphas=0.1)


@pytest.mark.parametrize("weighting", ["ols", "gls"])
@pytest.mark.parametrize("constant", [True, False])
def test_premia_and_shankens_errors(weighting, constant):
    z = sm.add_constant(FACTORS).to_numpy()
    found = np.linalg.lstsq(z, RETURNS, rcond=None)[0]
    s, f = np.cov((RETURNS - z @ found).T, ddof=0), np.cov(FACTORS.T, ddof=0)
    x = sm.add_constant(found[1:].T) if constant else found[1:].T
    w = np.linalg.inv(s) if weighting == "gls" else np.eye(8)
    a = np.linalg.solve(x.T @ w @ x, x.T @ w)
    premia = a @ RETURNS.mean()
    cov = (1 + premia[-2:] @ np.linalg.solve(f, premia[-2:])) * a @ s @ a.T
    cov[-2:, -2:] += f
    result = two_pass(RETURNS, FACTORS, constant=constant, weighting=weighting)
    np.testing.assert_allclose(result.params, premia)
    np.testing.assert_allclose(result.cov_params(), cov / 150)
    np.testing.assert_allclose(result.pricing_errors, RETURNS.mean() - x @ premia)
    np.testing.assert_allclose(result.expected_returns, x @ premia)


def test_a_ragged_panel_is_a_mean_group_and_then_fama_macbeth():
    returns, factors = RAGGED
    result = two_pass(returns, factors, cov_type="fama-macbeth")
    data = returns.melt(ignore_index=False).dropna().join(factors).rename_axis("period")
    data, ids = data.reset_index(), {"entity": "unit", "time": "period"}
    first = pxd.panel_regression("value ~ f0 + f1", data, **ids).fit("mg").group_params
    np.testing.assert_allclose(np.c_[result.alphas, result.betas], first)
    np.testing.assert_allclose(result.first_pass.group_params, first)
    data = data.join(first.add_prefix("b"), on="unit")
    second = pxd.panel_regression("value ~ bf0 + bf1", data, **ids).fit("fm")
    np.testing.assert_allclose(result.to_frame(), second.to_frame())


@pytest.mark.parametrize(
    ("returns", "factors", "weighting"),
    [(RAGGED[0][40:], RAGGED[1], "ols"), (RETURNS[:90], FACTORS, "gls")],
    ids=["ragged", "gls"],
)
def test_robust_errors_are_close_to_a_jackknife_over_periods(returns, factors, weighting):
    result = two_pass(returns, factors, weighting=weighting, cov_type="robust")
    values, factors = returns.to_numpy(), factors.loc[returns.index].to_numpy()
    without = [
        second_pass(first_pass(values[rows], factors[rows]), True, weighting == "gls", False).params
        for rows in ~np.eye(len(values), dtype=bool)
    ]
    jackknife = np.std(without, axis=0) * np.sqrt(len(returns) - 1)
    np.testing.assert_allclose(result.bse, jackknife, rtol=0.04 if weighting == "ols" else 0.15)


def test_the_correction_removes_the_bias_of_noisy_betas():
    rng = np.random.default_rng(1)
    factor = pd.Series(rng.normal(1, 1, 40), name="f0")
    returns = np.outer(factor, rng.normal(1, 0.5, 3000)) + 3 * rng.normal(size=(40, 3000))
    returns[rng.random(returns.shape) < 0.1], realised = np.nan, factor.mean()
    with pytest.warns(pxd.InferenceWarning, match="estimation error"):
        assert two_pass(returns, factor).params["f0"] < 0.6 * realised
    corrected = two_pass(returns, factor, bias_correction="analytic")
    assert corrected.params["f0"] == pytest.approx(realised, rel=0.12)


def test_grs_is_wilks_exact_f():
    fit = MANOVA(RETURNS.to_numpy(), sm.add_constant(FACTORS).to_numpy())
    wilks = fit.mv_test([("alphas", np.eye(3)[:1])])["alphas"]["stat"].loc["Wilks' lambda"]
    test = two_pass(RETURNS, FACTORS).grs_test()
    assert tuple(test) == pytest.approx((wilks["F Value"], wilks["Pr > F"]))
    assert test.df == (8, 140)


@pytest.mark.parametrize("memory", [(0, 0), (0.4, 0.8)])
def test_size_and_power_of_the_robust_test(memory):
    world = World("", 50, 40, memory, tails="heavy", crisis=2, ragged=0.4)

    def pvalue(seed, alphas):
        returns, factors = priced(np.random.default_rng(seed), world, alphas)
        return two_pass(returns, factors).grs_test(reps=19).pvalue

    assert 0.35 < np.mean([pvalue(seed, 0) for seed in range(20)]) < 0.7
    assert pvalue(0, 0.8) == pvalue(1, 0.8) == 0.05


def test_cautions_name_a_useless_factor_and_memory():
    useless = FACTORS.assign(noise=np.random.default_rng(0).normal(size=150))
    with pytest.warns(pxd.InferenceWarning, match="barely identified"):
        two_pass(RETURNS, useless)
    returns, factors = priced(np.random.default_rng(0), World("", 10, 150, (0.5, 0.6)))
    with pytest.warns(pxd.InferenceWarning, match="cov_type='HAC'"):
        result = two_pass(returns, factors, cov_type="shanken")
    default = two_pass(returns, factors)
    assert default.cov_type == "HAC" and (default.bse > 1.3 * result.bse).all()
    assert default.grs_test(reps=19).df is None
    with pytest.warns(pxd.InferenceWarning, match="robust=True"):
        result.grs_test(robust=False)


def test_rows_are_matched_by_label_or_else_by_position():
    result = two_pass(RETURNS, FACTORS)
    others = (
        two_pass(RETURNS.iloc[::-1, ::-1], FACTORS.sample(frac=1, random_state=0)),
        two_pass(RETURNS.to_numpy(), FACTORS),
        two_pass(RETURNS.set_axis(pd.period_range("2000-01", periods=150)), FACTORS.to_numpy()),
    )
    for other in others:
        np.testing.assert_allclose(other.to_frame(), result.to_frame())
    np.testing.assert_allclose(two_pass(1e6 * RETURNS, 1e-5 * FACTORS).tvalues, result.tvalues)
    with pytest.warns(pxd.DataWarning, match="10 period"):
        assert two_pass(RETURNS, FACTORS[10:]).n_periods == 140


def test_predictions_diagnostics_and_saving():
    returns, factors = RAGGED
    result = two_pass(returns, factors)
    np.testing.assert_allclose(result.resid + result.fittedvalues, returns)
    np.testing.assert_allclose(result.predict({"f1": 0, "f0": 0}).iloc[0], result.alphas)
    assert result.predict(betas=[[1, 0]])[0] == pytest.approx(result.params.iloc[:2].sum())
    assert abs(result.params["f0"] - PREMIUM) < 3 * result.bse["f0"]
    assert result.cd_test("cd").statistic == pytest.approx(
        pxd.cd_test(result.resid, "cd").statistic
    )
    assert result.unit_root().pvalue < 0.05 and result.diagnose().exponent.estimate < 1.1
    assert result.granger_causality(reps=19).sample.n_entities == 12
    text, opened = str(result.summary()), pickle.loads(pickle.dumps(result))
    assert text.startswith("At the 5% level")
    assert opened.grs_test().pvalue == result.grs_test().pvalue
    opened.remove_data()
    assert str(pickle.loads(pickle.dumps(opened)).summary()) == text and opened.resid is None
    with pytest.raises(pxd.PanelDataError, match="remove_data"):
        opened.grs_test()


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda: two_pass(RETURNS, FACTORS.set_axis(range(500, 650))), "same index"),
        (lambda: two_pass(RETURNS.to_numpy(), FACTORS[1:]), "150 periods"),
        (lambda: two_pass(RETURNS, pd.concat([FACTORS, FACTORS])), "repeats"),
        (lambda: two_pass(RETURNS.stack(), FACTORS), "pivot"),
        (lambda: two_pass(RETURNS, FACTORS.assign(one=1)), "collinear"),
        (lambda: two_pass(RETURNS, FACTORS.assign(f0=np.inf)), "infinite"),
        (lambda: two_pass(RETURNS, FACTORS.assign(name="a")), "numeric"),
        (lambda: two_pass(RETURNS.iloc[:, :2], FACTORS), "as many assets"),
        (lambda: two_pass(RETURNS[:4], FACTORS), "periods"),
        (lambda: two_pass(RETURNS[:10], FACTORS, weighting="gls"), "more periods than assets"),
        (lambda: two_pass(RETURNS.assign(m=FACTORS.f0), FACTORS, weighting="gls"), "combination"),
        (lambda: two_pass(RETURNS, FACTORS).cointegration(), "no unit root"),
        (lambda: two_pass(*RAGGED, cov_type="shanken"), "every asset"),
        (lambda: two_pass(*RAGGED).grs_test(robust=False), "every asset"),
        (lambda: two_pass(RETURNS, FACTORS, weighting="wls"), "not a valid choice"),
        (lambda: two_pass(RETURNS, FACTORS).predict({"f0": [1]}), "needs the columns"),
    ],
)
def test_refusals_say_what_is_wrong(call, match):
    with pytest.raises(pxd.PanelError, match=match):
        call()
