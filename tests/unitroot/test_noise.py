"""Random walks under noise: the likelihood that finds them, and the draws that copy them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

import panelxd as pxd
from panelxd.numerics.moving_averages.fits import fit_moving_averages, log_likelihoods, noisy_walks
from panelxd.numerics.moving_averages.spectra import WALK_AVERAGES, WALK_MOMENTA
from panelxd.numerics.null_panels import recolour
from panelxd.unitroot.bootstrap.system import fit_system
from panelxd.unitroot.bootstrap.walks import fit_walk


def averaged(rng, coefficient, shape=(60, 30)):
    shocks = rng.standard_normal((shape[0] + 1, shape[1]))
    return shocks[1:] + coefficient * shocks[:-1]


def test_the_likelihood_of_a_moving_average_is_the_exact_restricted_one(rng):
    change, x = averaged(rng, -0.6, (25, 3)), rng.standard_normal((25, 3))
    plain, exact = WALK_MOMENTA == 0, []
    for a in WALK_AVERAGES[plain]:
        precision = np.linalg.inv(toeplitz(np.r_[1 + a * a, a, np.zeros(23)]))
        y, z = change[:, 1], np.c_[np.ones(25), x[:, 1]]
        gram = z.T @ precision @ z
        left = y - z @ np.linalg.solve(gram, z.T @ precision @ y)
        volume = np.linalg.slogdet(gram)[1] - np.linalg.slogdet(precision)[1]
        exact.append(-(23 * np.log(left @ precision @ left) + volume) / 2)
    found = log_likelihoods(change, [np.ones((1, 1)), x, 2 * x])[np.flatnonzero(plain), 1]
    assert_allclose(found - found[0], np.subtract(exact, exact[0]), atol=1e-8)


def test_coefficients_are_recovered_in_a_ragged_panel_with_useless_units(rng):
    truth = np.repeat([0.0, -0.7], 20)
    change = averaged(rng, truth, (200, 40))
    change[:90, ::3] = change[5:, 0] = np.nan
    change[:, 1] = 0
    assert_allclose(fit_moving_averages(change).coefficients[25:], -0.7, atol=0.1)
    assert_allclose(noisy_walks(change)[2:], truth[2:], atol=0.12)


@pytest.mark.parametrize("root", [0.0, 0.5, 1.0])
def test_autoregressions_get_no_moving_average(rng, root):
    y = recolour(rng.standard_normal((60, 30)), np.array([root]))
    assert fit_walk(y, 3, False, 0, []).changes.moving_average is None


def test_a_stationary_error_is_not_taken_for_noise_on_a_walk(rng):
    step, error = rng.standard_normal((2, 60, 30))
    x = step.cumsum(axis=0)
    assert fit_system([x + error + 0.5 * step, x], 2, "c", 0).own.changes.moving_average is None


def test_a_common_walk_is_drawn_apart_from_the_noise(rng):
    common = rng.standard_normal((300, 1)) * rng.uniform(1, 2, 30)
    change = common + averaged(rng, -0.6, (300, 30))
    drawn = np.diff(fit_walk(change.cumsum(axis=0), 2, False, 0, []).draw(slice(0, 20)), axis=1)
    mean, gap = drawn.mean(axis=2), drawn[..., 0] / common[0, 0] - drawn[..., 1] / common[0, 1]
    first = [(x[:, 1:] * x[:, :-1]).sum() / (x**2).sum() for x in (mean, gap)]
    assert_allclose(first, [0, -0.6 / 1.36], atol=0.12)


def test_size_under_a_strong_moving_average(rng):
    panels = (averaged(rng, -0.75).cumsum(axis=0) for _ in range(40))
    pvalues = np.array([pxd.unit_root(y, reps=19, rng=rng).pvalue for y in panels])
    assert np.mean(pvalues <= 0.05) <= 0.15 and pvalues.mean() > 0.3


def test_growth_rates_stay_stationary():
    output = pxd.datasets.load_pwt().pivot(index="year", columns="country", values="lgdp")
    assert pxd.unit_root(output.diff().iloc[1:]).pvalue <= 0.01
