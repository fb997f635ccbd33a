"""Each statistic against plm, or against its formula written as a slow loop."""

from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, special, stats

import panelxd as pxd
from panelxd.numerics.correlation import Correlations
from panelxd.simulate.dependence import autoregress, pesaran_xie, staggered

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")

PLM = pd.read_csv(Path(__file__).with_name("plm.csv"))
TESTS = {"lm": "lm", "sclm": "lm_scaled", "bcsclm": "lm_bias_corrected"}
FIELDS = {"rho": "mean_corr", "absrho": "mean_abs_corr"}


@pytest.mark.parametrize(("panel", "series"), PLM.groupby(["panel", "series"]).groups)
def test_agrees_with_plm(panel, series):
    data = pxd.datasets.load_pwt(balanced=panel == "balanced").set_index(["country", "year"])
    if series == "lgdp":
        subject = data["lgdp"]
    else:
        effects, method = ("entity", "ls") if series == "within" else (None, "mg")
        subject = pxd.panel_regression("lgdp ~ lcap + lhc", data, effects=effects).fit(method)
    initials = {country: country[0] for country in data.index.unique("country")}
    for case in PLM[(PLM["panel"] == panel) & (PLM["series"] == series)].itertuples():
        result = pxd.cd_test(
            subject, TESTS.get(case.test, "cd"), neighbors=initials if case.local else None
        )
        assert_allclose(getattr(result, FIELDS.get(case.test, "statistic")), case.value, rtol=1e-7)


@pytest.mark.parametrize("shape", [(30, 8), (8, 30)])
@pytest.mark.parametrize("holes", [0.0, 0.45])
def test_sums_match_a_loop_over_pairs(rng, pairwise, shape, holes):
    values = rng.standard_normal(shape) + rng.standard_normal((shape[0], 1))
    values[2:][rng.random(values[2:].shape) < holes] = np.nan
    values[:2, ::3] = np.nan if holes else 0.5
    values = values[:, np.isfinite(values).sum(axis=0) >= 2]
    _, _, r, periods = pairwise(values)
    result, count = pxd.cd_test(values, "all"), len(r)
    cd, lm = np.sqrt(periods) @ r / np.sqrt(count), periods @ r**2
    scaled, m = (lm - count) / np.sqrt(2 * count), periods[periods > 2] - 1
    beta = stats.beta(0.5, (m - 1) / 2)
    adjusted = np.sum((r[periods > 2] ** 2 - beta.mean()) / beta.std()) / np.sqrt(len(m))
    expected = {
        "cd": (cd, 2 * stats.norm.sf(abs(cd))),
        "lm": (lm, stats.chi2.sf(lm, count)),
        "lm_scaled": (scaled, stats.norm.sf(scaled)),
        "lm_adjusted": (adjusted, stats.norm.sf(adjusted)),
    }
    assert_allclose(result.statistics.loc[list(expected)], list(expected.values()), rtol=1e-9)
    exact = cd / np.sqrt(np.mean(periods / (periods - 1)))
    assert_allclose(result.statistics.loc["cd_exact", "statistic"], exact)
    assert_allclose([result.mean_corr, result.mean_abs_corr], [r.mean(), np.abs(r).mean()])
    assert result.n_pairs == count


@pytest.mark.parametrize("pairs", ["all", "groups", "links"])
@pytest.mark.parametrize("shortest", [4, 20])
def test_small_tiles_yield_each_pair_once(rng, pairwise, pairs, shortest):
    values = staggered(rng.standard_normal((20, 23)), shortest, rng)
    groups = rng.integers(3, size=23)
    same = np.triu(groups[:, None] == groups, 1)
    options = {"all": {}, "groups": {"groups": groups}, "links": {"links": np.nonzero(same)}}[pairs]
    found, expected = np.zeros((23, 23)), np.zeros((23, 23))
    for block in Correlations(values, **options).blocks(5):
        np.add.at(found, block.pairs.units(block.r != 0, 23), block.r[block.r != 0])
    i, j, r, _ = pairwise(values)
    expected[i, j] = r * (same[i, j] if options else 1)
    assert_allclose(found + found.T, expected + expected.T, atol=1e-10)


