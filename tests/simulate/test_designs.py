"""Each design against the moments that its paper's equations imply."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import toeplitz
from scipy.special import binom

import panelxd as pxd
from panelxd import simulate as sim
from panelxd.simulate.dependence import correlated_errors, pesaran_xie

DESIGNS = [
    getattr(sim, name) for name in sim.__all__ if name[0].islower() and name != "monte_carlo"
]


def wide(panel, name="y"):
    return panel.data[name].unstack("unit").to_numpy()


def autocorrelation(values):
    return np.mean(values[1:] * values[:-1]) / np.mean(values**2)


def unit_ols(y, *regressors):
    """Return each unit's slopes and residuals, by a plain loop."""
    slopes, residuals = [], []
    for i in range(y.shape[1]):
        x = np.column_stack([np.ones(len(y)), *(r[:, i] for r in regressors)])
        b = np.linalg.lstsq(x, y[:, i], rcond=None)[0]
        slopes.append(b[1:])
        residuals.append(y[:, i] - x @ b)
    return np.array(slopes), np.array(residuals).T


def factor_covariance(units):
    loadings = units.filter(like="loading").to_numpy()
    return loadings @ loadings.T + np.diag(units["sigma"] ** 2)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_design_is_seeded_and_ready_for_the_diagnostics(design):
    panel = design(12, 40, rng=1)
    assert panel.data.equals(design(12, 40, rng=np.random.default_rng(1)).data)
    assert not panel.data.equals(design(12, 40, rng=2).data)
    assert panel.data.index.names == ["unit", "period"]
    assert len(panel.units) == 12
    assert "12 units, 480 rows" in repr(panel)
    assert pxd.exponent(panel.data["y"], "eigenvalue").sample.n_periods == 40


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("size", [(1, 10), (10, 1), (10.5, 10), ("10", 10)])
def test_sizes_are_checked(design, size):
    with pytest.raises(pxd.OptionError, match="whole number of at least 2"):
        design(*size)


@pytest.mark.parametrize(
    ("design", "name", "value"),
    [
        (sim.pesaran_2015, "alpha", 1.5),
        (sim.pesaran_2015, "alpha", (1, 1, 1)),
        (sim.pesaran_2015, "fixed", True),
        (sim.pesaran_2015, "rng", "seed"),
        (sim.pesaran_xie_2021, "spatial", 1),
        (sim.pesaran_xie_2021, "errors", "t"),
        (sim.bailey_kapetanios_pesaran_2019, "alpha", 0.4),
        (sim.bailey_kapetanios_pesaran_2019, "design", 3),
        (sim.skoulakis_2006_large_n, "x_effects", (0.6, 0.6)),
        (sim.skoulakis_2006_large_n, "x_effects", 0.25),
        (sim.skoulakis_2006_large_t, "error_ar", 1),
        (sim.zhao_2013_mixed, "theta", np.nan),
        (sim.zhao_2013_mixed, "design", "5a"),
        (sim.zhao_2013_fractional, "d", 1),
        (sim.factor_regression, "min_periods", 11),
    ],
)
def test_options_are_checked(design, name, value):
    with pytest.raises(pxd.OptionError, match=name):
        design(10, 10, **{name: value})


@pytest.mark.parametrize("design", [sim.pesaran_2015, sim.pesaran_xie_2021])
def test_fixed_holds_the_parameters_and_not_the_shocks(design):
    first, second = (design(10, 10, fixed=3, rng=seed) for seed in (1, 2))
    assert first.units.equals(second.units)
    assert not first.data.equals(second.data)


def test_pesaran_2015_static():
    panel = sim.pesaran_2015(16, 20_000, alpha=(0.75, 0.25), rng=0)
    slopes, residuals = unit_ols(wide(panel), wide(panel, "x"))
    assert (panel.units.filter(like="loading") != 0).sum().tolist() == [8, 2]
    assert_allclose(slopes[:, 0], panel.units["x"], atol=0.03)
    assert_allclose(np.cov(residuals.T), factor_covariance(panel.units), atol=0.08, rtol=0.04)
    assert autocorrelation(wide(panel, "x")) == pytest.approx(0.9, abs=0.01)


