"""Simulated error rates. Bounds allow about three standard errors."""

import numpy as np
import pytest

import panelxd as pxd
from panelxd.simulate.unit_roots import mixed_panel
from tests.validation.mixed_panels import one_method, outcome

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")


def test_shares_and_error_rates_in_dgp_1a(rng):
    published = {"stepm": 0.72, "fdr": 0.57, "bsqt": 0.66, "spsm": 0.66}
    outcomes = []
    for _ in range(8):
        y, unit_root = mixed_panel(30, 100, 0.5, "1a", rng)
        results = pxd.classify(y, "all", max_lags=4, reps=99, rng=rng)
        outcomes.append([outcome(results[name], unit_root) for name in published])
    share, _, false_discoveries = np.mean(outcomes, axis=0).T
    assert (share >= 0.5).all()
    assert (share <= np.array([*published.values()]) + 0.05).all()
    assert (false_discoveries[:2] <= 0.07).all()


@pytest.mark.parametrize(
    ("method", "options", "least"),
    [
        ("stepm", {"bootstrap": "block"}, 0.02),
        ("fdr", {"missing": 0.0, "detrend": "gls"}, 0.0),
        ("bsqt", {"trend": "ct"}, 0.0),
        ("spsm", {"design": "4c"}, 0.02),
    ],
)
def test_level_when_every_unit_has_a_unit_root(rng, method, options, least):
    """Signs are conservative with so few periods, so only the others have a lower bound."""
    options = {"n": 10, "t": 50, "draws": 19, "alpha": 0.1} | options
    size = np.mean([one_method(rng, method, 1.0, **options)[1] for _ in range(120)])
    assert least <= size <= 0.165


def test_level_after_a_fall_in_variance(rng):
    """Blocks make a false discovery in three such panels out of ten."""
    sizes = np.repeat([3.0, 1.0], [30, 70])[:, None]
    panels = ((sizes * rng.standard_normal((100, 20))).cumsum(axis=0) for _ in range(120))
    units = [pxd.classify(y, reps=19, rng=rng).units for y in panels]
    assert np.mean([found["rejected"].any() for found in units]) <= 0.11
    assert 0.025 <= np.mean([found["pvalue"] <= 0.05 for found in units]) <= 0.07


def test_level_when_some_shocks_are_negatively_correlated(rng):
    """Resampling AR(1) residuals, not differences, gives 16%."""
    errors = [one_method(rng, "stepm", 1.0, "4b", draws=19)[1] for _ in range(250)]
    assert np.mean(errors) <= 0.095


@pytest.mark.parametrize(
    ("theta", "design", "n_factors"), [(1.0, "1a", 1), (0.5, "4a", 0), (0.5, "4c", 1)]
)
def test_ng_centres_on_the_share_and_keeps_its_level(rng, theta, design, n_factors):
    panels = (mixed_panel(60, 200, theta, design, rng).values for _ in range(30))
    results = [pxd.classify(y, "ng", n_factors=n_factors, max_lags=4) for y in panels]
    assert np.mean([r.share_unit_root for r in results]) == pytest.approx(theta, abs=0.1)
    assert np.mean([r.test_share(theta).pvalue < 0.05 for r in results]) <= 0.13
    power = np.mean([r.test_share(1, "smaller").pvalue < 0.05 for r in results])
    assert power > 0.6 if theta < 1 else power <= 0.13
