"""The default number of factors, the components of ragged panels, and the whitening behind them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import pacf_burg

import panelxd as pxd
from panelxd.numerics import pca, whitening
from panelxd.numerics.factor_count import number_of_factors, parallel_analysis
from panelxd.numerics.null_panels import recolour
from tests.validation.worlds import IDS, WORLDS


def ragged(rng, x):
    return np.where(np.arange(len(x))[:, None] < rng.integers(-20, 20, x.shape[1]), np.nan, x)


@pytest.mark.parametrize("name", WORLDS)
def test_the_count_is_right_in_realistic_worlds(name):
    world, rng = WORLDS[name], np.random.default_rng(1)
    models = [pxd.latent_factor_panel("y ~ x", world.regression(rng), **IDS) for _ in range(5)]
    assert [model.fit().n_factors for model in models] == [world.n_factors] * 5
    assert models[0].fit().factor_criteria().attrs["n_factors"]["default"] == world.n_factors
    assert number_of_factors(ragged(rng, world.errors(rng))) == 0


def test_the_count_ignores_order_means_and_scales():
    world, rng = WORLDS["cycles"], np.random.default_rng(2)
    x = ragged(rng, world.factors(rng) @ world.loadings(rng) + world.errors(rng))
    other = (x * 10.0 ** rng.integers(-6, 6, 50) + 3)[:, rng.permutation(50)]
    assert_allclose(parallel_analysis(other), parallel_analysis(x), rtol=1e-4)


def test_exact_factors_and_idle_units_are_counted_right():
    rng = np.random.default_rng(3)
    x = rng.normal(size=(40, 2)) @ rng.normal(size=(2, 30))
    x[:, 0], x[:, 1], x[2:, 2] = 1.0, np.nan, np.nan
    assert number_of_factors(x) == number_of_factors(x[:, 3:]) == 2


def test_means_are_a_factor_without_intercepts():
    world, rng = WORLDS["classical"], np.random.default_rng(4)
    y = world.factors(rng) @ world.loadings(rng) + world.errors(rng) + 3 * rng.normal(size=60)
    data = world.frame(rng, y=y)
    fits = [pxd.latent_factor_panel("y ~ 1", data, **IDS, trend=t).fit() for t in "cn"]
    assert [fit.n_factors for fit in fits] == [2, 3]


def test_ragged_components_are_those_of_a_plain_em_loop():
    rng = np.random.default_rng(5)
    x = ragged(rng, rng.normal(size=(50, 2)) @ rng.normal(size=(2, 25)) + rng.normal(size=(50, 25)))
    common = np.zeros_like(x)
    for _ in range(300):
        u, s, vt = np.linalg.svd(np.where(np.isnan(x), common, x), full_matrices=False)
        common = u[:, :2] * s[:2] @ vt[:2]
    found = pca.principal_components(x, 2)
    assert found.converged
    assert_allclose(found.common, common, atol=1e-3)
    assert_allclose(np.abs(found.factors.T @ u[:, :2]) / np.sqrt(50), np.eye(2), atol=1e-3)


def test_whitening_one_series_is_burgs_method():
    noise = np.random.default_rng(6).normal(size=(200, 1))
    x = whitening.unit_length(recolour(noise, np.array([0.9, -0.4])), None)
    found = whitening.whiten(x, None, 3)
    assert_allclose(found.partials[:, 0], pacf_burg(x[:, 0], 3)[0][1:])
    lags = np.hstack([x[2:-1], x[1:-2], x[:-3]])
    assert_allclose(found.shocks[3:], x[3:] - lags @ found.autoregression, atol=1e-12)


@pytest.mark.parametrize("coefficients", [[], [0.6], [0.9, -0.5], [0, 0, 0, 0.5]])
def test_the_order_is_what_the_series_need(coefficients):
    rng = np.random.default_rng(7)
    x = recolour(rng.normal(size=(120, 40)), np.array(coefficients))[40:]
    filled, present = whitening.split_missing(ragged(rng, x))
    order = whitening.needed_order(whitening.unit_length(filled, present), present)
    assert order == len(coefficients)
