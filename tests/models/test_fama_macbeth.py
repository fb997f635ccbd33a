"""Fama-MacBeth, GLS and generalised Fama-MacBeth against one regression at a time."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import panelxd as pxd

FORMULA = "y ~ x1 + x2"
COLUMN = {"entity": "firm", "time": "year"}


def each_group(data, by, formula=FORMULA, weighted=False):
    groups = data.groupby(COLUMN[by])
    return {
        g: smf.wls(formula, rows, weights=rows["w"] if weighted else 1.0).fit()
        for g, rows in groups
    }


def table(fits):
    return pd.DataFrame({group: fit.params for group, fit in fits.items()}).T


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("by", COLUMN)
def test_equals_a_loop(data, ids, by, weighted):
    fits = each_group(data, by, weighted=weighted)
    model = pxd.panel_regression(FORMULA, data, **ids, weights="w" if weighted else None)
    result, want = model.fit("fm", by=by), table(fits)
    assert_allclose(result.group_params, want, rtol=1e-9)
    assert_allclose(result.params, want.mean())
    assert_allclose(result.cov_params(), want.cov() / len(want))
    assert_allclose(result.rsquared, np.mean([fit.rsquared for fit in fits.values()]))
    assert_allclose(result.rsquared_adj, np.mean([fit.rsquared_adj for fit in fits.values()]))
    assert_allclose(result.resid, pd.concat([fit.resid for fit in fits.values()])[data.index])
    mean = smf.ols("x1 ~ 1", want).fit()
    assert_allclose(result.pvalues["x1"], mean.pvalues.iloc[0])


@pytest.mark.parametrize("correct", [False, True])
def test_hac_equals_statsmodels_on_the_coefficients(data, ids, correct):
    options = {"maxlags": 3, "use_correction": correct}
    result = pxd.panel_regression(FORMULA, data, **ids).fit("fm", cov_type="HAC", cov_kwds=options)
    for name, series in result.group_params.items():
        want = smf.ols("b ~ 1", series.to_frame("b")).fit(cov_type="HAC", cov_kwds=options)
        assert_allclose(result.bse[name], want.bse.iloc[0])


def test_an_empty_dummy_skips_only_its_own_periods(panel, ids):
    data = panel(40).query("not (region == 2 and year > 2003)")
    result = pxd.panel_regression("y ~ x1 + C(region)", data, **ids).fit("fm")
    want = table(each_group(data, "time", "y ~ x1 + C(region)"))[result.params.index]
    assert_allclose(result.group_params, want, rtol=1e-9)
    assert_allclose(result.bse, want.sem())
    name = "C(region)[T.2]"
    pvalue = smf.ols("b ~ 1", want[name].to_frame("b")).fit().pvalues.iloc[0]
    assert_allclose(result.pvalues[name], pvalue)
    assert_allclose(result.t_test(f"{name} = 0").pvalue, pvalue)
    assert_allclose(result.f_test(f"{name} = 0").pvalue, pvalue)


def test_an_empty_base_category_skips_the_contrasts(panel, ids):
    data = panel(40).query("not (region == 0 and year == 2003)")
    row = pxd.panel_regression("y ~ x1 + C(region)", data, **ids).fit("fm").group_params.loc[2003]
    assert row.notna().to_dict() == {name: name == "x1" for name in row.index}


def test_thin_periods_are_left_out(panel, ids):
    data = panel().query("year != 2004 or firm < 3")
    with pytest.warns(pxd.DataWarning, match=r"1 of 14 period\(s\).*2004"):
        result = pxd.panel_regression(FORMULA, data, **ids).fit("fm")
    want = pxd.panel_regression(FORMULA, data.query("year != 2004"), **ids).fit("fm")
    pd.testing.assert_frame_equal(result.to_frame(), want.to_frame())
    assert result.nobs == len(result.resid) == len(result.model.endog) == 390
    with pytest.raises(pxd.InsufficientDataError, match="at least 4 rows"):
        pxd.panel_regression(FORMULA, panel(3), **ids).fit("fm")


def test_a_market_return_is_not_identified(data, ids):
    with pytest.warns(pxd.DataWarning, match="not identified.*csa"):
        result = pxd.panel_regression(f"{FORMULA} + csa(y)", data, **ids).fit("fm")
    assert_allclose(result.params, pxd.panel_regression(FORMULA, data, **ids).fit("fm").params)


def test_autocorrelated_coefficients_warn(pwt):
    model = pxd.panel_regression("lgdp ~ lcap", pwt, entity="country", time="year")
    with pytest.warns(pxd.InferenceWarning, match="HAC"):
        model.fit("fm")


def replicates(data, by, effects):
    """Return (G, d, 3) arrays of y, x1 and x2, demeaned, and with a constant if no effects."""
    values = data.sort_values([COLUMN[by], *COLUMN.values()])[["y", "x1", "x2"]].to_numpy()
    values = values.reshape(data[COLUMN[by]].nunique(), -1, 3)
    if effects not in (None, by):
        values = values - values.mean(axis=0)
    if effects in (by, "twoway"):
        values = values - values.mean(axis=1, keepdims=True)
    return values[..., 0], values[..., 1:] if effects else np.insert(values[..., 1:], 0, 1, axis=2)


@pytest.mark.filterwarnings("ignore:With weighting")
@pytest.mark.parametrize("weighting", ["sample", "leave-one-out"])
@pytest.mark.parametrize("effects", [None, "entity", "time", "twoway"])
@pytest.mark.parametrize("by", COLUMN)
def test_generalised_estimators_equal_explicit_inverses(panel, ids, by, effects, weighting):
    data = panel(40, 8) if by == "entity" else panel(8, 40)
    y, x = replicates(data, by, effects)
    e = y - x @ np.linalg.lstsq(x.reshape(320, -1), y.ravel(), rcond=None)[0]
    own = weighting == "leave-one-out"
    weights = [np.linalg.pinv(e.T @ e - own * np.outer(row, row), rcond=1e-10) for row in e]
    a = np.array([xg.T @ w @ xg for xg, w in zip(x, weights, strict=True)])
    c = np.array([xg.T @ w @ yg for xg, w, yg in zip(x, weights, y, strict=True)])
    slopes, bread = np.linalg.solve(a.sum(0), c.sum(0)), np.linalg.inv(a.sum(0))
    scores = c - a @ slopes

    model = pxd.panel_regression(FORMULA, data, **ids, effects=effects)
    options = {"use_correction": False} | ({"maxlags": 0} if by == "time" else {})
    gls = model.fit("gls", weighting=weighting, cov_kwds=options)
    assert_allclose(gls.params, slopes, rtol=1e-8)
    assert_allclose(gls.cov_params(), bread @ scores.T @ scores @ bread, rtol=1e-7)
    gfm = model.fit("gfm", weighting=weighting, cov_type="nonrobust")
    each = np.linalg.solve(a, c[..., None])[..., 0]
    assert_allclose(gfm.group_params, each, rtol=1e-7)
    assert_allclose(gfm.cov_params(), np.cov(each.T) / 40, rtol=1e-7)


@pytest.mark.parametrize(("by", "effects"), [("entity", "time"), ("time", "entity")])
def test_compare_demeans_the_other_dimension(panel, ids, by, effects):
    data = panel(40, 8) if by == "entity" else panel(8, 40)
    table = pxd.panel_regression(FORMULA, data, **ids).compare(by)
    y, x = replicates(data, by, effects)
    each = [np.linalg.lstsq(xg, yg, rcond=None)[0] for xg, yg in zip(x, y, strict=True)]
    assert list(table.params.columns) == ["ls", "gls", "fm", "gfm"]
    assert_allclose(table.params["fm"], np.mean(each, axis=0))
    model = pxd.panel_regression(FORMULA, data, **ids, effects=effects)
    assert_allclose(table.params["ls"], model.fit().params)
    assert_allclose(table.bse["gls"], model.fit("gls").bse)
    assert table.to_frame().shape == (8, 6)
    assert max(map(len, str(table).splitlines())) <= 80


def test_gls_refuses_what_it_cannot_weight(panel, ids):
    def model(data, **options):
        return pxd.panel_regression(FORMULA, data, **ids, **options)

    with pytest.raises(pxd.InsufficientDataError, match="at least 35 periods"):
        model(panel()).fit("gfm", by="time")
    with pytest.raises(pxd.OptionError, match="weights"):
        model(panel(), weights="w").fit("gls")
    with pytest.raises(pxd.OptionError, match="whole units"):
        model(panel()).fit("gls", cov_kwds={"groups": "time"})
    twins = pd.concat([panel(6, 40), panel(6, 40).eval("firm = firm + 6")])
    with pytest.raises(pxd.PanelDataError, match="singular"):
        model(twins).fit("gls")
    with pytest.warns(pxd.InferenceWarning, match="leave-one-out"):
        model(panel()).fit("gls", weighting="sample")
    table = model(panel(15)).compare("entity")
    assert list(table) == ["ls", "fm"]
    assert "gls is left out" in str(table)