def test_pairs_that_are_flat_over_their_common_periods_are_left_out(rng, pairwise):
    values = rng.standard_normal((20, 6))
    values[:10, 0], values[10:, 1:3] = 0.1, np.nan
    values[:10, 3] += 1e6
    result = pxd.cd_test(values, "cd")
    _, _, r, periods = pairwise(values)
    assert result.n_pairs == len(r) == 13
    assert_allclose(result.statistic, np.sqrt(periods) @ r / np.sqrt(13), rtol=1e-7)
    assert "Left out 2 pair(s)" in str(result)


@pytest.mark.parametrize("shortest", [15, 40])
def test_levels_and_scales_change_nothing(rng, shortest):
    values = staggered(pesaran_xie(30, 40, rng)["y"], shortest, rng)
    base = pxd.cd_test(values, "all", rng=0).statistics["statistic"]
    assert_allclose(
        pxd.cd_test(values + 1e9, "all", rng=0).statistics["statistic"], base, atol=1e-5
    )
    rescaled = pxd.cd_test(values * np.logspace(-12, 12, 30), "all", rng=0).statistics["statistic"]
    names = base.index.drop("cd_star", errors="ignore")
    assert_allclose(rescaled[names], base[names])


@pytest.mark.parametrize("local", [False, True])
def test_exact_moments_match_traces_of_residual_makers(rng, unit_residuals, local):
    n_periods, n_units = 14, 7
    x = rng.standard_normal((n_periods, n_units, 3)) + rng.standard_normal((n_periods, 1, 3))
    x[:, :, 0] = 1
    series = unit_residuals(rng.standard_normal((n_periods, n_units)), x, entity_effects=True)
    makers = [np.eye(n_periods) - x[:, i] @ np.linalg.pinv(x[:, i]) for i in range(n_units)]
    groups, m = np.arange(n_units) % 2 * local, n_periods - 3
    pairs = [(i, j) for i, j in combinations(range(n_units), 2) if groups[i] == groups[j]]
    r = np.array([np.corrcoef(series.values.T)[pair] for pair in pairs])
    t1 = np.array([np.trace(makers[i] @ makers[j]) for i, j in pairs])
    t2 = np.array([np.trace(np.linalg.matrix_power(makers[i] @ makers[j], 2)) for i, j in pairs])
    # The variance as Pesaran, Ullah and Yamagata write it.
    a2 = 3 * (((m - 8) * (m + 2) + 24) / ((m + 2) * (m - 2) * (m - 4))) ** 2
    variance = t1**2 * (a2 - 1 / m**2) + 2 * t2 * a2
    adjusted = np.sum((m * r**2 - t1 / m) / np.sqrt(variance)) / np.sqrt(len(pairs))
    neighbors = groups if local else None
    assert_allclose(pxd.cd_test(series, "lm_adjusted", neighbors=neighbors).statistic, adjusted)
    exact = r.sum() / np.sqrt(t1.sum() / m**2)
    assert_allclose(pxd.cd_test(series, "cd_exact", neighbors=neighbors).statistic, exact)


def test_exact_moments_add_a_missing_intercept_and_ignore_a_redundant_regressor(
    rng, unit_residuals
):
    y, x = rng.standard_normal((15, 6)), rng.standard_normal((15, 6, 1))
    full = unit_residuals(y, np.dstack([np.ones((15, 6)), x]), entity_effects=True)
    bare = unit_residuals(y, np.dstack([x, 3 * x]))
    for test in ("cd_exact", "lm_adjusted"):
        assert_allclose(pxd.cd_test(bare, test).statistic, pxd.cd_test(full, test).statistic)


@pytest.mark.parametrize("shape", [(40, 25), (25, 40)])
@pytest.mark.parametrize("m", [1, 3])
def test_cd_star_matches_the_papers_equations(rng, shape, m):
    n_periods, n = shape
    y = pesaran_xie(n, n_periods, rng)["y"]
    v = y - y.mean(axis=0)
    q = np.linalg.eigh(v.T @ v)[1][:, -m:]
    gamma, e = np.sqrt(n) * q, v - v @ q @ q.T
    sigma = e.std(axis=0)
    theta = 1 - np.mean((1 - sigma * (gamma @ (gamma / sigma[:, None]).mean(axis=0))) ** 2)
    cd = np.sqrt(2 * n_periods / (n * (n - 1))) * np.triu(np.corrcoef(e.T), 1).sum()
    result = pxd.cd_test(y, "cd_star", n_factors=m)
    assert_allclose(result.theta, theta)
    assert_allclose(result.statistic, (cd + np.sqrt(n_periods / 2) * theta) / (1 - theta))
    assert_allclose(result.asymptotic_pvalue, special.erfc(abs(result.statistic) / np.sqrt(2)))
    assert_allclose(pxd.cd_test(y, "cd", n_factors=m).statistic, cd)


