"""Long-run coefficients against ratios worked out by hand."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import panelxd as pxd

LEVELS = "y ~ lag(y) + x1 + lag(x1) + x2"


def ratios(b):
    return np.array([b["x1"] + b["lag(x1)"], b["x2"]]) / np.asarray(1 - b["lag(y)"])


def test_mean_group_averages_the_units_ratios(panel, ids):
    result = pxd.latent_factor_panel(LEVELS, panel(30, 60), **ids, csa_lags=1).fit()
    each, long_run = ratios(result.group_params), result.long_run()
    assert_allclose(long_run.group_params, each.T)
    assert_allclose(long_run.params[["x1", "x2"]], each.mean(axis=1))
    assert_allclose(long_run.cov_params(), np.cov(each) / 30)
    assert_allclose(long_run.adjustment, 1 - result.params["lag(y)"])
    assert str(pickle.loads(pickle.dumps(long_run))) == str(long_run)


def test_delta_method_equals_numerical_derivatives(data, ids):
    result = pxd.panel_regression(LEVELS, data, **ids).fit(cov_type="cluster")
    steps = 1e-6 * np.eye(5)
    slope = np.array([ratios(result.params + h) - ratios(result.params - h) for h in steps]) / 2e-6
    long_run = result.long_run()
    assert_allclose(long_run.params, ratios(result.params))
    assert_allclose(long_run.cov_params(), slope.T @ result.cov_params() @ slope, rtol=1e-6)
    assert_allclose(long_run.t_test("x1 = 0").pvalue, long_run.pvalues["x1"])


@pytest.mark.parametrize("method", ["ccemg", "ccep"])
def test_error_correction_form_has_the_same_long_run(panel, ids, method):
    data = panel(30, 60)
    levels, differences = (
        pxd.latent_factor_panel(formula, data, **ids, csa="y + x1 + x2", csa_lags=1).fit(method)
        for formula in (LEVELS, "diff(y) ~ lag(y) + diff(x1) + lag(x1) + x2")
    )
    assert_allclose(differences.long_run().to_frame(), levels.long_run().to_frame(), rtol=1e-7)


def test_models_without_a_long_run_are_refused(panel, ids):
    data = panel().eval("z = 1.3 ** (year - 2000) + y / 100")
    for formula, message in [
        ("y ~ lag(y)", "besides"),
        ("y ~ lag(y) * x1", "not linear"),
        ("z ~ lag(z) + x1", "no long run"),
    ]:
        with pytest.raises(pxd.FormulaError, match=message):
            pxd.panel_regression(formula, data, **ids).fit().long_run()
