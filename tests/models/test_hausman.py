"""Hausman's test against its textbook formula, and its size and power."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import panelxd as pxd


class Given:
    """The least that a fit must offer."""

    def __init__(self, params, cov):
        names = ["a", "b"][: len(params)]
        self.params, self.cov = pd.Series(params, names), pd.DataFrame(cov, names, names)


def test_it_is_the_quadratic_form_in_the_shared_slopes(data, ids):
    within = pxd.panel_regression("y ~ x1 + x2", data, **ids, effects="entity").fit("mg")
    for pooled in (
        pxd.panel_regression("y ~ x2 + x1 + w", data, **ids, effects="entity").fit(),
        smf.ols("y ~ x2 + x1 + C(firm)", data).fit(),
    ):
        names = ["x1", "x2"]
        gap = (within.params - pooled.params)[names]
        spread = (within.cov_params() - pooled.cov_params()).loc[names, names]
        want = gap @ np.linalg.solve(spread, gap)
        test = pxd.hausman(within, pooled)
        assert_allclose(tuple(test), (want, stats.chi2.sf(want, 2)))
        assert test.positive_definite
        assert "Hausman test" in str(test)


@pytest.mark.filterwarnings("ignore::panelxd.InferenceWarning")
def test_period_dummies_are_effects_and_no_slopes(data, ids):
    model = pxd.panel_regression("y ~ x1 + x2 + C(year)", data, **ids, effects="entity")
    fits, names = (model.fit(), model.fit("re")), ["x1", "x2"]
    gap = (fits[0].params - fits[1].params)[names]
    spread = (fits[0].cov_params() - fits[1].cov_params()).loc[names, names]
    for _ in range(2):
        test = pxd.hausman(*fits)
        assert test.df == 2
        assert_allclose(test.statistic, gap @ np.linalg.solve(spread, gap))
        for fit in fits:
            fit.remove_data()


def test_units_of_measurement_do_not_matter():
    cov, scale = np.array([[2, 0.5], [0.5, 1]]), np.array([1e9, 1e-9])
    found = [
        pxd.hausman(Given(s, cov * np.outer(s, s)), Given(0 * s, np.diag(0.3 * s**2))).statistic
        for s in (np.ones(2), scale)
    ]
    assert_allclose(*found)


@pytest.mark.parametrize(("gap", "want"), [([2.0, 1.0], 7.0), ([0.0, 1.0], -1.0)])
def test_an_indefinite_difference_is_reported(gap, want):
    with pytest.warns(pxd.InferenceWarning, match="not positive definite"):
        test = pxd.hausman(Given(gap, np.eye(2)), Given([0.0, 0.0], np.diag([0.5, 2])))
    assert_allclose(test.statistic, want)
    assert not test.positive_definite
    assert np.isnan(test.pvalue) == (want < 0)
    assert "not positive definite" in " ".join(str(test).split())


def test_a_singular_difference_lowers_the_degrees_of_freedom():
    test = pxd.hausman(Given([1.0, 0.0], np.eye(2)), Given([0.0, 0.0], np.diag([0.5, 1])))
    assert (test.statistic, test.df, test.positive_definite) == (2, 1, False)


def test_fits_that_cannot_be_compared(panel, ids):
    def fit(formula, rows=None, **options):
        return pxd.panel_regression(formula, panel().iloc[:rows], **ids).fit(**options)

    for other, message in [
        (fit("x2 ~ x1"), "different things"),
        (fit("y ~ x2"), "share no"),
        (fit("y ~ x1"), "same covariance"),
        (pxd.panel_regression("y ~ x1", panel(), **ids), r"\.fit\(\) first"),
    ]:
        with pytest.raises(pxd.OptionError, match=message):
            pxd.hausman(fit("y ~ x1"), other)
    with pytest.warns(pxd.InferenceWarning, match="different samples"):
        pxd.hausman(fit("y ~ x1", 200), fit("y ~ x1"))
    with pytest.warns(pxd.InferenceWarning, match="robust"):
        pxd.hausman(fit("y ~ x1", method="mg"), fit("y ~ x1", cov_type="HC0"))


@pytest.mark.parametrize(("link", "low", "high"), [(0, 0.035, 0.07), (0.4, 0.9, 1)])
def test_size_and_power_of_instruments_against_least_squares(rng, link, low, high):
    z, v, e = rng.normal(size=(3, 200, 500))
    x, y = z + v, link * v + e
    ls, iv = (x * y).sum(0) / (x * x).sum(0), (z * y).sum(0) / (z * x).sum(0)
    s2 = (y - ls * x).var(0)
    variances = s2 * (z * z).sum(0) / (z * x).sum(0) ** 2, s2 / (x * x).sum(0)
    pvalues = [
        pxd.hausman(Given([a], [[va]]), Given([b], [[vb]])).pvalue
        for a, b, va, vb in list(zip(iv, ls, *variances, strict=True))[: 40 if link else None]
    ]
    assert low <= np.mean(np.array(pvalues) < 0.05) <= high
