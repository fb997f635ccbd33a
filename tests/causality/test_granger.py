"""Dumitrescu and Hurlin's test against a loop of regressions, and its bootstrap."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import panelxd as pxd
from panelxd.causality.bootstrap import fit_autoregressions
from panelxd.numerics.null_panels import recolour
from tests.validation.causality import awkward, changes
from tests.validation.worlds import IDS


def panel(n_units=8, n_periods=40, effect=0.0, delay=1, missing=0.0, seed=0):
    rng = np.random.default_rng(seed)
    x, z, pushes = rng.normal(size=(3, n_periods, n_units))
    pushes[delay:] += effect * x[:-delay]
    y = recolour(pushes, np.array([0.5])) + 100
    period, unit = np.indices(y.shape)
    columns = {"unit": unit, "period": period, "y": y, "x": x, "z": z}
    data = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    return data.sample(frac=1 - missing, random_state=seed)


def run(data, formula="y ~ x", **options):
    return pxd.granger_causality(data, formula=formula, **IDS, **options)


def regressions(data, causes, lags, skipped=None):
    """Fit each unit with statsmodels, on the rows that have `skipped` lags."""
    for _, rows in data.groupby("unit"):
        rows = rows.set_index("period").reindex(range(data["period"].max() + 1))
        past = [rows[name].shift(j) for name in ("y", *causes) for j in range(1, lags + 1)]
        kept = rows["y"].notna().rolling((skipped or lags) + 1).min() == 1
        yield sm.OLS(rows["y"][kept], sm.add_constant(np.column_stack(past)[kept])).fit()


@pytest.mark.parametrize("missing", [0.0, 0.08])
@pytest.mark.parametrize(("causes", "lags"), [("x", 1), ("x", 3), ("xz", 2)])
def test_the_statistics_are_those_of_a_loop(causes, lags, missing):
    data, q = panel(effect=0.2, missing=missing), lags * len(causes)
    result = run(data, "y ~ " + " + ".join(causes), lags=lags, pvalues="asymptotic")
    fits = list(regressions(data, causes, lags))
    tests = [fit.f_test(np.eye(len(fit.params))[-q:]) for fit in fits]
    walds = q * np.array([test.fvalue for test in tests])
    assert_allclose(result.units["statistic"], walds, rtol=1e-7)
    assert_allclose(result.units["pvalue"], [test.pvalue for test in tests], rtol=1e-6)
    assert_allclose(result.units["nobs"], [fit.nobs for fit in fits])
    means, variances = stats.f.stats(q, [fit.df_resid for fit in fits])
    z = [
        (walds - q * means).sum() / (q * np.sqrt(variances.sum())),
        (walds - q).sum() / np.sqrt(2 * q * len(fits)),
    ]
    assert list(result.statistics.index) == ["Z_tilde", "Z_bar", "W_bar"]
    assert_allclose(result.statistics["statistic"], [*z, walds.mean()], rtol=1e-7)
    assert_allclose(result.statistics["pvalue"].iloc[:2], 2 * stats.norm.sf(np.abs(z)), rtol=1e-6)


@pytest.mark.parametrize("criterion", ["aic", "bic", "hqic"])
@pytest.mark.parametrize("effect", [0.0, 0.42, 0.55, 1.0])
def test_a_criterion_chooses_as_a_loop_does(criterion, effect):
    data = panel(effect=effect, delay=2, missing=0.03)
    scores = [
        np.mean([fit.info_criteria(criterion) for fit in regressions(data, "x", lags, 3)])
        for lags in (1, 2, 3)
    ]
    chosen = run(data, lags=criterion, max_lags=3, pvalues="asymptotic")
    assert chosen.lags == 1 + np.argmin(scores)
    assert chosen.statistic == run(data, lags=chosen.lags, pvalues="asymptotic").statistic


def test_a_choice_at_the_limit_is_mentioned():
    result = run(panel(effect=1, delay=2), lags="bic", max_lags=2)
    assert "Raise max_lags" in str(result) and "2 (by BIC)" in str(result)


def test_the_default_depends_on_neither_order_nor_scale_nor_workers():
    data = panel(effect=0.1, missing=0.05)
    result = run(data)
    other = data.iloc[::-1].assign(y=lambda d: 1e6 * d.y, x=lambda d: d.x / 1e4 + d.unit)
    assert_allclose(tuple(run(other)), tuple(result), rtol=1e-7)
    assert tuple(run(data, n_jobs=1)) == tuple(result)
    assert run(data, reps=199, rng=1).pvalue != run(data, reps=199, rng=2).pvalue
    assert result.reps >= 99 and result.pvalue_error > 0


def test_the_real_shocks_rebuild_the_data():
    grid = panel(missing=0.05).pivot(index="period", columns="unit", values="y").to_numpy()
    values = np.nan_to_num(grid - 100)
    model = fit_autoregressions(values, ~np.isnan(grid), 2, 0)
    rebuilt = model.rebuild(model.shocks[:, None].copy(), np.empty((40, 1, 8)))
    assert_allclose(rebuilt[:, 0], values, atol=1e-10)


def test_the_bootstrap_keeps_its_size_where_the_paper_does_not(rng):
    bootstrap, paper = np.mean([awkward(rng, 20, 30, root=1.0) for _ in range(100)], axis=0)
    assert bootstrap <= 0.11 and paper > 0.4


def test_the_bootstrap_has_power(rng):
    assert np.mean([changes(rng, "small", effect=0.4)[0] for _ in range(20)]) >= 0.9


def test_the_summary_answers_and_survives_pickling():
    data = panel(effect=0.6)
    found, absent = run(data), run(data, "x ~ y")
    assert "The past of x helps to predict y" in str(found) and "p < 0.001" in str(found)
    assert absent.pvalue > 0.05 and "no sign that the past of y" in str(absent)
    again = pickle.loads(pickle.dumps(found))
    assert str(again) == str(found) and again.to_frame().equals(found.statistics)


def test_a_test_without_power_is_inconclusive():
    assert "Inconclusive" in str(run(panel(3, 10, seed=1)))


def test_a_model_is_tested_on_its_own_variables():
    data = panel(effect=0.2)
    for formula, wanted in {
        "y ~ lag(y) + x + lag(x)": "y ~ x",
        "y ~ lag(x) + z": "y ~ x + z",
        "diff(y) ~ lag(y) + lag(x) + diff(x)": "diff(y) ~ diff(x)",
    }.items():
        model = pxd.panel_regression(formula, data, **IDS)
        own = model.fit().granger_causality(pvalues="asymptotic")
        rows = data[data["period"] >= ("diff" not in wanted)]
        assert_allclose(own.statistic, run(rows, wanted, pvalues="asymptotic").statistic)
    with pytest.raises(pxd.OptionError, match="its own variables"):
        pxd.granger_causality(model, formula="y ~ x")


def test_units_without_a_statistic_are_left_out():
    data = panel()
    data.loc[data["unit"] == 0, "x"] = 3.0
    data = data[(data["unit"] != 1) | (data["period"] < 8)]
    with pytest.warns(pxd.DataWarning) as caught:
        result = run(data)
    assert len(caught) == 2 and list(result.units.index) == list(range(2, 8))
    assert_allclose(tuple(result), tuple(run(data[data["unit"] > 1])))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"formula": None}, "Say what to test"),
        ({"formula": "y ~ 1"}, "second variable"),
        ({"formula": "y ~ lag(x)"}, "adds the lags itself"),
        ({"formula": "y ~ x + C(unit)"}, "numeric variables"),
        ({"formula": "y ~ [x ~ z]"}, "no instruments"),
        ({"formula": "y ~ I(2 * y)"}, "collinear"),
        ({"lags": 0}, "lags"),
        ({"lags": "aicc"}, "aic"),
        ({"lags": 12}, "42 consecutive periods"),
        ({"max_lags": 3}, "goes with a criterion"),
        ({"pvalues": "exact"}, "bootstrap"),
        ({"pvalues": "asymptotic", "reps": 99}, "reps goes with"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(pxd.PanelError, match=words):
        run(panel(), **options)
