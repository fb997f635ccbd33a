"""Lags by variable, partial pooling, the augmented mean group and their refusals."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import fft, stats

import panelxd as pxd
from panelxd.numerics.parallel import stream
from tests.validation.cce_family import rank_holds

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")


def with_averages(data):
    """Add the averages and their first two lags, as y0, y1, y2, x10 and so on."""
    means = data.groupby("year")[["y", "x1", "x2"]].mean()
    lags = {f"{c}{lag}": data["year"].map(means[c].shift(lag)) for c in means for lag in range(3)}
    return data.assign(**lags)


def test_each_average_gets_its_own_lags(panel, ids):
    data = panel(12, 30, missing=0.1)
    result = pxd.latent_factor_panel("y ~ x1 + x2", data, **ids, csa_lags={"y": 2, "x2": 1}).fit()
    formula = "y ~ x1 + x2 + y0 + y1 + y2 + x10 + x20 + x21"
    units = with_averages(data).groupby("firm")
    slopes = [smf.ols(formula, unit).fit().params[["x1", "x2"]] for _, unit in units]
    assert_allclose(result.group_params, slopes)
    with pytest.raises(pxd.OptionError, match="Did you mean 'x1'"):
        pxd.latent_factor_panel("y ~ x1", data, **ids, csa_lags={"x11": 1})


@pytest.mark.parametrize("method", ["ccemg", "ccep"])
def test_two_units_are_refused(panel, ids, method):
    with pytest.raises(pxd.InsufficientDataError, match="at least 3 units"):
        pxd.latent_factor_panel("y ~ x1", panel(2, 30), **ids).fit(method)


def test_regions_of_two_units_are_flagged(panel, ids):
    data = panel(40, 30)
    data["pair"] = data.groupby("firm").ngroup() // 2
    model = pxd.latent_factor_panel("y ~ x1", data, **ids, csa="csa(y, pair) + csa(x1, pair)")
    with pytest.warns(pxd.InferenceWarning, match="20 of 40 units have exactly the slopes"):
        assert np.isfinite(model.fit().bse).all()


def test_partial_pooling_equals_one_regression_with_interactions(data, ids):
    result = pxd.latent_factor_panel("y ~ x1 + x2", data, **ids, pooled="x2").fit()
    formula = "y ~ 0 + C(firm) + C(firm):(x1 + y0 + x10 + x20) + x2"
    whole = smf.ols(formula, with_averages(data)).fit()
    assert_allclose(result.params["x2"], whole.params["x2"])
    assert_allclose(result.group_params["x1"], whole.params.filter(regex=":x1$"))
    assert_allclose(result.resid, whole.resid, atol=1e-9)
    assert result.df_resid == whole.df_resid
    added = pxd.latent_factor_panel("y ~ x1", data, **ids, pooled="x2").fit()
    assert_allclose(added.bse, result.bse)


def test_pooling_every_slope_is_pooled_cce(data, ids):
    model = pxd.latent_factor_panel("y ~ x1 + x2", data, **ids, pooled="x1 + x2")
    assert_allclose(model.fit().params, model.fit("ccep").params)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_augmented_mean_group_equals_its_two_stages(data, ids, trend):
    rows = data.set_index(["firm", "year"])[["y", "x1", "x2"]]
    before = rows.rename(index=lambda year: year + 1, level="year")
    first = smf.ols("y ~ 0 + C(year) + x1 + x2", (rows - before).dropna().reset_index()).fit()
    process = np.r_[0, first.params.filter(like="year").cumsum()]
    units = data.assign(process=process[data["year"] - 2000]).groupby("firm")
    formula = "y ~ x1 + x2 + process" + " + year" * (trend == "ct")
    slopes = np.array([smf.ols(formula, unit).fit().params[["x1", "x2"]] for _, unit in units])
    result = pxd.latent_factor_panel("y ~ x1 + x2", data, **ids, trend=trend).fit("amg")
    assert_allclose(result.params, slopes.mean(axis=0))
    assert_allclose(result.bse, slopes.std(axis=0, ddof=1) / np.sqrt(len(slopes)))
    assert_allclose(result.predict(data), result.fittedvalues)


@pytest.mark.parametrize("method", ["ccemg", "ccep", "amg"])
def test_bootstrap_errors_equal_refits_on_resampled_frames(panel, ids, method):
    data = panel(12, 25, missing=0.1)
    fit = lambda rows, **options: pxd.latent_factor_panel(  # noqa: E731
        "y ~ lag(x1) + x2", rows, **ids, csa_lags=1
    ).fit(method, **options)
    drawn = []
    for draw in range(19):
        units = stream(3, draw).integers(12, size=12)
        copies = [data[data["firm"] == unit].assign(firm=k) for k, unit in enumerate(units)]
        drawn.append(fit(pd.concat(copies)).params)
    result = fit(data, cov_type="bootstrap", cov_kwds={"reps": 19, "rng": 3})
    assert_allclose(result.cov_params(), np.cov(np.transpose(drawn)) * 12 / 11)
    assert_allclose(result.params, fit(data).params)


@pytest.mark.parametrize("effects", ["time", "twoway"])
@pytest.mark.parametrize("count", [0, 1])
def test_ife_with_time_effects_minimises_the_squares(data, ids, effects, count):
    model = pxd.latent_factor_panel("y ~ x1 + x2", data, **ids, effects=effects, n_factors=count)
    result = model.fit("ife")
    # At the minimum, least squares for given loadings, and for given factors, changes nothing.
    rows = data.join(result.loadings.add_prefix("l"), on="firm").join(result.factors, on="year")
    dummies = "y ~ x1 + x2 + C(year)" + " + C(firm)" * (effects == "twoway")
    for more in (" + C(year):lfactor1", " + C(firm):factor1"):
        exact = smf.ols(dummies + more * count, rows).fit()
        assert_allclose(result.params, exact.params[["x1", "x2"]], atol=1e-6)
        assert_allclose(result.ssr, exact.ssr)
    assert count or result.df_resid == exact.df_resid


def test_ife_keeps_a_common_intercept(panel, ids):
    data = panel(60, 40).assign(one=1.0)
    data["y"] += 7 - data.groupby("firm")["y"].transform("mean")
    options = {**ids, "trend": "n", "n_factors": 2}
    with_one = pxd.latent_factor_panel("y ~ 0 + one + x1", data, **options).fit("ife")
    assert list(with_one.params.index) == ["one", "x1"]
    assert abs(with_one.resid.mean()) < 1e-6
    without = pxd.latent_factor_panel("y ~ x1", data, **options).fit("ife")
    assert with_one.ssr < without.ssr


def test_analytic_correction_equals_moon_and_weidners_traces(panel, ids):
    data = panel(25, 20)
    model = pxd.latent_factor_panel("y ~ x1", data, **ids, trend="n", n_factors=2)
    plain = model.fit("ife")
    x, e = (
        data.assign(e=plain.resid).pivot(index="firm", columns="year")[c].values
        for c in ("x1", "e")
    )
    f, lam = plain.factors.to_numpy(), plain.loadings.to_numpy()
    off_f, off_lam = (np.eye(len(a)) - a @ np.linalg.pinv(a) for a in (f, lam))
    bridge = np.linalg.pinv(f).T @ np.linalg.pinv(lam)
    band = np.abs(np.subtract.outer(range(20), range(20))) <= 2
    bias = np.trace(np.diag(np.diag(e @ e.T)) @ off_lam @ x @ bridge)
    bias += np.trace((e.T @ e * band) @ off_f @ x.T @ bridge.T)
    change = model.fit("ife", bias_correction="analytic").params - plain.params
    assert_allclose(change, bias / np.sum((off_lam @ x @ off_f) ** 2), rtol=1e-5)
    with pytest.raises(pxd.OptionError, match="only 'ife'"):
        model.fit("ccep", bias_correction="analytic")


@pytest.mark.parametrize(("centre", "holds"), [(1.0, True), (0.0, False)])
def test_rank_condition_sees_a_factor_that_averages_out(centre, holds):
    found = [rank_holds(stream(0, draw), "classical", centre) for draw in range(10)]
    assert found.count(holds) >= 9


def test_rank_condition_needs_averages(data, ids):
    model = pxd.latent_factor_panel("y ~ x1", data, **ids)
    assert "holds: the data have 1 factor(s)" in str(model.fit().rank_condition())
    with pytest.raises(pxd.OptionError, match="uses none"):
        model.fit("amg").rank_condition()


def test_a_units_interval_is_the_cosine_estimate_of_its_own_regression(pwt_unbalanced):
    model = pxd.panel_regression("lgdp ~ lcap", pwt_unbalanced, entity="country", time="year")
    ends = model.fit("mg").group_conf_int(0.1).loc["POL", "lcap"]
    rows = pwt_unbalanced.query("country == 'POL'")
    n, x = len(rows), rows["lcap"] - rows["lcap"].mean()
    slope = x @ rows["lgdp"] / (x @ x)
    scores = x * (rows["lgdp"] - rows["lgdp"].mean() - slope * x) / (x @ x)
    df = int(0.4 * n ** (2 / 3))
    waves = fft.dct(scores.to_numpy(), norm="ortho")[1 : df + 1]
    margin = stats.t.isf(0.05, df) * np.sqrt(n * np.mean(waves**2) * n / (n - 2))
    np.testing.assert_allclose(ends, [slope - margin, slope + margin])
