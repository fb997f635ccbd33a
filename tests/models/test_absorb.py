"""Absorbed effects against dummies."""

import pickle

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import panelxd as pxd

FORMULA = "y ~ x1 + x2"
CASES = {
    "region:year": (None, "C(cell)"),
    "firm + region:year": ("time", "C(firm) + C(cell)"),
    "region:year + size": ("entity", "C(firm) + C(cell) + C(size)"),
}


@pytest.fixture
def rows(panel):
    data = panel(20, 8, 0.15)
    size = np.where(data["w"] > 1.5, "large", np.where(data["w"] > 1, "middle", "small"))
    return data.assign(size=size, cell=data["region"] * 10_000 + data["year"])


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("absorb", CASES)
def test_equals_dummies(rows, ids, absorb, weights):
    effects, dummies = CASES[absorb]
    model = pxd.panel_regression(
        FORMULA, rows, **ids, effects=effects, absorb=absorb, weights=weights
    )
    ours = model.fit()
    theirs = smf.wls(f"{FORMULA} + {dummies}", rows, weights=rows["w"] if weights else 1.0).fit()
    assert_allclose([ours.params, ours.bse], [theirs.params[-2:], theirs.bse[-2:]])
    assert ours.df_resid == theirs.df_resid
    assert_allclose(ours.estimated_effects + rows[["x1", "x2"]] @ ours.params, theirs.fittedvalues)
    assert_allclose(
        np.average(rows["y"] - ours.predict(effects=False), weights=model.weights), 0, atol=1e-10
    )
    ours.remove_data()
    assert_allclose(pickle.loads(pickle.dumps(ours)).predict(rows[::-2]), theirs.fittedvalues[::-2])


def test_effects_inside_the_clusters_count_as_one_constant(rows, ids):
    model = pxd.panel_regression(FORMULA, rows, **ids, effects="entity", absorb="region:year")
    n, further = len(rows), rows["cell"].nunique() - 4
    for groups, size, k in (("firm", 20, 3 + further), ("region", 4, 3)):
        with pxd.exceptions.quiet():
            raw, scaled = (
                model.fit(cov_type="cluster", cov_kwds={"groups": groups, "use_correction": use})
                for use in (False, True)
            )
        assert_allclose((scaled.bse / raw.bse) ** 2, size / (size - 1) * (n - 1) / (n - k))


def test_missing_and_unseen_groups(rows, ids):
    holed = rows.assign(size=rows["size"].mask(np.arange(len(rows)) < 5))
    fit = pxd.panel_regression(FORMULA, holed, **ids, absorb=["size:region"]).fit()
    assert fit.nobs == len(rows) - 5
    assert fit.predict(holed).isna().sum() == 5
    assert fit.absorbed_effects["size:region"].index.names == ["size", "region"]
    with pytest.raises(pxd.PanelDataError, match="No effect was estimated for size:region"):
        fit.predict(rows.assign(region=7))
    assert fit.predict(rows[["x1", "x2"]], effects=False).notna().all()


@pytest.mark.parametrize(
    ("absorb", "words"),
    [
        ("w", "measurement"),
        ("regin", "region"),
        (np.arange(3), "names columns"),
        ("firm:year", "does not vary"),
    ],
)
def test_refusals(rows, ids, absorb, words):
    with pytest.raises(pxd.PanelError, match=words):
        pxd.panel_regression(FORMULA, rows, **ids, absorb=absorb).fit()


def test_the_diagnostics_are_told_which_units_share_each_periods_effect(rows, ids):
    absorb = "firm + region:year + size:year"
    series = pxd.panel_regression(FORMULA, rows, **ids, absorb=absorb).fit()._panel_series(None)
    origin, equation = series.residuals, series.equation()
    assert origin.entity_effects and equation.time_effects and equation.trend == "c"
    regions = rows.groupby("firm")["region"].first().to_numpy()
    assert ((equation.groups[:, None] == equation.groups) == (regions[:, None] == regions)).all()
    # Firms change size, so those groups come as indicators, to which the residuals are orthogonal.
    assert len(equation.indicators) == 2
    for indicator in equation.indicators:
        assert_allclose(np.nansum(indicator * series.values, axis=1), 0, atol=1e-9)
