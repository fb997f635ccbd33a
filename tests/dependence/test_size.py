"""Rejection rates under the null, within three standard errors of 5%, and power."""

import numpy as np
import pandas as pd
import pytest

import panelxd as pxd
from panelxd.simulate.dependence import autoregress, pesaran_xie, staggered

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")

REPS = 150
MARGIN = 3 * np.sqrt(0.05 * 0.95 / REPS)


def rejections(draw, rng, test="all", reps=REPS, **options):
    results = [pxd.cd_test(draw(), test, rng=rng, **options) for _ in range(reps)]
    pvalues = np.array([result.statistics["pvalue"].to_numpy() for result in results])
    return pd.Series((pvalues < 0.05).mean(axis=0), results[0].statistics.index)


def assert_nominal(rates):
    assert (abs(rates - 0.05) <= MARGIN).all(), rates


def test_tests_without_components_hold_their_size_in_a_long_panel(rng):
    rates = rejections(lambda: rng.standard_normal((150, 20)), rng).drop("cd_star")
    assert len(rates) == 8
    assert_nominal(rates)


def test_exact_tests_hold_with_common_regressors_in_a_short_panel(rng, unit_residuals):
    x = rng.standard_normal((10, 1, 5)) + 0.1 * rng.standard_normal((10, 15, 5))
    x[:, :, 0] = 1
    rates = rejections(lambda: unit_residuals(rng.standard_normal((10, 15)), x), rng)
    assert_nominal(rates[["cd_exact", "lm_adjusted"]])
    assert rates["cd"] > 0.05 + MARGIN and rates["lm"] > 0.9


def test_short_overlaps(rng):
    rates = rejections(lambda: staggered(rng.standard_normal((12, 40)), 3, rng), rng, n_factors=0)
    assert_nominal(rates[["cd_exact", "lm_bias_corrected", "lm_adjusted", "cdw", "cdw_plus"]])


@pytest.mark.parametrize("shortest", [20, 80])
def test_serial_option_restores_the_size(rng, shortest):
    def draw():
        return staggered(autoregress(rng.standard_normal((80, 30)), 0.7), shortest, rng)

    assert_nominal(rejections(draw, rng, serial=True, n_factors=0)[["cd", "cdw", "cdw_plus"]])
    assert rejections(draw, rng, "cd", reps=100)["cd"] > 0.12


def test_cd_star_corrects_what_principal_components_do_to_cd(rng):
    rates = rejections(lambda: pesaran_xie(150, 80, rng)["y"], rng, "cd", n_factors=[1]).droplevel(
        "n_factors"
    )
    assert_nominal(rates[["cd_star", "cdw_plus"]])
    assert rates["cd"] > 0.2


def test_cd_star_needs_its_finite_sample_pvalue_with_few_units(rng):
    results = [
        pxd.cd_test(pesaran_xie(30, 80, rng, strengths=(1, 1))["y"], "cd_star", n_factors=3)
        for _ in range(REPS)
    ]
    assert np.mean([result.asymptotic_pvalue < 0.05 for result in results]) > 0.05 + MARGIN
    assert_nominal(np.mean([result.pvalue < 0.05 for result in results], keepdims=True))


@pytest.mark.parametrize(
    ("strength", "spread", "persistence"), [(0.2, 0, 0), (0.4, 0.35, 0), (0.3, 0, 0.22)]
)
def test_a_faint_factor_does_not_make_cd_star_reject_silently(rng, strength, spread, persistence):
    def draw():
        errors = autoregress(rng.standard_normal((60, 150)), persistence)
        common = rng.standard_normal((60, 1)) * rng.normal(1, 0.5, 150)
        return strength * common + errors * np.exp(spread * rng.standard_normal(150))

    rows = pd.concat(pxd.cd_test(draw(), "cd_star").to_frame() for _ in range(120))
    rejected = rows["pvalue"] < 0.05
    assert rejected.mean() > 0.1
    assert (rejected & ~rows["caution"]).mean() < 0.05


def test_power_against_spatial_dependence(rng):
    def draw():
        return pesaran_xie(60, 100, rng, spatial=0.5)["y"]

    assert rejections(draw, rng, "cd_star", reps=30, n_factors=1)["cd_star"] > 0.8
    chain = np.eye(60, k=1)
    assert rejections(draw, rng, "cd", reps=30, n_factors=1, neighbors=chain)["cd"] == 1
