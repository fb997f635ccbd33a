"""The cointegration tests, against loops over units and by their rejection rates."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import panelxd as pxd
from panelxd.cointegration import cointegration
from panelxd.exceptions import quiet
from tests.validation.worlds import IDS, World

SMALL = World("", 12, 36, n_factors=1)
CALL = {"formula": "y ~ x", **IDS}
NAMED = ["westerlund", "pedroni", "kao"]


@pytest.fixture
def data(rng):
    return replace(SMALL, ragged=0.5).levels(rng)


def paper(data, test, **options):
    with quiet():
        return cointegration(data, test, **CALL | options, pvalues="asymptotic")


def bartlett(v, m):
    v = np.asarray(v).reshape(len(v), -1)
    total = v.T @ v
    for j in range(1, m + 1):
        total += (1 - j / (m + 1)) * (v[j:].T @ v[:-j] + v[:-j].T @ v[j:])
    return np.squeeze(total) / len(v)


def test_westerlund_equals_a_loop_over_units(data):
    rows = []
    for _, unit in data.groupby("unit"):
        dy, dx = unit["y"].diff(), unit["x"].diff()
        inside = pd.concat([unit[["y", "x"]].shift(), dy.shift().rename("dy")], axis=1)
        inside = inside.assign(constant=1.0, trend=unit["period"])
        outside = pd.DataFrame({f"dx{j}": dx.shift(j) for j in (-1, 0, 1)})
        fit = sm.OLS(dy, inside.join(outside), missing="drop").fit()
        left = (dy - inside @ fit.params[inside.columns]).dropna()
        ratio = np.sqrt(bartlett(left, 2) / bartlett((dy - dy.mean()).dropna(), 2))
        size = 1 / fit.normalized_cov_params.loc["y", "y"]
        rows.append(
            (fit.tvalues["y"], fit.params["y"] / ratio, fit.df_resid, size, fit.ssr / ratio**2)
        )
    t, speed, dof, size, rss = np.array(rows).T
    pooled = speed @ size / size.sum()
    wanted = (
        t.mean(),
        np.mean(dof * speed),
        pooled * np.sqrt(size.sum() * dof.mean() / rss.mean()),
        dof.mean() * pooled,
    )
    result = paper(data, "westerlund", trend="ct", lags=1, leads=1, bandwidth=2)
    assert_allclose(result.statistics["statistic"], wanted, rtol=1e-8)
    assert_allclose(result.units["statistic"], t, rtol=1e-8)


def test_pedroni_equals_a_loop_over_units(rng):
    data, rows = SMALL.levels(rng), []
    for _, unit in data.groupby("unit"):
        e = smf.ols("y ~ x", unit).fit().resid.to_numpy()
        level, change = e[:-1], np.diff(e)
        errors = sm.OLS(change, level).fit().resid
        errors -= errors.mean()
        steps = unit[["y", "x"]].diff().dropna()
        omega, variance = bartlett(steps - steps.mean(), 3), bartlett(errors, 3)
        cross = level @ change - len(level) * (variance - errors.var()) / 2
        rows.append((level @ level, cross, variance, omega[0, 0] - omega[0, 1] ** 2 / omega[1, 1]))
    a, b, variance, w = np.array(rows).T
    n, t = 12, 35
    wanted = {
        "panel_v": (n**1.5 * t**2 / sum(a / w) - 8.62 * n**0.5) / 60.75**0.5,
        "panel_pp": (sum(b / w) / np.sqrt(np.mean(variance / w) * sum(a / w)) + 1.73 * n**0.5)
        / 0.93**0.5,
        "group_rho": (sum(t * b / a) / n**0.5 + 9.05 * n**0.5) / 35.98**0.5,
    }
    found = paper(data, "pedroni", lags=1, bandwidth=3).statistics["statistic"]
    assert_allclose(found[list(wanted)], list(wanted.values()), rtol=1e-8)


def test_kao_equals_a_pooled_regression(rng):
    data = SMALL.levels(rng)
    later = data[data["period"] > 0]
    e = later.assign(e=smf.ols("y ~ x + C(unit)", later).fit().resid).groupby("unit")["e"]
    fit, n = sm.OLS(e.diff(), e.shift(), missing="drop").fit(), 12
    t = fit.tvalues.iloc[0] * np.sqrt(fit.nobs / fit.df_resid)
    wanted = (34 * fit.params.iloc[0] + 3) * np.sqrt(n / 10.2), 1.25**0.5 * t + np.sqrt(1.875 * n)
    assert_allclose(paper(data, "kao").statistics["statistic"][["df_rho", "df_t"]], wanted)


@pytest.mark.parametrize("test", NAMED)
def test_the_papers_scores_are_centred_in_long_ragged_panels(rng, test):
    x, y = rng.standard_normal((2, 400, 60)).cumsum(axis=1)
    data = World("", 60, 400, ragged=0.7).frame(rng, y=y, x=x)
    pvalues = paper(data, test, lags=0, bandwidth=0).statistics["pvalue"]
    assert pvalues.between(0.002, 0.998).all()


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_the_default_is_the_unit_root_test_after_cce(data, trend):
    model = pxd.latent_factor_panel("y ~ x", data, **IDS, trend=trend)
    wanted = tuple(model.fit().unit_root(reps=39))
    assert_allclose(tuple(cointegration(data, **CALL, trend=trend, reps=39)), wanted)
    assert_allclose(tuple(cointegration(model, trend=trend, reps=39)), wanted)


def test_fits_are_tested_on_their_variables_in_levels(data):
    wanted = tuple(cointegration(data, "kao", **CALL, reps=19))
    with quiet():
        dynamic = pxd.panel_regression("y ~ x + lag(x) + diff(x) + lag(y)", data, **IDS).fit("mg")
    assert cointegration(dynamic, "kao", reps=19).sample.series == "y ~ x"
    foreign = smf.ols("y ~ x + C(unit)", data).fit()
    assert_allclose(tuple(cointegration(foreign, "kao", **IDS, reps=19)), wanted)


def test_size_and_power_with_a_factor_and_holes(rng):
    world = replace(SMALL, ragged=0.3, holes=0.02)

    def pvalues(world, root, count):
        with quiet():
            results = [
                cointegration(world.levels(rng, root), "westerlund", **CALL, reps=19, rng=rng)
                for _ in range(count)
            ]
        return pd.DataFrame([result.statistics["pvalue"] for result in results])

    null = pvalues(world, 1.0, 40)
    assert ((null <= 0.05).mean() <= 0.15).all() and null.mean().between(0.38, 0.68).all()
    assert (pvalues(replace(world, n_periods=70), 0.3, 3)["Gt"] <= 0.05).all()


def test_every_row_finds_a_strong_relation(rng):
    result = cointegration(World("", 20, 80).levels(rng, 0.2), "all", **CALL, reps=19)
    assert len(result.statistics) == 17 and (result.statistics["pvalue"] == 0.05).all()
    assert tuple(result) == tuple(result.results["cips"])
    for part in (result, *result.results.values()):
        text = str(part)
        assert text.startswith("At least some units") and max(map(len, text.splitlines())) <= 80
        assert str(pickle.loads(pickle.dumps(part))) == text


def test_order_scale_and_origin_change_nothing(data, rng):
    moved = data.assign(y=1e8 * data["y"] + 1e9, x=1e-6 * data["x"] + 1e-5).sample(
        frac=1, random_state=0
    )
    first, second = (cointegration(d, "all", **CALL, reps=19).statistics for d in (data, moved))
    # Kao's variance ratio and bandwidths depend on origins and scales.
    rows = first.index.difference(["adf", "df_rho_star", "df_t_star"])
    assert_allclose(first.loc[rows], second.loc[rows], rtol=1e-6)


def test_a_tiny_panel_is_inconclusive(rng):
    result = cointegration(World("", 5, 16).levels(rng), **CALL)
    assert result._powerless and str(result).startswith("Inconclusive")


def test_asymptotic_pvalues_warn_of_dependence(pwt):
    with pytest.warns(pxd.InferenceWarning, match="move together"):
        cointegration(
            pwt, "kao", formula="lgdp ~ lcap", entity="country", time="year", pvalues="asymptotic"
        )


@pytest.mark.parametrize("test", [None, *NAMED])
def test_short_and_flat_units_are_left_out(data, test):
    data = data[(data["unit"] > 0) | (data["period"] % 9 == 0)]
    data = data.assign(y=data["y"].where(data["unit"] != 1, 3.0))
    with pytest.warns(pxd.DataWarning, match="Left out 1 of"):
        result = cointegration(data, test, **CALL, reps=19, lags="bic")
    assert result.units.index.tolist() == list(range(2, 12))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": None}, "Say which relation"),
        ({"formula": "y ~ 1"}, "needs a regressor"),
        ({"formula": "y ~ lag(y) + x"}, "must be in levels"),
        ({"formula": "y ~ x + I(2 * x)"}, "collinear"),
        ({"formula": "y ~ x + C(period)"}, "demean"),
        ({"pvalues": "asymptotic"}, "does not take"),
        ({"test": "kao", "leads": 1}, "'westerlund'"),
        ({"test": "kao", "trend": "ct"}, "defined with a constant"),
        ({"test": "westerlund", "lags": 12}, "needs at least 2 units and 44 periods"),
        ({"test": "pedroni", "pvalues": "asymptotic"}, "have gaps"),
        ({"test": "pedroni", "formula": "y ~ a + b + c + d + e + f + g + x"}, "at most 7"),
        (
            {
                "test": "westerlund",
                "formula": "y ~ a + b + c + d + e + f + x",
                "pvalues": "asymptotic",
            },
            "at most 6",
        ),
    ],
)
def test_refusals(rng, options, message):
    data = SMALL.levels(rng).drop(index=100)
    data[list("abcdefg")] = rng.normal(size=(len(data), 7))
    with pytest.raises(pxd.PanelError, match=message):
        cointegration(data, **CALL | options)


def test_a_formula_in_place_of_the_data(data):
    with pytest.raises(pxd.OptionError, match="Pass the data first"):
        cointegration("y ~ x", data)
