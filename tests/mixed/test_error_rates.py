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
    for _ in range(20):
        y, unit_root = mixed_panel(30, 100, 0.5, "1a", rng)
        results = pxd.classify(y, "all", max_lags=4, reps=99, rng=rng)
        outcomes.append([outcome(results[name], unit_root) for name in published])
    share, _, false_discoveries = np.mean(outcomes, axis=0).T
    assert (share >= 0.5).all()
    assert (share <= np.array([*published.values()]) + 0.05).all()
    assert (false_discoveries[:2] <= 0.07).all()


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("stepm", {}),
        ("fdr", {"missing": 0.0}),
        ("bsqt", {"trend": "ct"}),
        ("holm", {"n": 4}),
        ("spsm", {"design": "4c"}),
    ],
)
def test_level_when_every_unit_has_a_unit_root(rng, method, options):
    options = {"n": 10, "t": 50, "draws": 19, "alpha": 0.1} | options
    size = np.mean([one_method(rng, method, 1.0, **options)[1] for _ in range(200)])
    assert 0.03 <= size <= 0.165


def test_level_when_some_shocks_are_negatively_correlated(rng):
    """Resampling AR(1) residuals, not differences, gives 16%."""
    errors = [one_method(rng, "stepm", 1.0, "4b", draws=19)[1] for _ in range(250)]
    assert np.mean(errors) <= 0.095


@pytest.mark.parametrize("theta", [1.0, 0.5])
@pytest.mark.parametrize(("design", "n_factors"), [("4a", 0), ("1a", 1)])
def test_ng_centres_on_the_share_and_keeps_its_level(rng, theta, design, n_factors):
    panels = (mixed_panel(60, 200, theta, design, rng).values for _ in range(60))
    results = [pxd.classify(y, "ng", n_factors=n_factors, max_lags=4) for y in panels]
    assert np.mean([r.share_unit_root for r in results]) == pytest.approx(theta, abs=0.1)
    assert np.mean([r.test_share(theta).pvalue < 0.05 for r in results]) <= 0.13
    power = np.mean([r.test_share(1, "smaller").pvalue < 0.05 for r in results])
    assert power > 0.6 if theta < 1 else power <= 0.13
