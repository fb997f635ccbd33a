"""Least squares against statsmodels, linearmodels and dummy variables."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import panelxd as pxd
from panelxd.numerics.effects import solvers

FORMULA = "y ~ x1 + x2"
DUMMIES = {"entity": "C(firm)", "time": "C(year)", "twoway": "C(firm) + C(year)"}
SHARED = "params bse tvalues pvalues rsquared rsquared_adj df_resid df_model nobs llf aic bic ssr"


def statsmodels_options(data):
    firm, time = data["firm"].to_numpy(), (data["year"] - 2000).to_numpy()
    return [
        ("nonrobust", None),
        ("HC0", None),
        ("HC1", None),
        ("cluster", {"groups": firm}),
        ("cluster", {"groups": time, "use_correction": False}),
        ("cluster", {"groups": np.column_stack([firm, time])}),
        ("cluster", {"groups": np.column_stack([firm // 2, time // 2])}),
        ("cluster", {"groups": firm, "df_correction": False}),
        ("hac-panel", {"groups": firm, "maxlags": 3}),
        ("hac-panel", {"time": time, "maxlags": 2, "kernel": "uniform"}),
        ("hac-panel", {"groups": firm, "maxlags": 3, "use_correction": "cluster"}),
        ("hac-groupsum", {"time": time, "maxlags": 3}),
        ("hac-groupsum", {"time": time, "maxlags": 1, "use_correction": "hac"}),
        ("hac-groupsum", {"time": time, "maxlags": 2, "use_correction": False}),
    ]


@pytest.mark.filterwarnings("ignore:The covariance had negative")
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("formula", [FORMULA, "y ~ 0 + x1 + x2", "y ~ 0 + C(region) + x1"])
def test_equals_statsmodels_for_every_shared_covariance(panel, ids, formula, weighted):
    data = panel(30, 24).sort_values(["firm", "year"])
    weights = data["w"] if weighted else None
    peer = smf.wls(formula, data, weights=weights) if weighted else smf.ols(formula, data)
    model = pxd.panel_regression(formula, data, **ids, weights=weights)
    for kind, options in statsmodels_options(data):
        # A region's mean rests on its seven firms, and by default gets as few degrees of freedom.
        textbook = {"adjust": False} if "region" in formula and kind == "cluster" else {}
        ours = model.fit(cov_type=kind, cov_kwds=(options or {}) | textbook)
        theirs = peer.fit(cov_type=kind, cov_kwds=options)
        assert ours.use_t == theirs.use_t
        if (np.diag(theirs.cov_params()) < 0).any():  # statsmodels gives NaN; this is repaired
            assert "negative variances" in str(ours.summary())
            continue
        assert_allclose(ours.cov_params(), theirs.cov_params(), rtol=1e-10, atol=1e-14)
        assert_allclose(ours.conf_int(0.1), theirs.conf_int(0.1), rtol=1e-10)
        for name in SHARED.split():
            assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-10, err_msg=name)
        if kind == "nonrobust" or ("region" not in formula and kind != "hac-groupsum"):
            assert_allclose([ours.fvalue, ours.f_pvalue], [theirs.fvalue, theirs.f_pvalue], 1e-9)
        pd.testing.assert_series_equal(ours.resid, theirs.resid, rtol=1e-9)


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("effects", DUMMIES)
def test_effects_equal_dummies(data, ids, effects, weights):
    peer = smf.wls(f"{FORMULA} + {DUMMIES[effects]}", data, weights=data["w"] if weights else 1.0)
    model = pxd.panel_regression(FORMULA, data, **ids, effects=effects, weights=weights)
    for kind in ("nonrobust", "HC1"):
        ours, theirs = model.fit(cov_type=kind), peer.fit(cov_type=kind)
        assert_allclose(ours.params, theirs.params[["x1", "x2"]], rtol=1e-10)
        assert_allclose(ours.bse, theirs.bse[["x1", "x2"]], rtol=1e-10)
    assert ours.df_resid == theirs.df_resid
    assert_allclose(ours.fittedvalues, theirs.fittedvalues, atol=1e-10)
    assert_allclose(ours.rsquared_inclusive, theirs.rsquared)
    assert_allclose(ours.estimated_effects + data[["x1", "x2"]] @ ours.params, theirs.fittedvalues)


@pytest.mark.parametrize("limit", [2000, 2])
def test_two_way_effects_of_a_disconnected_panel(panel, ids, monkeypatch, limit):
    monkeypatch.setattr(solvers, "_DIRECT_LIMIT", limit)
    data = panel(missing=0.1).query("(firm < 12) == (year < 2007)")
    dummies = pd.get_dummies(data[["firm", "year"]].astype(str)).astype(float)
    x = np.column_stack([data[["x1", "x2"]], dummies])
    coefficients, _, rank, _ = np.linalg.lstsq(x, data["y"], rcond=None)
    result = pxd.panel_regression(FORMULA, data, **ids, effects="twoway").fit()
    assert_allclose(result.params, coefficients[:2], rtol=1e-9)
    assert result.df_resid == len(data) - rank


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("effects", [None, *DUMMIES])
def test_rsquared_equals_linearmodels(data, ids, effects, weights):
    linearmodels = pytest.importorskip("linearmodels")
    indexed = data.set_index(["firm", "year"]).sort_index()
    terms = " + EntityEffects" * (effects in ("entity", "twoway"))
    terms += " + TimeEffects" * (effects in ("time", "twoway"))
    theirs = linearmodels.PanelOLS.from_formula(
        f"y ~ 1 + x1 + x2{terms}", indexed, weights=weights and indexed[weights]
    ).fit()
    ours = pxd.panel_regression(FORMULA, data, **ids, effects=effects, weights=weights).fit()
    for name in ("", "_within", "_between", "_overall", "_inclusive"):
        want = getattr(theirs, f"rsquared{name}")
        assert_allclose(getattr(ours, f"rsquared{name}"), want, rtol=1e-7, err_msg=name)


def test_cluster_factor_leaves_out_effects_inside_the_clusters(panel, ids):
    model = pxd.panel_regression(FORMULA, panel(30, 14), **ids, effects="twoway")
    raw, corrected = (
        model.fit(cov_type="cluster", cov_kwds={"use_correction": flag}) for flag in (False, True)
    )
    factor = 30 / 29 * 419 / (420 - 2 - 14)
    assert_allclose(corrected.cov_params(), factor * raw.cov_params())
    assert f"{factor:.4f}" in str(corrected.summary())


def test_clusters_by_column_array_or_pair(data, ids):
    data["pair"] = "p" + (data["firm"] // 2).astype(str)
    data.loc[data.index[:5], "x1"] = np.nan
    model = pxd.panel_regression(FORMULA, data, **ids)
    complete = data.dropna()
    want = smf.ols(FORMULA, complete).fit(
        cov_type="cluster", cov_kwds={"groups": complete["firm"] // 2}
    )
    for groups in ("pair", data["pair"], data["pair"].to_numpy(), complete["pair"], ["pair"]):
        assert_allclose(model.fit(cov_type="cluster", cov_kwds={"groups": groups}).bse, want.bse)
    two, named = ({"groups": groups} for groups in ("twoway", ["firm", "year"]))
    assert_allclose(*(model.fit(cov_type="cluster", cov_kwds=k).bse for k in (two, named)))


def test_negative_two_way_variance_is_repaired_with_a_warning(ids):
    firm, year = np.divmod(np.arange(16), 4)
    data = pd.DataFrame({"firm": firm, "year": year, "y": (-1.0) ** (firm + year)})
    with pytest.warns(pxd.InferenceWarning) as caught:
        result = pxd.panel_regression("y ~ 1", data, **ids).fit(
            cov_type="cluster", cov_kwds={"groups": "twoway"}
        )
    assert any("negative variances" in str(warning.message) for warning in caught)
    assert result.bse.iloc[0] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ols"}, "Did you mean"),
        ({"cov_type": "clustered"}, "'cluster'"),
        ({"cov_type": "HAC"}, "not a choice for method='ls'"),
        ({"cov_kwds": {"groups": "time"}}, "goes with cov_type 'cluster'"),
        ({"cov_type": "driscoll-kraay", "cov_kwds": {"maxlag": 2}}, "'maxlags'"),
        ({"cov_type": "driscoll-kraay", "cov_kwds": {"maxlags": -1}}, "at least 0"),
        ({"cov_type": "hac-panel", "cov_kwds": {"groups": "region"}}, "panel's own entity"),
        ({"cov_type": "cluster", "cov_kwds": {"groups": "regoin"}}, "'region'"),
        ({"by": "time"}, "takes no by"),
        ({"method": "mg", "by": "time"}, "method='fm'"),
        ({"method": "mg", "cov_type": "HAC"}, "not a choice"),
        ({"use_t": "yes"}, "True or False"),
    ],
)
def test_wrong_options_are_refused(panel, ids, options, message):
    with pytest.raises(pxd.PanelError, match=message):
        pxd.panel_regression(FORMULA, panel(), **ids).fit(**options)


def test_degenerate_fits_are_refused_or_flagged(panel, ids):
    data = panel()
    with pytest.raises(pxd.PanelDataError, match="does not vary"):
        pxd.panel_regression("region ~ x1", data, **ids, effects="entity").fit()
    with pytest.raises(pxd.InsufficientDataError, match="parameters"):
        pxd.panel_regression(FORMULA, panel(2, 2), **ids, effects="entity").fit()
    with pytest.warns(pxd.InferenceWarning, match="perfect"):
        pxd.panel_regression("I(2 * x1) ~ x1", data, **ids).fit()
    with pytest.warns(pxd.InferenceWarning, match="only 4 clusters"):
        pxd.panel_regression(FORMULA, data, **ids).fit(
            cov_type="cluster", cov_kwds={"groups": "region"}
        )
