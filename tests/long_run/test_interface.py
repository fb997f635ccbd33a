"""`LongRunPanel` as a member of the package: data, diagnostics, saving and refusals."""

import pickle

import numpy as np
import pandas as pd
import pytest

import panelxd as pxd
from panelxd.estimators.long_run.table import METHODS, LongRunCovType, LongRunEstimator
from panelxd.models.long_run_panel import LongRunPanel
from tests.long_run.panels import adjusting
from tests.validation.worlds import IDS, World

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")
DATA = adjusting(np.random.default_rng(0), World("", 12, 45, ragged=0.4, holes=0.01), factors=True)


def model(data=DATA, formula="y ~ x", **options):
    return LongRunPanel.from_formula(formula, data, **IDS, **options)


def test_editors_see_every_choice():
    assert set(LongRunEstimator.__args__) == set(METHODS)
    assert set(LongRunCovType.__args__) == {c for m in METHODS.values() for c in m.covariances}


@pytest.mark.parametrize("method", METHODS)
def test_results_do_not_depend_on_row_order_levels_or_units_of_measurement(method):
    other = DATA.assign(y=1e4 * DATA.y + 1e7, x=1e-3 * DATA.x - 5).sample(frac=1, random_state=0)
    one, two = (model(data, order="bic").fit(method) for data in (DATA, other))
    np.testing.assert_allclose(two.params, 1e7 * one.params, rtol=1e-6)
    np.testing.assert_allclose(two.bse, 1e7 * one.bse, rtol=1e-6)
    np.testing.assert_allclose(two.resid.sort_index(), 1e4 * one.resid, atol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_predictions_and_saving(method):
    result = model(order=(2, 1), trend="ct").fit(method)
    late = DATA[(DATA.period > 20) & (DATA.unit > 3)]
    predicted = result.predict(late).dropna()
    assert len(predicted) > len(late) / 2
    np.testing.assert_allclose(predicted, result.fittedvalues[predicted.index])
    text = str(result.summary())
    assert text.startswith("In the long run, y changes by")
    opened = pickle.loads(pickle.dumps(result))
    assert str(opened.summary()) == text
    pd.testing.assert_series_equal(opened.resid, result.resid)
    opened.remove_data()
    opened = pickle.loads(pickle.dumps(opened))
    assert str(opened.summary()) == text
    pd.testing.assert_series_equal(opened.predict(late).dropna(), predicted)


def test_dummies_for_units_are_their_constants():
    with_dummies = model(formula="y ~ C(unit) + x", trend="n").fit()
    pd.testing.assert_frame_equal(with_dummies.to_frame(), model().fit().to_frame())
    pd.testing.assert_series_equal(with_dummies.predict(DATA), model().fit().predict(DATA))


def test_a_forecast_needs_no_current_response():
    result = model(DATA[DATA.period < 44]).fit()
    unit = DATA[DATA.period == 44].unit.iloc[0]
    rows = DATA[(DATA.unit == unit) & (DATA.period >= 43)]
    (y, _), (x0, x1), own = rows.y, rows.x, result.group_short_run.loc[unit]
    change = own["Intercept"] - own["adjustment"] * (y - result.params["x"] * x1)
    forecast = result.predict(rows.assign(y=[y, np.nan])).iloc[1]
    assert forecast == pytest.approx(y + change + own["diff(x)"] * (x1 - x0))


@pytest.mark.parametrize("method", ["pmg", "cs-ardl", "dols"])
def test_the_diagnostics_run_on_the_residuals(method):
    result = model().fit(method)
    if method != "cs-ardl":
        assert result.cd_test().pvalue < 0.01
    assert 0.4 < result.exponent().estimate < 1.1
    assert result.unit_root().sample.n_entities > 8
    diagnosis = result.diagnose()
    assert "hausman" in diagnosis.skipped["slope homogeneity"]
    advice = " ".join(str(diagnosis).split())
    assert "long-run relation" in advice and "driscoll" not in advice and "ccemg" not in advice


@pytest.mark.parametrize("method", ["pmg", "cs-ardl", "dols"])
def test_unit_root_tests_the_relation_and_not_the_shocks(method):
    world, rng = World("", 20, 40), np.random.default_rng(0)
    apart, together = (model(world.levels(rng, r)).fit(method).unit_root() for r in (1, 0.3))
    assert apart.pvalue > 0.05 > together.pvalue
    assert not any("not a test of cointegration" in note for note in apart.notes)


def test_arrays_formulas_and_the_bootstrap_covariance_agree():
    indexed = DATA.set_index(["unit", "period"])
    result = LongRunPanel(indexed["y"], indexed[["x"]].assign(const=1.0)).fit("mg")
    pd.testing.assert_frame_equal(result.to_frame(), model().fit("mg").to_frame())
    drawn = model().fit("mg", cov_type="bootstrap", cov_kwds={"reps": 49})
    assert drawn.bse["x"] == pytest.approx(result.bse["x"], rel=0.3)
    ends = result.group_conf_int()["x"]
    assert ((ends["lower"] < 1) & (ends["upper"] > 1)).mean() > 0.6


def test_units_that_cannot_be_used_are_named_and_left_out():
    data = DATA[(DATA.unit != 0) | (DATA.period.isin([25, 26, 27]))]
    data = data.assign(y=data.y.where(data.unit != 1, 2.0))
    with pytest.warns(pxd.DataWarning) as caught:
        result = model(data).fit()
    said = " ".join(str(warning.message) for warning in caught)
    assert "lags and terms (0)" in said and "perfect fit (1)" in said
    pd.testing.assert_series_equal(result.params, model(data[data.unit > 1]).fit().params)


def test_hausman_is_direct_by_default_and_the_textbooks_on_request():
    mg, pmg, plain = model().fit("mg"), model().fit(), model().fit(cov_type="nonrobust")
    gap = mg.params["x"] - pmg.params["x"]
    expected = gap**2 / (mg.bse["x"] ** 2 - plain.bse["x"] ** 2)
    assert pxd.hausman(mg, plain).statistic == pytest.approx(expected)
    assert pxd.hausman(mg, pmg).pvalue > 0.05
    # The few precise units decide the pooled estimate, and have a long run of their own.
    data = adjusting(np.random.default_rng(0), World("", 40, 50))
    data = data.assign(x=data.x * np.where(data.unit < 10, 5, 1))
    test = pxd.hausman(model(data).fit("mg"), model(data).fit())
    assert test.pvalue < 0.01 and test.positive_definite
    assert str(test.summary()).startswith("Keep the consistent fit")


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda: model(formula="y ~ lag(y) + x"), "own past"),
        (lambda: model(formula="y ~ 1"), "needs a regressor"),
        (lambda: model(formula="y ~ y + x"), "response"),
        (lambda: model(formula="y ~ x + C(period)"), "dummies for periods"),
        (lambda: model(order=2), r"order must be \(p, q\)"),
        (lambda: model(order=(1, -1)), "whole number"),
        (lambda: model(order="sic"), "not a valid choice"),
        (lambda: model(csa_lags={"w": 1}), "not averaged"),
        (lambda: model(order=(0, 1)).fit(), "needs a lag of the response"),
        (lambda: model(order=(15, 15)).fit("mg"), "consecutive periods"),
        (lambda: model(order=(60, 60)).fit("dfe"), "consecutive periods"),
        (lambda: model(DATA[DATA.period % 3 > 0], order=(2, 1)).fit(), "consecutive periods"),
        (lambda: model(DATA[DATA.unit < 2]).fit("cs-dl"), "needs 3 units"),
        (lambda: model(formula="y ~ x + unit").fit(), "no long-run coefficient for unit"),
        (lambda: model(formula="y ~ x + I(2 * x)").fit("dfe"), "collinear"),
        (lambda: model(formula="y ~ x + np.sin(period)").fit("cs-ardl"), "averages"),
        (lambda: model(DATA.assign(y=2 * DATA.x)).fit("fmols"), "perfectly"),
        (lambda: model().fit("ccemg"), "not a valid choice"),
        (lambda: model().fit(lags=2), "takes no lags, which is for dols"),
        (lambda: model().fit("mg", cov_type="cluster"), "not a choice for mg"),
        (lambda: model().fit(bias_correction="jackknife", cov_type="nonrobust"), "noise"),
        (lambda: model().fit("dols").adjustment, "no speed"),
        (lambda: model().fit("mg").llf, "only pmg"),
        (lambda: model().fit().predict({"x": [1.0]}), "effects=False"),
    ],
)
def test_refusals_say_what_is_wrong(call, match):
    with pytest.raises(pxd.PanelError, match=match):
        call()
