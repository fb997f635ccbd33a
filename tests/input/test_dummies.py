"""Dummies for periods or units are treated as the effects that they are."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import panelxd as pxd
from panelxd.panel.reader import read_series

from .entry_points import IDS, YEARS, clean, text

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")

SPELLINGS = ["C(year)", "0 + C(year)", "C(year, Sum)", "C(year, Helmert)", "label", "by_hand"]


@pytest.fixture
def data():
    data = clean().drop([3, 50, 51]).sample(frac=1, random_state=0)
    return data.assign(w=1 + data["z"] ** 2, label="year " + (data["year"] - 1980).astype(str))


def fit(right, data, method="ls", **options):
    by_hand = pd.get_dummies(data["year"], dtype=float).to_numpy()[:, 1:]  # noqa: F841
    return pxd.panel_regression(f"y ~ x + {right}", data, **IDS, **options).fit(method)


@pytest.mark.parametrize(
    ("dummies", "weights"), [("C(year)", None), *((s, "w") for s in SPELLINGS)]
)
def test_tests_see_period_dummies(data, dummies, weights):
    absorbed = fit("z", data, effects="twoway", weights=weights)
    written = fit(f"z + {dummies}", data, effects="entity", weights=weights)
    assert len(written.params) == 2 + len(YEARS) - 1
    assert written.cd_test().statistic == pytest.approx(absorbed.cd_test().statistic)
    found, wanted = written.slope_homogeneity(), absorbed.slope_homogeneity()
    assert found.slopes == ("x", "z")
    assert found.statistic == pytest.approx(wanted.statistic)


@pytest.mark.parametrize("method", ["mg", "fm"])
@pytest.mark.parametrize(
    ("dummies", "given", "effects"),
    [
        ("C(year)", None, "time"),
        ("by_hand", "entity", "twoway"),
        ("C(firm)", None, "entity"),
        ("C(firm) + C(year, Sum)", None, "twoway"),
    ],
)
def test_averaging_estimators_absorb_dummies(data, method, dummies, given, effects):
    written = fit(dummies, data, method, effects=given, weights="w")
    absorbed = fit("1", data, method, effects=effects, weights="w")
    assert written.params["x"] == pytest.approx(absorbed.params["x"])
    assert written.bse["x"] == pytest.approx(absorbed.bse["x"])
    assert "taken as effects" in text(written)
    reopened = pickle.loads(pickle.dumps(written))
    np.testing.assert_allclose(reopened.predict(data), absorbed.fittedvalues)


@pytest.mark.parametrize("method", ["gls", "gfm"])
def test_generalised_estimators_absorb_the_dummies_of_their_replicates(method):
    written, absorbed = fit("C(year)", clean(), method), fit("1", clean(), method, effects="time")
    pd.testing.assert_series_equal(written.params, absorbed.params)


def test_a_common_regressor_beside_dummies_is_still_named(data):
    with pytest.warns(pxd.DataWarning, match="np.sin"):
        fit("np.sin(year) + C(year)", data, "mg")


@pytest.mark.parametrize(
    ("right", "removed"),
    [
        ("C(year):C(firm % 2)", True),
        ("C(year) * z", True),
        ("C(year):z", False),
        ("C(year // 2)", False),
        ("year + I(year == 1990)", False),
    ],
)
def test_only_columns_that_span_the_periods_count(data, right, removed):
    ours = fit(right, data, weights="w")
    theirs = smf.gls(f"y ~ x + {right}", data, sigma=1 / data["w"].to_numpy()).fit()
    for series in (read_series(ours), read_series(theirs, **IDS)):
        assert bool(series.residuals.common_removed) == removed


@pytest.mark.parametrize("method", ["ccemg", "ccep", "amg", "ife"])
@pytest.mark.parametrize("csa", [None, "z"])
def test_factor_models_take_period_dummies(method, csa):
    data, options = clean(), {**IDS, "n_factors": 1, "csa": csa}
    written = pxd.latent_factor_panel("y ~ x + C(year)", data, **options).fit(method)
    wanted = pxd.latent_factor_panel("y ~ x", data, **options, effects="twoway").fit(method)
    pd.testing.assert_series_equal(written.params, wanted.params)
    np.testing.assert_allclose(written.predict(data), wanted.fittedvalues)
    found = written.slope_homogeneity().statistic
    assert found == pytest.approx(wanted.slope_homogeneity().statistic)


COVARIANCES = [
    ("cluster", {}),
    ("cluster", {"groups": "time"}),
    ("cluster", {"groups": "twoway"}),
    ("driscoll-kraay", {}),
    ("driscoll-kraay", {"kernel": "qs", "prewhiten": True}),
]


@pytest.mark.parametrize(("kind", "options"), COVARIANCES)
@pytest.mark.parametrize(
    ("right", "dummies", "given", "effects"),
    [
        ("x + z", "C(year)", None, "time"),
        ("x + z + C(firm)", "C(year, Sum)", None, "time"),
        ("z + [x ~ I(x + z**3) + I(x**3)]", "C(year)", "entity", "twoway"),
    ],
)
def test_slopes_beside_dummies_have_the_errors_of_effects(
    data, right, dummies, given, effects, kind, options
):
    written, absorbed = (
        pxd.panel_regression(f"y ~ {terms}", data, **IDS, effects=e, weights="w").fit(
            cov_type=kind, cov_kwds=options
        )
        for terms, e in ((f"{right} + {dummies}", given), (right, effects))
    )
    wanted = absorbed.to_frame().loc[["x", "z"]]
    pd.testing.assert_frame_equal(written.to_frame().loc[wanted.index], wanted)
    assert written.f_test("x = z").pvalue == pytest.approx(absorbed.f_test("x = z").pvalue)
    if "[" in right:
        pd.testing.assert_frame_equal(written.first_stage, absorbed.first_stage)


@pytest.mark.parametrize("formula", ["y ~ x + C(year)", "y ~ x + C(firm)"])
def test_dummies_clustered_by_unit_have_statsmodels_covariance(data, formula):
    options = {"cov_type": "cluster", "cov_kwds": {"groups": data["firm"], "adjust": False}}
    ours = pxd.panel_regression(formula, data, **IDS).fit(**options)
    theirs = smf.ols(formula, data).fit("pinv", "cluster", {"groups": data["firm"]})
    np.testing.assert_allclose(ours.cov_params(), theirs.cov_params(), atol=1e-12)
