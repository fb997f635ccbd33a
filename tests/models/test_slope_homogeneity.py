"""The default test of equal slopes: its parts against loops, its invariance, size and power."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import recursive_olsresiduals

import panelxd as pxd
from panelxd.specification.blocks import forward_residuals
from panelxd.specification.own_parts import split
from panelxd.specification.split_scores import _apart
from tests.validation.slopes import dynamic, static
from tests.validation.worlds import IDS, WORLDS

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")


def panel(spread=0.0, world="patchy", **shape):
    return replace(WORLDS[world], **shape).regression(np.random.default_rng(0), spread)


def run(data, test=None, formula="y ~ x"):
    return pxd.latent_factor_panel(formula, data, **IDS).slope_homogeneity(test)


def test_forward_residuals_are_recursive_residuals_run_backwards(rng):
    rows = rng.normal(size=(15, 3, 1))
    fit = sm.OLS(rows[::-1, 2, 0], rows[::-1, :2, 0].copy()).fit()
    wanted = recursive_olsresiduals(fit)[4][2:]
    forward_residuals(rows, 2)
    assert_allclose(rows[::-1, 2, 0], np.r_[0, 0, wanted], atol=1e-10)


def test_the_products_are_those_of_a_loop_over_pairs(rng):
    scores = rng.normal(size=(3, 10, 2))
    wanted = [sum(s[t] @ s[u] for t in range(10) for u in range(t + 3, 10)) for s in scores]
    assert_allclose(_apart(scores, 3), wanted)


def test_a_units_factors_are_estimated_without_it(rng):
    grid = 3 * rng.normal(size=(40, 2)) @ rng.normal(size=(2, 50)) + rng.normal(size=(40, 50))
    parts = split(grid, 8, 1, np.arange(-1, 39))
    assert parts.factors.shape == (40, 2)
    whole = parts.own + parts.factors @ parts.loadings.T
    wanted = sm.WLS(whole[5, 1:], parts.loadings[1:], parts.weights[1:]).fit().params
    assert_allclose(
        [factor[5, 0] for factor in next(parts.factors_of_others([slice(None)]))], wanted, rtol=1e-6
    )


def test_it_ignores_order_units_of_measurement_and_the_common_slope():
    data = panel(0.05)
    other = data.iloc[::-1].assign(y=lambda d: 1e4 * (d.y + 3 * d.x) + d.unit, x=lambda d: d.x / 50)
    assert_allclose(tuple(run(other)), tuple(run(data)), rtol=1e-5)


def test_the_papers_rows_stay_and_can_be_named():
    default, named = run(data := panel()), run(data, "pesaran_yamagata")
    assert list(default.statistics.index) == ["Split_scores", "Delta_adj", "Delta"]
    assert default.statistics.iloc[1:].equals(named.statistics)
    assert named.pvalue < 0.05 < default.pvalue
    assert "no sign that the slopes differ" in str(pickle.loads(pickle.dumps(default)))
    assert "The slopes differ between units" in str(run(panel(0.3)))


def test_it_keeps_its_size_where_the_paper_does_not(rng):
    shape = {"n_units": 30, "n_periods": 30}
    default, paper = np.mean([static(rng, "moderation", **shape) for _ in range(80)], axis=0)
    assert default <= 0.125 and paper > 0.5


def test_it_has_power(rng):
    assert np.mean([static(rng, "small", 0.4)[0] for _ in range(15)]) >= 0.8
    assert np.mean([dynamic(rng, "classical", 0.3)[0] for _ in range(5)]) >= 0.8


def test_a_test_without_power_is_inconclusive():
    assert "Inconclusive" in str(run(panel(world="classical", n_units=4, n_periods=10)))


def test_units_too_short_to_split_get_the_papers_test():
    data = panel(world="classical").query("period < 3")
    model = pxd.panel_regression("y ~ x", data, **IDS, effects="entity")
    assert model.slope_homogeneity().test == "pesaran_yamagata"
    with pytest.raises(pxd.InsufficientDataError, match="test='pesaran_yamagata'"):
        model.slope_homogeneity("split_scores")
