"""The default tests on realistic panels. Their rates are in tests/validation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import panelxd as pxd
from panelxd.dependence.cd.period_grams import by_lag, entries_left, off_paths
from panelxd.estimators.parts.regions import averaged_groups
from panelxd.numerics import pca
from panelxd.numerics.weighted_factors import FactorFit, Filtered
from panelxd.simulate.dependence import pesaran_xie, staggered
from tests.validation.dependence_defaults import KINDS, fitted, short_panel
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


def moderation(n_units, n_periods):
    return replace(WORLDS["moderation"], n_units=n_units, n_periods=n_periods)


def regional(rng, spread=0.5, **dependence):
    """Draw a ragged panel with a shock for each of four regions, and their averages."""
    world = replace(moderation(48, 40), ragged=0.4)
    data = world.regression(rng, **dependence)
    data["region"] = data["unit"] // 12
    data["shock"] = rng.normal(size=(40, 4))[data["period"], data["region"]]
    data["y"] += data["shock"] * rng.uniform(1 - spread, 1 + spread, 48)[data["unit"]]
    for name in "yx":
        data[f"{name}_all"] = data.groupby("period")[name].transform("mean")
        data[f"{name}_near"] = data.groupby(["region", "period"])[name].transform("mean")
    return data


def test_averages_are_recognised_under_any_name(rng):
    data = regional(rng)
    models = [
        pxd.latent_factor_panel("y ~ x", data, **IDS, **options).fit()
        for options in (
            {"csa": "y + x + csa(y, region) + csa(x, region)"},
            {"common": "y_near + x_near"},
            {"common": "csa(y, region) + csa(x, region)"},
        )
    ]
    formula = "y ~ x + y_all + x_all + y_near + x_near"
    models.append(pxd.panel_regression(formula, data, **IDS).fit("mg"))
    first, *others = (tuple(model.cd_test(reps=19)) for model in models)
    assert_allclose(others, [first] * 3, rtol=1e-4)


def test_one_slope_on_a_regional_average_is_tested_as_regional_effects_are(rng):
    models = [
        pxd.latent_factor_panel("y ~ x + y_near + x_near", regional(rng, 0.0), **IDS)
        for _ in range(5)
    ]
    assert sum(model.fit("ccep").cd_test(reps=19).pvalue <= 0.05 for model in models) <= 2


def test_an_observed_regional_shock_is_not_taken_for_an_average(rng):
    fit = pxd.panel_regression("y ~ x + shock", regional(rng), **IDS).fit("mg")
    assert fit.cd_test().test == "cd_robust"


def test_groups_are_found_through_rounding_and_a_base_period(rng):
    time, entity = np.indices((20, 30)).reshape(2, -1)
    errors = rng.normal(size=600) * (time > 0)
    means = pd.Series(errors).groupby([time, entity % 3]).transform("mean").round(3).to_numpy()
    found = averaged_groups(errors, errors - means, [time * 1.0, means], entity, time)
    assert (found == np.arange(30) % 3).all()
    assert averaged_groups(errors, errors, [time * 1.0, entity % 3 * 1.0], entity, time) is None


def test_a_factor_that_the_slopes_of_amg_absorb_is_counted(rng):
    fits = [fitted(rng, moderation(50, 25), "amg") for _ in range(12)]
    assert sum(fit.n_factors == 2 for fit in fits) <= 9
    assert sum(fit.cd_test(reps=19).n_factors == 2 for fit in fits) >= 11


def test_a_rejection_after_regional_averages_names_the_other_explanation(rng):
    data = regional(rng, neighbours=1.0)
    test = pxd.latent_factor_panel("y ~ x", data, **IDS, common="y_near").fit().cd_test(reps=19)
    assert test.pvalue == 0.05 and any("hide a factor" in note for note in test.notes)


def test_many_units_over_few_periods_pass(rng):
    assert sum(short_panel(rng, "two-way effects", 1000, 12) for _ in range(12)) <= 2


def test_a_common_shock_is_found_in_many_units_over_few_periods(rng):
    loadings = 0.6 * rng.normal(size=400)
    data = moderation(400, 12).regression(rng, same_loadings=True, loadings=loadings)
    test = pxd.panel_regression("y ~ x", data, **IDS, effects="twoway").fit().cd_test(reps=19)
    assert test.pvalue == 0.05 and any("so many units" in note for note in test.notes)


def test_factors_that_use_up_the_periods_leave_the_test_inconclusive(rng):
    test = pxd.cd_test(rng.normal(size=(9, 200)), n_factors=2)
    assert "inconclusive" in str(test).lower()


@pytest.mark.parametrize(("n_periods", "band", "n_paths"), [(7, 0, 1), (14, 1, 3), (20, 2, 2)])
def test_the_term_of_the_paths_is_taken_out_by_least_squares(rng, n_periods, band, n_paths):
    paths = np.c_[np.ones(n_periods), rng.normal(size=(n_periods, n_paths - 1))]
    gram = np.cov(rng.normal(size=(n_periods, 50)))
    s, t = np.triu_indices(n_periods, band + 1)
    columns = [(s == u) * v[t] + (t == u) * v[s] for u in range(n_periods) for v in paths.T]
    on = np.array([*columns, *(t - s == lag for lag in range(n_periods))]).T
    slopes, _, rank, _ = np.linalg.lstsq(on, gram[s, t], rcond=None)
    assert entries_left(n_periods, band, n_paths) == len(s) - rank

    weights = np.zeros((n_periods, n_periods))
    weights[s, t - s] = 1

    def centred(x):
        return x - weights * x.sum(axis=1, keepdims=True) / np.maximum(weights.sum(axis=0), 1)

    found = off_paths(centred(by_lag(gram[None]) * weights), paths[None], weights, centred, 100)
    assert_allclose(found[0, s, t - s], gram[s, t] - on @ slopes, atol=1e-7)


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
