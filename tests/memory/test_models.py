"""The score statistic and the parametric Whittle estimator, against slow definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS

from panelxd.memory.arfima import arfima_whittle, fit_spectrum
from panelxd.memory.dynamics import choose_order, score_fit
from panelxd.numerics.fractional import fractional_difference


@pytest.mark.parametrize("late", [0, 15])
def test_score_with_an_autoregression_equals_two_regressions(rng, late):
    changes = rng.standard_normal((70, 1))
    seen = np.arange(70)[:, None] >= late
    x = changes[late:, 0]
    lags = np.c_[x[1:-1], x[:-2]]
    shocks = OLS(x[2:], lags).fit().resid
    past = [sum(shocks[t - k] / k for k in range(1, t + 1)) for t in range(len(shocks))]
    past = OLS(np.array(past), lags).fit().resid
    expected = shocks @ past / np.sqrt(np.mean(shocks**2) * (past @ past))
    assert score_fit(changes * seen, seen, 2).statistic[0] == pytest.approx(expected)


def test_score_is_standard_normal_under_a_moving_average(rng):
    changes = lfilter([1, -0.3], 1, rng.standard_normal((500, 600)), axis=0)
    fit = score_fit(changes, np.ones(changes.shape, bool), 0)
    assert fit.dynamics.coefficients.mean() == pytest.approx(-0.3, abs=0.01)
    assert fit.statistic.mean() == pytest.approx(0, abs=0.25)
    assert fit.statistic.std() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("ma", "ar", "order"), [(-0.3, 0, 0), (0, 0.6, 2), (0, -0.6, 3)])
def test_the_dynamics_chosen(rng, ma, ar, order):
    changes = lfilter([1, ma], [1, -ar], rng.standard_normal((200, 50)), axis=0)
    assert choose_order(changes, np.ones(changes.shape, bool)) == order


@pytest.mark.parametrize(
    ("ma", "ar"), [([1, 0.2, -0.2], [1]), ([1, -0.3, -0.2], [1]), ([1], [1, -0.3, 0.2])]
)
def test_a_negative_second_lag_is_not_left_to_pass_for_mean_reversion(rng, ma, ar):
    changes = lfilter(ma, ar, rng.standard_normal((60, 80)), axis=0)
    assert choose_order(changes, np.ones(changes.shape, bool)) >= 2


@pytest.mark.parametrize("order", [(0, 0), (1, 0), (0, 1)])
def test_parametric_whittle_minimises_its_likelihood(rng, order):
    p, q = order
    x = lfilter([1, 0.4 * q], [1, 0.4 * p], rng.standard_normal((401, 3)), axis=0)
    x = fractional_difference(x, -0.2)
    z = np.exp(-2j * np.pi * np.arange(1, 201) / 401)

    def likelihood(params, periodogram):
        d, a = params
        spectrum = np.abs(1 - z) ** (-2 * d) * np.abs(1 + a * z) ** (2 * (q - p))
        return np.log(np.mean(periodogram / spectrum)) + np.log(spectrum).mean()

    periodograms = np.abs(np.fft.rfft(x.T)[:, 1:]) ** 2
    expected = [minimize(likelihood, [0, 0], args=(row,), tol=1e-9).x[0] for row in periodograms]
    assert_allclose(fit_spectrum(x, order)[0], expected, atol=1e-4)


@pytest.mark.parametrize("d", [0.2, 1.0])
def test_parametric_whittle_has_the_textbook_error(rng, d):
    y = fractional_difference(rng.standard_normal((1000, 200)), -d)
    estimates, errors = arfima_whittle(y, (0, 0))
    assert estimates.mean() == pytest.approx(d, abs=0.01)
    assert_allclose(errors, np.sqrt(6 / np.pi**2 / 1000), rtol=0.05)
    assert estimates.std() == pytest.approx(errors.mean(), rel=0.15)