def test_pesaran_2015_dynamic():
    panel = sim.pesaran_2015(8, 20_000, dynamic=True, rng=0)
    y = wide(panel)
    assert panel.formula == "y ~ lag(y) + lag(y, 2)"
    assert_allclose(unit_ols(y[2:], y[1:-1], y[:-2])[0], panel.units.iloc[:, :2], atol=0.03)


def test_pesaran_xie_loadings_and_slopes():
    panel = sim.pesaran_xie_2021(8, 40_000, alpha=(1, 2 / 3), rng=0)
    assert (panel.units.filter(like="loading") != 0).sum().tolist() == [8, 4]
    assert_allclose(np.cov(wide(panel).T), factor_covariance(panel.units), atol=0.1, rtol=0.1)
    panel = sim.pesaran_xie_2021(8, 20_000, alpha=0, regressors=True, errors="chi2", rng=0)
    slopes, residuals = unit_ols(wide(panel), wide(panel, "x"), wide(panel, "d"))
    assert_allclose(slopes[1:], panel.units[["x", "d"]][1:], atol=0.04)
    assert stats.skew(residuals[:, 1:]).mean() == pytest.approx(2, abs=0.1)
    panel = sim.pesaran_xie_2021(200_000, 2, regressors=True, rng=0)
    assert panel.units["x"].mean() == pytest.approx(panel.truth["x"], abs=0.004)
    assert (panel.units["sigma"] ** 2).mean() == pytest.approx(1, abs=0.004)


@pytest.mark.parametrize("n", [2, 3, 7, 300])
def test_spatial_errors_follow_the_dense_formula(n):
    def errors(rho):
        drawn = pesaran_xie(n, 5, np.random.default_rng(0), strengths=(0,), spatial=rho)
        return drawn["y"] / drawn.units["sigma"]

    near = np.isin(np.abs(np.subtract.outer(range(n), range(n))), (1, 2))
    spread = np.linalg.inv(np.eye(n) - 0.25 * near / near.sum(axis=1, keepdims=True))
    spread *= np.sqrt(n / np.trace(spread @ spread.T))
    rng = np.random.default_rng(0)
    rng.chisquare(2, (55, 2)), rng.normal(size=(2, n))  # The factors and loadings come first.
    noise = rng.standard_normal((5, n))
    assert_allclose(errors(0.25) - errors(0), noise @ spread.T - noise, atol=1e-12)


@pytest.mark.parametrize(("design", "pairs_at_most"), [(1, 0), (2, 8 * 7)])
def test_correlated_pairs_number_n_to_twice_the_exponent(design, pairs_at_most, rng):
    errors = correlated_errors(50, 10_000, 0.8, rng, design)
    n_correlated = (np.abs(np.corrcoef(errors.T)) > 0.06).sum()
    loaded = max(k for k in range(50) if k * (k - 1) + 50 <= 50**1.6)
    assert 0 <= n_correlated - (loaded * (loaded - 1) + 50) <= pairs_at_most


@pytest.mark.parametrize("design", [1, 2])
def test_t_errors_share_their_scale(design):
    panel = sim.bailey_kapetanios_pesaran_2019(
        10, 40_000, alpha=0.5, design=design, errors="t", rng=0
    )
    squares = unit_ols(wide(panel), wide(panel, "x"))[1][:, 1:] ** 2
    # With 8 degrees of freedom the squares' correlation is 1 / 7.
    assert np.median(np.corrcoef(squares.T)) == pytest.approx(1 / 7, abs=0.03)


def test_bailey_kapetanios_pesaran_models():
    panel = sim.bailey_kapetanios_pesaran_2019(6, 20_000, model="dynamic", rng=0)
    y, x = wide(panel), wide(panel, "x")
    assert_allclose(unit_ols(y[1:], y[:-1], x[1:])[0], panel.units[["lag(y)", "x"]], atol=0.04)
    panel = sim.bailey_kapetanios_pesaran_2019(6, 20_000, model="autoregressive", rng=0)
    y = wide(panel)
    assert panel.formula == "y ~ lag(y)"
    assert_allclose(unit_ols(y[1:], y[:-1])[0], panel.units, atol=0.03)


