"""The stored null distributions, and the script that makes them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri
from statsmodels.tsa.adfvalues import mackinnoncrit

import panelxd as pxd
from panelxd.numerics.adf import N_TERMS, adf
from panelxd.unitroot.nulls import tables
from panelxd.unitroot.nulls.distribution import LEVELS
from panelxd.unitroot.nulls.tables import Cell, unit_distribution
from tests.scripts.make_null_tables import simulate
from tests.scripts.simulate_null import t_ratios


@pytest.mark.parametrize("augmented", [False, True])
def test_the_script_computes_the_kernels_t_ratios(walks, augmented):
    y = walks(30, 41)
    common, y = y[:, 0] if augmented else None, y[:, 1:]
    found = t_ratios(y.T, common[None] if augmented else None, N_TERMS, 3)
    assert len(found) == 3 * (4 + 3 * 3)
    for (trend, rule, lags), t in found.items():
        expected = adf(y, trend, lags if rule == "fixed" else rule, lags, common).statistic
        assert_allclose(t, expected, atol=1e-7)


def test_the_script_reproduces_stored_quantiles():
    dof, quantiles, _ = simulate("adf", 3, 1.0)["n", "fixed", 0]
    stored = tables._quantiles("adf", Cell("adf", "n", "fixed", 0, dof))
    assert_allclose(np.arcsinh(stored), np.arcsinh(quantiles), atol=1e-3)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("nobs", [20, 47, 150, 5000])
def test_mackinnons_critical_values(trend, nobs):
    null = unit_distribution(Cell("adf", trend, "fixed", 0, nobs - 1 - N_TERMS[trend]))
    assert_allclose(null.quantile(ndtri(LEVELS)), mackinnoncrit(1, trend, nobs), atol=0.015)


@pytest.mark.parametrize(
    ("trend", "n_units", "nobs", "published"),
    [
        ("n", 20, 30, [-1.80, -1.61, -1.50]),
        ("c", 10, 20, [-2.60, -2.34, -2.21]),
        ("c", 30, 100, [-2.30, -2.16, -2.08]),
        ("ct", 100, 50, [-2.65, -2.56, -2.51]),
    ],
)
def test_pesarans_critical_values(walks, trend, n_units, nobs, published):
    result = pxd.unit_root(walks(nobs + 1, n_units), trend=trend, lags=0, pvalues="finite-sample")
    assert_allclose(result.critical_values, published, atol=0.03)


@pytest.mark.usefixtures("silent")
@pytest.mark.parametrize("test", ["cips", "ips", "fisher"])
def test_pvalues_are_not_cut_off(rng, test):
    noise, pvalues = rng.standard_normal((50, 6)), []
    for root in (1.0, 0.8, 0.6, 0.3, 0.0, -0.4):
        y = noise.copy()
        for t in range(1, 50):
            y[t] += root * y[t - 1]
        pvalues.append(pxd.unit_root(y, test, lags=0, pvalues="finite-sample").pvalue)
    assert (np.diff(pvalues) < 0).all() and 0 < pvalues[-1] < 1e-10 and pvalues[0] > 0.1


@pytest.mark.usefixtures("silent")
@pytest.mark.parametrize(("n_periods", "n_units"), [(10, 2), (10, 3000), (2000, 2), (37, 11)])
@pytest.mark.parametrize("lags", [None, "maic"])
def test_critical_values_agree_with_the_pvalue(walks, n_periods, n_units, lags):
    result = pxd.unit_root(
        walks(n_periods, n_units), trend="ct", lags=lags, pvalues="finite-sample"
    )
    assert result.critical_values.is_monotonic_increasing
    assert ((result.statistic < result.critical_values) == (result.pvalue < LEVELS)).all()
