"""The default tests on realistic panels. Their rates are in tests/validation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import panelxd as pxd
from panelxd.numerics import pca
from panelxd.numerics.weighted_factors import FactorFit, Filtered
from panelxd.simulate.dependence import pesaran_xie, staggered
from tests.validation.dependence_defaults import KINDS, fitted
from tests.validation.worlds import IDS, WORLDS

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")


def cce(data):
    return pxd.latent_factor_panel("y ~ x", data, **IDS).fit()


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "ife"])
def test_independent_errors_pass_after_every_kind_of_fit(rng, kind):
    labels = IDS if kind.startswith("statsmodels") else {}
    tests = [pxd.cd_test(fitted(rng, WORLDS["patchy"], kind), **labels, reps=19) for _ in range(6)]
    assert sum(test.pvalue <= 0.05 for test in tests) <= 2
    assert not any(note.kind == "caution" for test in tests for note in test.notes)


def test_neighbours_are_found_after_cce(rng):
    fits = [cce(WORLDS["patchy"].regression(rng, neighbours=0.5)) for _ in range(3)]
    assert all(fit.cd_test(reps=19).pvalue == 0.05 for fit in fits)


def test_one_answer_in_every_call_and_row_order(rng):
    data = WORLDS["patchy"].regression(rng)
    first, second = (cce(x).cd_test(reps=99) for x in (data, data.sample(frac=1, random_state=0)))
    assert_allclose(tuple(first), tuple(second))
    assert tuple(first) == tuple(first.statistics.loc["lm_robust"])
    assert f"p = {first.pvalue:.4f}" in " ".join(str(first).split())


def test_cce_by_hand_is_tested_as_cce_is(rng):
    data = WORLDS["moderation"].regression(rng)
    by_hand = pxd.panel_regression("y ~ x + csa(y) + csa(x)", data, **IDS).fit("mg")
    assert_allclose(tuple(by_hand.cd_test(reps=19)), tuple(cce(data).cd_test(reps=19)), rtol=1e-5)


def test_turbulent_periods_are_weighted_down(rng):
    sizes = np.where(np.arange(80) < 20, 4.0, 1.0)[:, None]
    x = 3 * rng.normal(size=(80, 1)) * rng.normal(1, 1, 150) + sizes * rng.normal(size=(80, 150))
    own = rng.normal(size=x.shape)
    fit = FactorFit.of(Filtered.of(x, [own]), 1).evened()
    assert 0.9 < fit.resid[:20].std() / fit.resid[20:].std() < 1.1
    heights, unit = fit.data.heights[:, None], fit.data.units[7]
    on = np.c_[heights, own[:, [unit]] * heights, fit.factors.T]
    y = x[:, unit] * heights[:, 0]
    expected = y - on @ np.linalg.lstsq(on, y, rcond=None)[0]
    assert np.corrcoef(expected, fit.resid[:, 7])[0, 1] > 1 - 1e-10


@pytest.mark.parametrize("average", ["csa(y, region)", "csa(y, group='region')"])
def test_cd_star_follows_regional_and_national_averages(rng, average):
    regions = np.arange(40) % 4
    y = pesaran_xie(40, 60, rng)["y"] + rng.normal(size=(60, 4))[:, regions]
    left = np.empty_like(y)
    for i, region in enumerate(regions):
        on = np.c_[np.ones(60), y.mean(axis=1), y[:, regions == region].mean(axis=1)]
        left[:, i] = y[:, i] - on @ np.linalg.lstsq(on, y[:, i], rcond=None)[0]
    period, unit = np.indices(y.shape).reshape(2, -1)
    data = pd.DataFrame({"unit": unit, "period": period, "y": y.ravel(), "region": regions[unit]})
    fit = pxd.latent_factor_panel("y ~ 1", data, **IDS, csa=f"y + {average}").fit()
    with pytest.warns(pxd.InferenceWarning, match="not valid after cross-section averages"):
        found = fit.cd_test("cd_star", n_factors=2)
    assert_allclose(found.statistic, pxd.cd_test(left, "cd_star", n_factors=2).statistic)
    assert fit.cd_test(reps=19).test == "lm_robust"
    assert fit.composite_resid.index.equals(fit.resid.index)


def test_ragged_cd_star_holds_its_size(rng):
    panels = (staggered(pesaran_xie(60, 80, rng)["y"], 40, rng) for _ in range(120))
    found = np.array([pxd.cd_test(y, "cd_star", n_factors=1).statistic for y in panels])
    assert abs(found.mean()) < 0.35 and 0.8 < found.std() < 1.25


def test_one_missing_cell_hardly_moves_cd_star(rng):
    y = pesaran_xie(60, 80, rng)["y"]
    whole = pxd.cd_test(y, "cd_star", n_factors=2).statistic
    y[5, 5] = np.nan
    assert abs(pxd.cd_test(y, "cd_star", n_factors=2).statistic - whole) < 0.05


def test_ragged_cd_star_without_components_is_cd(rng):
    y = staggered(rng.normal(size=(40, 20)), 25, rng)
    assert_allclose(tuple(pxd.cd_test(y, "cd_star", n_factors=0)), tuple(pxd.cd_test(y, "cd")))


def test_standardize_makes_the_components_free_of_scale(rng):
    y = staggered(pesaran_xie(30, 50, rng)["y"], 35, rng)
    first, second = (
        pxd.cd_test(x, "cd_star", n_factors="er", standardize=True).statistic
        for x in (y, y * np.exp(rng.normal(size=30)))
    )
    assert_allclose(first, second, rtol=1e-6)


def test_the_papers_methods_run_on_the_ragged_countries(pwt_unbalanced):
    growth = {"variable": "diff(lgdp)", "entity": "country", "time": "year"}
    assert pxd.cd_test(pwt_unbalanced, "cd_star", **growth, standardize=True).pvalue < 0.05
    assert 0.5 < pxd.exponent(pwt_unbalanced, "bkp", **growth).estimate < 1
    assert 0.5 < pxd.exponent(pwt_unbalanced, "eigenvalue", **growth).estimate < 1


def test_too_many_components_do_not_run_away_in_the_missing_cells(rng):
    x = staggered(rng.normal(size=(30, 25)), 8, rng)
    common = pca.principal_components(x, 4).common
    assert np.abs(common[np.isnan(x)]).max() < 5 * np.nanmax(np.abs(x))