def test_skoulakis_large_n():
    panel = sim.skoulakis_2006_large_n(
        1000, 1000, error_effects=(0.3, 0.1), x_effects=(0, 0), x_ar=0, x_skew=-1, rng=0
    )
    x = wide(panel, "x")
    errors = (wide(panel) - x) / 2
    firm, time = errors.mean(axis=0), errors.mean(axis=1, keepdims=True)
    own = errors - firm - time + errors.mean()
    assert_allclose([firm.var(), time.var(), own.var()], [0.3, 0.1, 0.6], rtol=0.12)
    assert autocorrelation(own) == pytest.approx(0.5, abs=0.01)
    assert_allclose([x.mean(), x.var(), stats.skew(x, None)], [0, 1, -1], atol=0.02)


def test_skoulakis_large_t():
    panel = sim.skoulakis_2006_large_t(6, 40_000, error_ar=-0.75, rng=0)
    errors, loadings = (wide(panel) - wide(panel, "x")) / 2, panel.units["error_loading"]
    common = np.outer(loadings, loadings)
    assert loadings.between(0.5, 1).all()
    assert_allclose(np.cov(errors.T), common + np.diag(1 - loadings**2), atol=0.04)
    assert_allclose(errors[1:].T @ errors[:-1] / len(errors), -0.75 * common, atol=0.04)


@pytest.mark.parametrize("design", ["1a", "1d", "2b", "3c", "4a", "4f"])
def test_only_the_marked_units_wander(design):
    draws = [sim.zhao_2013_mixed(10, 200, theta=0.3, design=design, rng=k) for k in range(40)]
    y = np.array([wide(panel) for panel in draws])
    # An I(1) unit moves ten times as far, in mean square, over 190 periods as over 19.
    growth = np.mean((y[:, -1] - y[:, 9]) ** 2, 0) / np.mean((y[:, 19:] - y[:, :-19]) ** 2, (0, 1))
    assert (growth > 3).tolist() == draws[0].units["unit_root"].tolist() == [True] * 3 + [False] * 7
    assert draws[0].truth == {"share_unit_root": 0.3}


@pytest.mark.parametrize(
    ("covariance", "row"),
    [("independent", [1, 0, 0]), ("constant", [1, 0.5, 0.5]), ("toeplitz", [1, 0.5, 0.25])],
)
def test_fractional_units_difference_to_the_stated_shocks(covariance, row):
    panel = sim.zhao_2013_fractional(3, 8000, theta=1 / 3, d=0.3, covariance=covariance, rng=0)
    lags = np.arange(8000)
    shocks = np.array(
        [
            np.convolve(y, binom(d, lags) * (-1.0) ** lags)[:8000]
            for y, d in zip(wide(panel).T, panel.units["d"], strict=True)
        ]
    )
    assert panel.units["d"].tolist() == [1, 0.3, 0.3]
    assert_allclose(np.cov(shocks), toeplitz(row), atol=0.06)
    assert autocorrelation(shocks.T) == pytest.approx(0, abs=0.03)


def test_factor_regression_obeys_its_coefficients():
    panel = sim.factor_regression(6, 20_000, n_factors=0, ar=0.4, rng=0)
    y, x1, x2 = (wide(panel, name) for name in ("y", "x1", "x2"))
    assert panel.formula == "y ~ lag(y) + x1 + x2"
    assert_allclose(unit_ols(y[1:], y[:-1], x1[1:], x2[1:])[0], panel.units.iloc[:, :3], atol=0.03)
    panel = sim.factor_regression(30_000, 2, ar=0.4, rng=0)
    long_run = (panel.units["x1"] / (1 - panel.units["lag(y)"])).mean()
    assert long_run == pytest.approx(panel.truth["long_run"], abs=0.015)


def test_factor_regression_biases_least_squares_and_can_be_unbalanced():
    panel = sim.factor_regression(300, 100, rng=0)
    assert unit_ols(*(wide(panel, name) for name in ("y", "x1", "x2")))[0].mean() > 1.15
    lengths = sim.factor_regression(200, 20, min_periods=5, rng=0).data.groupby("unit").size()
    assert (lengths.min(), lengths.max()) == (5, 20)
