"""CCE, principal components and interactive effects against slow textbook versions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import panelxd as pxd

FORMULA = "y ~ x1 + x2"
X = ["x1", "x2"]


def lstsq(x, y):
    return np.linalg.lstsq(np.asarray(x, float), np.asarray(y, float), rcond=None)[0]


def with_averages(data, names=("y", *X), lags=0):
    data, means = data.assign(one=1.0), data.groupby("year")[list(names)].mean()
    columns = ["one"]
    for name in names:
        for lag in range(lags + 1):
            columns.append(f"mean_{name}_{lag}")
            data[columns[-1]] = (data["year"] - lag).map(means[name])
    return data.dropna().sort_values(["firm", "year"]), columns


def partialled(rows, nuisance, x=X):
    values = rows[[*x, "y"]].to_numpy()
    values = values - rows[nuisance].to_numpy(float) @ lstsq(rows[nuisance], values)
    return values[:, :-1], values[:, -1]


def units(data, nuisance, x=X):
    return [partialled(rows, nuisance, x) for _, rows in data.groupby("firm")]


@pytest.mark.parametrize("lags", [0, 1])
def test_cce_equals_a_loop(data, ids, lags):
    data = data[data["year"] != 2010].assign(oil=lambda d: np.sin(d["year"]))
    model = pxd.latent_factor_panel(FORMULA, data, **ids, trend="ct", common="oil", csa_lags=lags)
    rows, nuisance = with_averages(data, lags=lags)
    parts = units(rows, [*nuisance, "year", "oil"])
    each = np.array([lstsq(x, y) for x, y in parts])
    mean_group, pooled = model.fit("ccemg"), model.fit("ccep")
    assert_allclose(mean_group.group_params, each, rtol=1e-7)
    assert_allclose(mean_group.cov_params(), np.cov(each.T) / 30, rtol=1e-7)
    resid = np.concatenate([y - x @ b for (x, y), b in zip(parts, each, strict=True)])
    assert_allclose(mean_group.resid[rows.index], resid, atol=1e-8)

    a = np.array([x.T @ x for x, _ in parts])
    bread = np.linalg.inv(a.sum(axis=0))
    scores = np.einsum("gij,gj->gi", a, each - each.mean(axis=0))
    assert_allclose(pooled.params, bread @ sum(x.T @ y for x, y in parts), rtol=1e-8)
    assert_allclose(pooled.cov_params(), 30 / 29 * bread @ scores.T @ scores @ bread, rtol=1e-7)
    scores = np.array([x.T @ (y - x @ pooled.params) for x, y in parts])
    clustered = model.fit("ccep", cov_type="cluster", cov_kwds={"use_correction": False})
    assert_allclose(clustered.cov_params(), bread @ scores.T @ scores @ bread, rtol=1e-7)


def test_composite_residuals_keep_the_factors(data, ids):
    result = pxd.latent_factor_panel(FORMULA, data, **ids).fit()
    slopes = result.group_params.loc[data["firm"]].to_numpy()
    raw = data["y"] - (data[X] * slopes).sum(axis=1)
    assert_allclose(result.composite_resid, raw - raw.groupby(data["firm"]).transform("mean"))
    assert_allclose(result.common_params["Intercept"], raw.groupby(data["firm"]).mean())


def test_regional_averages(data, ids):
    result = pxd.latent_factor_panel(FORMULA, data, **ids, csa="y + csa(y, region)").fit()
    rows, nuisance = with_averages(data, ["y"])
    rows["local"] = rows.groupby(["region", "year"])["y"].transform("mean")
    assert_allclose(result.group_params, [lstsq(*p) for p in units(rows, [*nuisance, "local"])])


@pytest.mark.parametrize("missing", [0, 0.1])
def test_jackknife_partials_out_within_each_half(panel, ids, missing):
    data = panel(20, 31, missing)
    rows, nuisance = with_averages(data)
    groups = [unit for _, unit in rows.groupby("firm")]
    samples = groups, [g[: len(g) // 2] for g in groups], [g[len(g) // 2 :] for g in groups]
    parts = [[partialled(unit, nuisance) for unit in sample] for sample in samples]
    whole, first, second = (np.array([lstsq(*part) for part in sample]) for sample in parts)
    model = pxd.latent_factor_panel(FORMULA, data, **ids)
    result = model.fit(bias_correction="jackknife")
    assert_allclose(result.group_params, 2 * whole - (first + second) / 2, rtol=1e-7)
    whole, first, second = (lstsq(*map(np.concatenate, zip(*s, strict=True))) for s in parts)
    result = model.fit("ccep", bias_correction="jackknife")
    assert_allclose(result.params, 2 * whole - (first + second) / 2, rtol=1e-8)


def test_dynamic_cce_averages_no_lag_of_the_response(panel, ids):
    data = panel(20, 40)
    result = pxd.latent_factor_panel("y ~ lag(y) + x1", data, **ids, csa_lags=2).fit()
    data["past"] = data.sort_values("year").groupby("firm")["y"].shift()
    rows, nuisance = with_averages(data, ["y", "x1"], 2)
    assert_allclose(result.group_params, [lstsq(*p) for p in units(rows, nuisance, ["past", "x1"])])
    with pytest.warns(pxd.InferenceWarning, match="csa_lags=3"):
        pxd.latent_factor_panel("y ~ past + x1", data, **ids).fit()


def test_pca_takes_components_out_of_unit_residuals(panel, ids):
    data = panel(30, 24).assign(one=1.0).sort_values(["firm", "year"])
    result = pxd.latent_factor_panel(FORMULA, data, **ids, n_factors=2).fit("pca")
    resid = np.array([y - x @ lstsq(x, y) for x, y in units(data, ["one"])])
    u, s, v = np.linalg.svd(resid, full_matrices=False)
    assert_allclose(result.composite_resid, resid.ravel(), atol=1e-10)
    assert_allclose(result.loadings @ result.factors.T, u[:, :2] * s[:2] @ v[:2], atol=1e-9)
    assert_allclose(result.resid, (u[:, 2:] * s[2:] @ v[2:]).ravel(), atol=1e-9)
    assert pxd.latent_factor_panel("y ~ 1", data, **ids).fit().method == "pca"


def test_em_components_solve_the_normal_equations(panel, ids):
    data = panel(30, 24, 0.2)
    result = pxd.latent_factor_panel("y ~ 1", data, **ids, n_factors=1).fit()
    resid = data.assign(e=result.resid).pivot(index="year", columns="firm", values="e").fillna(0)
    assert_allclose(resid @ result.loadings, 0, atol=1e-3)
    assert_allclose(resid.T @ result.factors, 0, atol=1e-3)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_criteria_find_three_factors(ids, rng, missing):
    values = rng.normal(size=(60, 3)) @ rng.normal(size=(3, 80)) + rng.normal(size=(60, 80))
    data = pd.DataFrame(values).rename_axis(index="year", columns="firm").stack().to_frame("y")
    result = pxd.latent_factor_panel("y ~ 1", data.sample(frac=1 - missing, random_state=0), **ids)
    result = result.fit()
    table = result.factor_criteria()
    assert result.n_factors == 3
    assert {table.attrs["n_factors"][name] for name in ("ic2", "er", "gr")} == {3}
    if not missing:
        roots = np.linalg.svd(values - values.mean(axis=0), compute_uv=False) ** 2 / values.size
        assert_allclose(table.loc[2, "ic2"], np.log(roots[2:].sum()) + 2 * 140 / 4800 * np.log(60))
        assert_allclose(table.loc[3, "er"], roots[2] / roots[3])


@pytest.mark.parametrize(("missing", "trend"), [(0, "c"), (0, "n"), (0.15, "c"), (0.1, "ct")])
def test_ife_equals_nonlinear_least_squares(panel, ids, missing, trend):
    data = panel(14, 16, missing)
    result = pxd.latent_factor_panel(FORMULA, data, **ids, n_factors=1, trend=trend).fit("ife")
    i, t, x = data["firm"].to_numpy(), data["year"].to_numpy() - 2000, data[X].to_numpy()
    own = [np.ones(len(t)), t][: {"n": 0, "c": 1, "ct": 2}[trend]]

    def resid(p):
        unit_terms = sum(c[i] * term for c, term in zip(p[32:].reshape(-1, 14), own, strict=True))
        return data["y"].to_numpy() - x @ p[:2] - p[2:18][t] * p[18:32][i] - unit_terms

    start = np.r_[0.5, -1, data.groupby("year")["y"].mean(), np.ones(14), np.zeros(14 * len(own))]
    best = optimize.least_squares(resid, start, xtol=1e-15, ftol=1e-15, gtol=1e-12)
    assert_allclose(result.params, best.x[:2], atol=1e-6)
    assert_allclose(result.resid, best.fun, atol=1e-5)
    others = best.jac[:, 2:]
    z = x - others @ np.linalg.lstsq(others, x, rcond=1e-6)[0]
    df = len(data) - 2 - np.linalg.matrix_rank(others, 1e-5)
    plain = result.model.fit("ife", cov_type="nonrobust")
    assert plain.df_resid == df
    assert_allclose(plain.cov_params(), 2 * best.cost / df * np.linalg.inv(z.T @ z), rtol=1e-4)
    common = (result.factors.to_numpy()[t] * result.loadings.to_numpy()[i]).sum(axis=1)
    assert_allclose(result.composite_resid - result.resid, common, atol=1e-10)


def test_ife_jackknife_and_chosen_factors(panel, ids):
    data = panel(40, 30)

    def fit(rows, **options):
        return pxd.latent_factor_panel(FORMULA, rows, **ids, n_factors="er").fit("ife", **options)

    assert fit(data).n_factors == 1
    halves = fit(data.query("year < 2015")).params + fit(data.query("year >= 2015")).params
    want = 2 * fit(data).params - halves / 2
    assert_allclose(fit(data, bias_correction="jackknife").params, want, atol=1e-6)


@pytest.mark.parametrize("method", ["ccemg", "ccep", "pca", "ife"])
def test_absorbed_regressors_and_thin_units_are_left_out(data, ids, method):
    def fit(formula, rows):
        return pxd.latent_factor_panel(formula, rows, **ids, n_factors=1).fit(method)

    with pytest.warns(pxd.DataWarning, match="region, I"):
        result = fit(f"{FORMULA} + region + I(2 * x1)", data)
    assert_allclose(result.to_frame(), fit(FORMULA, data).to_frame(), rtol=1e-5)
    short = pd.concat([data, data[:1].assign(firm=99)])
    with pytest.warns(pxd.DataWarning, match=r"1 of 31 unit\(s\).*99"):
        assert_allclose(fit(FORMULA, short).params, result.params, rtol=1e-5)


def test_too_many_factors_or_lags_are_refused(panel, ids):
    with pytest.raises(pxd.InsufficientDataError, match="n_factors=13"):
        pxd.latent_factor_panel(FORMULA, panel(), **ids, n_factors=13).fit("ife")
    with pytest.raises(pxd.InsufficientDataError, match="at least 16 rows"):
        pxd.latent_factor_panel(FORMULA, panel(), **ids, csa_lags=3).fit()
    with pytest.raises(pxd.InsufficientDataError, match="csa_lags=20"):
        pxd.latent_factor_panel(FORMULA, panel(), **ids, csa_lags=20).fit()


def test_slope_homogeneity_equals_the_papers_formulas(panel, ids):
    data = panel(30, 24)
    rows, nuisance = with_averages(data)
    for model, columns in ((pxd.panel_regression, ["one"]), (pxd.latent_factor_panel, nuisance)):
        parts, periods = units(rows, columns), 24 - len(columns)
        pooled = lstsq(*map(np.concatenate, zip(*parts, strict=True)))
        scaled = [
            (x / s, y / s)
            for x, y in parts
            for s in [np.sqrt(((y - x @ pooled) ** 2).sum() / periods)]
        ]
        weighted = lstsq(*map(np.concatenate, zip(*scaled, strict=True)))
        swamy = sum(((x @ (lstsq(x, y) - weighted)) ** 2).sum() for x, y in scaled)
        delta = np.sqrt(30) * (swamy / 30 - 2) / np.sqrt([4 * (periods - 2) / (periods + 2), 4])
        result = model(FORMULA, data, **ids).slope_homogeneity()
        papers = result.statistics.loc[["Delta_adj", "Delta"]]
        assert_allclose(papers["statistic"], delta)
        assert_allclose(papers["pvalue"], stats.norm.sf(delta))
        assert_allclose(tuple(model(FORMULA, data, **ids).fit().slope_homogeneity()), tuple(result))
