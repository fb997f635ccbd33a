"""Each long-run estimator against a slow version written from its definition."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import optimize

import panelxd as pxd
from panelxd.models.long_run_panel import LongRunPanel
from tests.long_run.panels import adjusting
from tests.validation.worlds import IDS, World

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")
RAGGED = World("", 7, 48, ragged=0.5, holes=0.02, inequality=3)


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(3)
    frame = adjusting(rng, RAGGED, spread=0.2)
    return frame.assign(z=rng.normal(size=len(frame))).sample(frac=1, random_state=0)


@pytest.fixture(scope="module")
def rows(data):
    """The data with lags by the calendar: y1 is last period's y, dxf next period's change."""
    full = data.set_index(["unit", "period"]).unstack().stack(future_stack=True).sort_index()
    for name in "yxz":
        full[f"m{name}"] = full.groupby("period")[name].transform("mean")
        full[f"d{name}"] = full.groupby("unit")[name].diff()
    for name in list(full):
        for suffix, lag in (("1", 1), ("2", 2), ("f", -1)):
            full[name + suffix] = full.groupby("unit")[name].shift(lag)
    return full.reset_index()


def model(data, **options):
    return LongRunPanel.from_formula("y ~ x + z", data, **IDS, **options)


def by_unit(formula, rows):
    return pd.DataFrame(
        {i: smf.ols(formula, own).fit().params for i, own in rows.groupby("unit")}
    ).T


def assert_mean_group(result, units):
    np.testing.assert_allclose(result.group_params, units, rtol=1e-7)
    np.testing.assert_allclose(result.params, units.mean(), rtol=1e-7)
    np.testing.assert_allclose(result.bse, units.sem(), rtol=1e-7)


@pytest.mark.parametrize(("method", "more"), [("mg", ""), ("cs-ardl", "+ my + my1 + mx + mz")])
def test_mean_groups_average_the_ratios_of_each_units_ardl(data, rows, method, more):
    result = model(data, order=(2, 1, 0), trend="ct", csa_lags={"y": 1}).fit(method)
    found = by_unit(f"y ~ period + y1 + y2 + x + x1 + z {more}", rows)
    speeds = 1 - found.y1 - found.y2
    assert_mean_group(result, pd.concat([found.x + found.x1, found.z], axis=1).div(speeds, axis=0))
    expected = [speeds.mean(), -found.y2.mean(), -found.x1.mean(), found.period.mean()]
    table = result.short_run.loc[["adjustment", "lag(diff(y))", "diff(x)", "trend"]]
    np.testing.assert_allclose(table["params"], expected, rtol=1e-7)
    assert table.loc["adjustment", "bse"] == pytest.approx(speeds.sem())


def test_cs_dl_and_dols_are_regressions_in_levels(data, rows):
    result = model(data, order=(0, 2), csa_lags={"x": 1}).fit("cs-dl")
    found = by_unit("y ~ x + z + dx + dx1 + dz + dz1 + my + mx + mx1 + mz", rows)
    assert_mean_group(result, found[["x", "z"]])
    result = model(data).fit("dols", lags=1, leads=1, cov_type="nonparametric")
    found = by_unit("y ~ x + z + dx + dx1 + dxf + dz + dz1 + dzf", rows)
    assert_mean_group(result, found[["x", "z"]])


def fully_modified(y, x, own, bandwidth):
    """Return Phillips and Hansen's slope and its variance; `own` are the deterministic terms."""

    def off(values, others):
        return values - others @ np.linalg.lstsq(others, values, rcond=None)[0]

    w = np.c_[off(y, np.c_[own, x])[1:], np.diff(off(x, own))]
    sums = [(1 - j / (bandwidth + 1)) * w[: len(w) - j].T @ w[j:] for j in range(bandwidth + 1)]
    past, both = sum(sums), sum(sums) + sum(sums[1:]).T
    loading, net = both[1, 0] / both[1, 1], off(x[1:], own[1:])
    slope = (net @ (y[1:] - loading * w[:, 1]) - past[1, 0] + past[1, 1] * loading) / (net @ net)
    return slope, (both[0, 0] - both[0, 1] * loading) / len(w) / (net @ net)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_fmols_averages_the_units_fully_modified_slopes(trend):
    data = adjusting(np.random.default_rng(0), World("", 4, 60, ragged=0.5))
    slopes, variances = np.transpose(
        [
            fully_modified(own.y.values, own.x.values, np.vander(own.period, len(trend)), 3)
            for _, own in data.groupby("unit")
        ]
    )
    ours = LongRunPanel.from_formula("y ~ x", data, **IDS, trend=trend)
    result = ours.fit("fmols", bandwidth=3, cov_type="HAC")
    np.testing.assert_allclose(result.group_params["x"], slopes)
    assert result.bse["x"] == pytest.approx(np.sqrt(variances.sum()) / 4)


def test_dfe_is_the_long_run_of_a_within_regression(data):
    formula = "diff(y) ~ lag(y) + x + z + diff(x) + diff(z)"
    within = pxd.panel_regression(formula, data, **IDS, effects="entity").fit()
    result, expected = model(data).fit("dfe", cov_type="nonrobust"), within.long_run()
    np.testing.assert_allclose(result.to_frame(), expected.to_frame(), rtol=1e-7)
    np.testing.assert_allclose(result.resid, within.resid, atol=1e-9)
    errors = result.short_run["bse"][["adjustment", "diff(x)"]]
    np.testing.assert_allclose(errors, within.bse[["lag(y)", "diff(x)"]])