@pytest.mark.parametrize("shortest", [20, 60])
@pytest.mark.parametrize("draws", [1, 4])
def test_weighted_statistics_match_a_loop(rng, pairwise, shortest, draws):
    values = rng.standard_normal((60, 12)) + rng.standard_normal((60, 1))
    values = staggered(values, shortest, rng)
    i, j, r, periods = pairwise(values)
    signs = np.random.default_rng(5).choice([-1.0, 1.0], (draws, 12))
    variance = len(r) if shortest == 60 else periods @ r**2
    cdw = np.sum(signs[:, i] * signs[:, j] * np.sqrt(periods) * r) / np.sqrt(draws * variance)
    screening = np.abs(r)[np.abs(r) > 2 * np.sqrt(np.log(12) / periods)].sum()
    assert screening > 0
    assert_allclose(pxd.cd_test(values, "cdw", draws=draws, rng=5).statistic, cdw)
    assert_allclose(pxd.cd_test(values, "cdw_plus", draws=draws, rng=5).statistic, cdw + screening)


@pytest.mark.parametrize("n_periods", [15, 50])
def test_serial_variance_matches_a_loop(rng, n_periods):
    n = 24
    values = autoregress(rng.standard_normal((n_periods, n)), 0.6)
    r = np.corrcoef(values.T) - np.eye(n)
    a = r - (r.sum(axis=1, keepdims=True) - r) / (n - 2)
    w = np.sqrt(n_periods * np.mean([a[i, j] * a[j, i] for i, j in permutations(range(n), 2)]))
    assert_allclose(
        pxd.cd_test(values, serial=True).statistic, pxd.cd_test(values, "cd").statistic / w
    )


def test_every_form_of_neighbors_gives_the_same_test(rng, pairwise):
    names = list("qdzbkamf")
    wide = pd.DataFrame(staggered(rng.standard_normal((30, 8)), 15, rng), columns=names)
    groups = pd.Series(list("xxyxyzzx"), names)
    same = groups.to_numpy()[:, None] == groups.to_numpy()
    i, j, r, periods = pairwise(wide.to_numpy())
    expected = (np.sqrt(periods) * r)[same[i, j]].sum() / np.sqrt(same[i, j].sum())
    labelled = pd.DataFrame(same * 0.25, names, names)
    for neighbors in (
        groups,
        groups.sort_index().astype("category"),
        pd.concat([groups, groups]),
        groups.to_dict() | {"absent": "x"},
        groups.tolist(),
        same,
        np.triu(same),
        sparse.coo_matrix(same),
        sparse.csr_array(same),
        labelled.sort_index(),
    ):
        result = pxd.cd_test(wide, neighbors=neighbors)
        assert_allclose(result.statistic, expected)
        assert result.n_pairs == 8


def test_neighbors_keep_their_units_when_one_is_left_out(rng):
    values = rng.standard_normal((30, 7))
    values[:, 2] = 1.0
    chain = np.eye(7, k=1)
    kept = np.arange(7) != 2
    expected = pxd.cd_test(values[:, kept], neighbors=chain[np.ix_(kept, kept)])
    assert_allclose(pxd.cd_test(values, neighbors=chain).statistic, expected.statistic)


def test_table_by_number_of_factors_repeats_the_single_tests(rng):
    y = pesaran_xie(40, 50, rng)["y"]
    table = pxd.cd_test(y, n_factors=[1, 3], rng=2).statistics
    assert list(table.index.unique("test")) == ["lm_robust", "cd_star", "cd", "cdw_plus"]
    for (test, count), row in table.iterrows():
        assert_allclose(row, tuple(pxd.cd_test(y, test, n_factors=count, rng=2)))
