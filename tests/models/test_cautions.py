"""Where inference is known to fail, a fit says so; where it is not, it stays silent."""

import warnings

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import panelxd as pxd


def long(**grids):
    index = pd.MultiIndex.from_product(map(range, grids["y"].shape[::-1]), names=["firm", "year"])
    return pd.DataFrame({name: grid.T.ravel() for name, grid in grids.items()}, index)


def ar(shocks, rho):
    return lfilter([1], [1, -rho], shocks, axis=0)


def doubts(call, *args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*args, **options)
    return " ".join(str(w.message) for w in caught if w.category is pxd.InferenceWarning)


@pytest.mark.parametrize("method", ["fm", "gfm"])
@pytest.mark.parametrize("shared", [0, 1])
def test_periods_without_a_constant(rng, method, shared):
    common, other, (x, e) = *rng.normal(size=(2, 100, 1)), rng.normal(size=(2, 100, 20))
    data = long(x=x + common, y=x + common + e + (common if shared else other), m=common + 0 * x)
    model = pxd.panel_regression("y ~ x", data, effects="entity")
    assert ("likely biased" in doubts(model.fit, method)) == shared
    assert not doubts(pxd.panel_regression("y ~ x", data, effects="twoway").fit)
    with pytest.warns(pxd.PanelWarning) as caught:
        result = pxd.panel_regression("y ~ x + m", data, effects="entity").fit(method)
    assert any("not identified" in str(warning.message) for warning in caught)
    assert list(result.params.index) == ["x"]


@pytest.mark.parametrize(("rho", "warns"), [(0, False), (0.7, True)])
@pytest.mark.parametrize("shape", [(100, 30), (60, 40)])
def test_gls_by_time_with_serial_correlation(rng, shape, rho, warns):
    x, y = (ar(rng.normal(size=shape), rho) for _ in range(2))
    model = pxd.panel_regression("y ~ x", long(x=x, y=y), effects="entity")
    assert ("serially correlated" in doubts(model.fit, "gls")) == warns


def test_a_lagged_response_in_a_short_panel(rng):
    data = long(y=ar(rng.normal(size=(30, 100)), 0.5), x=rng.normal(size=(30, 100)))
    formula = "y ~ lag(y) + x"
    assert not doubts(pxd.panel_regression(formula, data).fit)
    fixed = pxd.panel_regression(formula, data, effects="entity")
    assert "1/T" in doubts(fixed.fit)
    assert "1/T" in " ".join(fixed.diagnose(rng=0).advice)
    model = pxd.latent_factor_panel(formula, data, csa_lags=3)
    assert "1/T" in doubts(model.fit)
    assert "overshoot" in doubts(model.fit, bias_correction="jackknife")


@pytest.mark.filterwarnings("ignore::panelxd.InferenceWarning")
@pytest.mark.parametrize(
    "formula",
    [
        "y ~ ly + x + lx",
        "dy ~ ly + x + lx",
        "diff(y) ~ ly + diff(x) + lx",
        "dy ~ lag(y) + x + lag(x)",
        "I(y - lag(y)) ~ lag(y) + x + lx",
    ],
)
def test_long_run_knows_columns_made_beforehand(rng, formula):
    x, e = rng.normal(size=(2, 40, 120))
    data = long(y=ar(x + e, 0.5), x=x)
    data[["ly", "lx"]] = data.groupby("firm")[["y", "x"]].shift()
    data["dy"] = data["y"] - data["ly"]
    want = pxd.panel_regression("y ~ lag(y) + x + lag(x)", data).fit().long_run()
    assert_allclose(
        pxd.panel_regression(formula, data).fit().long_run().to_frame(), want.to_frame()
    )
    with pytest.raises(pxd.FormulaError, match="short run"):
        pxd.panel_regression("y ~ x", data).fit().long_run()


def test_ife_doubts_a_criterion_that_persistence_inflates(rng):
    common = rng.normal(size=(30, 1)) * rng.normal(1, 1, 50)
    x, e = rng.normal(size=(2, 30, 50))
    for rho, warns in ((0, False), (0.8, True)):
        data = long(x=x + common, y=x + 2 * common + ar(e, rho))
        model = pxd.latent_factor_panel("y ~ x", data, n_factors="ic2")
        assert ("too many" in doubts(model.fit, "ife")) == warns


def test_criteria_allow_for_missing_cells(rng):
    y = rng.normal(size=(40, 2)) @ rng.normal(size=(2, 60)) + rng.normal(size=(40, 60))
    data = long(y=y).sample(frac=0.65, random_state=0)
    assert pxd.latent_factor_panel("y ~ 1", data).fit().n_factors == 2


@pytest.mark.filterwarnings("ignore::panelxd.InferenceWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"method": "fm"},
        {"cov_type": "pcse"},
        {"cov_type": "cluster", "cov_kwds": {"groups": "time"}},
    ],
)
def test_two_periods_with_entity_effects_give_no_zero_error(rng, options):
    x, y = rng.normal(size=(2, 2, 50))
    with pytest.raises(pxd.InsufficientDataError):
        pxd.panel_regression("y ~ x", long(x=x, y=y), effects="entity").fit(**options)


def test_diagnose_sees_firm_effects(rng):
    x, y = rng.normal(size=(2, 10, 200)) + rng.normal(size=(2, 1, 200))
    advice = " ".join(pxd.panel_regression("y ~ x", long(x=x, y=y)).fit("fm").diagnose().advice)
    assert "lasting level" in advice
    assert "errors are too small" in advice