def minus_llf(params, units):
    total = 0.0
    for own in units:
        x = np.c_[np.ones(len(own)), own[:, 1] - own[:, 2:4] @ params, own[:, 4:]]
        rss = np.linalg.lstsq(x, own[:, 0], rcond=None)[1][0]
        total += len(own) / 2 * (np.log(2 * np.pi * rss / len(own)) + 1)
    return total


def test_pmg_maximises_the_likelihood_and_clusters_by_leaving_units_out(data, rows):
    columns = ["dy", "y1", "x", "z", "dx", "dz"]
    units = [own[columns].dropna().to_numpy() for _, own in rows.groupby("unit")]
    best = optimize.minimize(minus_llf, [1, 0], args=(units,), tol=1e-10)
    result = model(data).fit(cov_type="cluster")
    np.testing.assert_allclose(result.params, best.x, atol=1e-5)
    assert result.llf == pytest.approx(-best.fun) and result.converged
    without = [model(data[data.unit != i]).fit().params for i in range(7)]
    jackknife = np.sqrt(6 / 7 * ((pd.DataFrame(without) - result.params) ** 2).sum())
    np.testing.assert_allclose(result.bse, jackknife, rtol=0.2)


def two_clubs(share):
    data = adjusting(np.random.default_rng(1), World("", 20, 80))
    return data.assign(y=data.y + 3 * data.x * (data.unit < 20 * share))


def test_pmg_finds_the_higher_of_two_maxima_and_names_the_other():
    for share, slope in ((0.3, 1), (0.7, 4)):
        result = LongRunPanel.from_formula("y ~ x", two_clubs(share), **IDS).fit()
        np.testing.assert_allclose(result.maxima["x"], [slope, 5 - slope], atol=0.2)
        assert result.params["x"] == result.maxima["x"][0]
        assert "2 maxima" in str(result.summary())


def test_pmg_warns_when_two_maxima_are_about_as_high():
    data = adjusting(np.random.default_rng(1), World("", 10, 80))
    mirrored = pd.concat([data, data.assign(y=-data.y, unit=data.unit + 10)])
    with pytest.warns(pxd.InferenceWarning, match="hardly tell the two apart"):
        LongRunPanel.from_formula("y ~ x", mirrored, **IDS).fit()


def test_pmg_says_when_its_search_is_cut_short(data, monkeypatch):
    monkeypatch.setattr("panelxd.estimators.long_run.likelihood._MOST_STEPS", 1)
    with pytest.warns(pxd.InferenceWarning, match="did not converge"):
        assert not model(data).fit().converged


@pytest.mark.parametrize("method", ["pmg", "dfe"])
def test_a_criterion_finds_the_order(method):
    world, rng = World("", 20, 60, memory=(0.7, 0.8), cycle=10), np.random.default_rng(0)
    x = world.shocks(rng)[-60:].cumsum(axis=0)
    data = world.frame(rng, y=x + world.errors(rng), x=x)
    assert LongRunPanel.from_formula("y ~ x", data, **IDS, order="bic").fit(method).order == (2, 2)
    before = np.roll(x, 1, axis=0)
    data = world.frame(rng, y=x + before + rng.normal(size=x.shape), x=x).query("period > 0")
    result = LongRunPanel.from_formula("y ~ x", data, **IDS, order="hqic").fit(method)
    assert result.order == (1, 1) and result.nobs == 20 * 58


def test_the_jackknife_combines_the_fits_of_two_halves():
    data = adjusting(np.random.default_rng(0), World("", 8, 41))

    def fit(subset=None, **options):
        return LongRunPanel.from_formula("y ~ x", data, **IDS, subset=subset).fit(**options)

    parts = fit(), fit(data.period <= 20), fit(data.period > 20)
    for read in (lambda r: r.params["x"], lambda r: r.adjustment):
        whole, first, second = map(read, parts)
        corrected = read(fit(bias_correction="jackknife"))
        assert corrected == pytest.approx(2 * whole - (first + second) / 2)


def test_the_bootstrap_removes_most_of_the_bias():
    data = adjusting(np.random.default_rng(0), World("", 300, 20))
    ours = LongRunPanel.from_formula("y ~ x", data, **IDS)
    plain, corrected = ours.fit(), ours.fit(bias_correction="bootstrap")
    assert abs(corrected.adjustment - 0.35) < 0.3 * abs(plain.adjustment - 0.35)
    with pytest.warns(pxd.InferenceWarning, match="fmols is off by about -0"):
        plain = ours.fit("fmols")
    corrected = ours.fit("fmols", bias_correction="bootstrap")
    assert abs(corrected.params["x"] - 1) < 0.5 * abs(plain.params["x"] - 1)


def test_the_default_errors_allow_for_shocks_that_units_share():
    world, errors = World("", 30, 40), []
    for seed in range(25):
        data = world.levels(np.random.default_rng(seed), 0.6)
        ours = LongRunPanel.from_formula("y ~ x", data, **IDS, order=(2, 2))
        fits = ours.fit(), ours.fit(cov_type="nonrobust")
        errors.append([(fit.params["x"] - 1) / fit.bse["x"] for fit in fits])
    default, papers = np.sqrt(np.mean(np.square(errors), axis=0))
    assert 0.7 < default < 1.3 < 1.6 < papers
