"""Each statistic against plm, statsmodels or a textbook loop."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.tsa.stattools import adfuller

import panelxd as pxd
from panelxd.numerics.adf import adf

pytestmark = [
    pytest.mark.usefixtures("silent"),
    pytest.mark.filterwarnings("ignore:adfuller currently returns"),
]
PLM = pd.read_csv(Path(__file__).with_name("plm.csv"))


@pytest.mark.parametrize("case", list(PLM.itertuples()), ids=lambda c: "-".join(map(str, c[1:6])))
def test_plm(case):
    data = pxd.datasets.load_pwt(balanced=case.panel == "balanced")
    options = {"trend": case.trend, "lags": case.lags, "pvalues": "asymptotic"}
    result = pxd.unit_root(
        data, case.test, variable="lprice", entity="country", time="year", **options
    )
    # plm reads IPS's moments from a table whose errors, of up to 0.02, grow with sqrt(N).
    atol = 0.02 * np.sqrt(len(result.units)) if case.test == "ips" else 1e-7
    assert_allclose(result.statistics.loc[case.row, "statistic"], case.value, 1e-7, atol)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("lags", [0, 3, "aic", "bic"])
def test_units_equal_adfuller(pwt, trend, lags):
    wide = pwt.pivot(index="year", columns="country", values="lgdp").iloc[:, :20]
    units = pxd.unit_root(wide, "fisher", trend=trend, lags=lags, max_lags=4, pvalues="asymptotic")
    search = isinstance(lags, str)
    expected = [
        adfuller(wide[name], 4 if search else lags, trend, lags if search else None)[:4]
        for name in wide
    ]
    found = units.units[["statistic", "pvalue", "lags", "nobs"]].to_numpy()
    expected = np.array(expected)
    assert_allclose(found[:, [0, 2, 3]], expected[:, [0, 2, 3]], atol=1e-8, rtol=0)
    uncut = expected[:, 1] < 1
    assert_allclose(found[uncut, 1], expected[uncut, 1], atol=1e-8)


def ols(y, trend, lags, common=None, first_lag=None):
    """Fit one (C)ADF regression on the rows that have `first_lag` lags."""
    y = pd.Series(y)
    columns = [y.shift(), *(y.diff().shift(j) for j in range(1, lags + 1))]
    if common is not None:
        common = pd.Series(common)
        columns += [common.shift(), *(common.diff().shift(j) for j in range(lags + 1))]
    columns += [pd.Series(y.index**power) for power in range(["n", "c", "ct"].index(trend))]
    whole = y.diff().rolling((lags if first_lag is None else first_lag) + 1).sum().notna()
    x = pd.concat(columns, axis=1).to_numpy(float)
    return sm.OLS(y.diff().to_numpy()[whole], x[whole]).fit()


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("test", ["ips", "cips"])
def test_lags_never_jump_a_gap(walks, rng, test, trend):
    y = walks(60, 6)
    y[rng.random(y.shape) < 0.04] = y[:9, 2] = y[-7:, 3] = np.nan
    change = pd.DataFrame(y).diff()
    mean = change.mean(axis=1).fillna(0)
    if trend == "ct":
        periods, units = np.nonzero(change.notna().to_numpy())
        dummies = np.c_[np.eye(60)[periods], np.eye(6)[units]]
        mean = np.linalg.lstsq(dummies, change.to_numpy()[periods, units], rcond=1e-10)[0][:60]
    common = mean.cumsum() if test == "cips" else None
    fits = [ols(column, trend, 2, common) for column in y.T]
    units = pxd.unit_root(y, test, trend=trend, lags=2).units
    assert_allclose(units["statistic"], [fit.tvalues[0] for fit in fits], atol=1e-8)
    assert units["nobs"].tolist() == [fit.nobs for fit in fits]
    lives = [np.log(0.5) / np.log1p(f.params[0]) if f.params[0] < 0 else np.inf for f in fits]
    assert_allclose(units["half_life"], lives)


@pytest.mark.parametrize("augmented", [False, True])
@pytest.mark.parametrize("criterion", ["aic", "bic", "maic"])
def test_criteria_on_a_ragged_panel(rng, criterion, augmented):
    noise = rng.standard_normal((71, 9))
    y = (noise[1:] - 0.6 * noise[:-1]).cumsum(axis=0)
    common, y = y[:, 0] if augmented else None, y[:, 1:]
    y[rng.random(y.shape) < 0.02] = np.nan

    def value(column, lags):
        fit = ols(column, "c", lags, common, 3)
        if criterion != "maic":
            return getattr(fit, criterion)
        level_ss = 1 / ols(column, "c", 0, common, 3).normalized_cov_params[0, 0]
        return fit.aic + 2 * fit.params[0] ** 2 * level_ss * fit.nobs / fit.ssr

    best = [np.argmin([value(column, lags) for lags in range(4)]) for column in y.T]
    found = adf(y, "c", criterion, 3, common)
    assert found.lags.tolist() == best and len(set(best)) > 1
    expected = [ols(c, "c", lags, common).tvalues[0] for c, lags in zip(y.T, best, strict=True)]
    assert_allclose(found.statistic, expected, atol=1e-8)


def test_cp_and_cz_combine_the_unit_pvalues(walks):
    result = pxd.unit_root(walks(40, 12))
    p = result.units["pvalue"]
    expected = -2 * np.log(p).sum(), stats.norm.ppf(p).sum() / np.sqrt(12)
    assert_allclose(result.statistics.loc[["CP", "CZ"], "statistic"], expected)


def variances(shocks):
    """Return the means of the variance, the quadratic-spectral long-run one, and its square."""
    n, long_run = len(shocks), []
    for u in shocks.T:
        rho = u[1:] @ u[:-1] / (u[:-1] @ u[:-1])
        z = 1.2 * np.pi * np.arange(1, n) / (1.3221 * (4 * n * rho**2 / (1 - rho) ** 4) ** 0.2)
        weights = 3 * (np.sin(z) / z - np.cos(z)) / z**2
        long_run.append((u @ u + 2 * weights @ [u[j:] @ u[:-j] for j in range(1, n)]) / n)
    return np.mean(shocks**2), np.mean(long_run), np.mean(np.square(long_run))


def detrended(x, trend="ct"):
    return sm.tsa.detrend(x, order=int(trend == "ct"))


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_moon_perron(walks, trend):
    y, n, t = walks(51, 9), 9, 50
    now, before = (detrended(x) if trend == "ct" else x - y[0] for x in (y[1:], y[:-1]))
    shocks = now - np.trace(before.T @ now) / np.trace(before.T @ before) * before
    loadings = np.linalg.svd(shocks)[2][:2].T
    q = np.eye(n) - loadings @ loadings.T
    s2, w2, f4 = variances(shocks @ q)
    bias, a, b = ((w2 - s2) / 2, 2, 1) if trend == "c" else (-s2 / 2, 15 / 4, 4)
    squares = np.trace(before @ q @ before.T)
    rho = (np.trace(before @ q @ now.T) - n * t * bias) / squares
    k = np.sqrt(n) * t * (rho - 1)
    expected = k * np.sqrt(b * squares / (n * t**2) * w2 / f4), k / np.sqrt(a * f4 / w2**2)
    result = pxd.unit_root(y, "moon_perron", trend=trend, n_factors=2, pvalues="asymptotic")
    assert_allclose(result.statistics["statistic"], expected)
    assert_allclose(result.statistics["pvalue"], stats.norm.cdf(expected))


@pytest.mark.parametrize("n_units", [6, 60])
def test_breitung_das(walks, n_units):
    y = walks(50, n_units)
    y -= y[0]
    filtered = np.empty((48, n_units))
    for i, change in enumerate(np.diff(y.T)):
        a = np.linalg.lstsq(np.c_[change[1:-1], change[:-2]], change[2:], rcond=None)[0]
        filtered[:, i] = y[2:, i] - a[0] * y[1:-1, i] - a[1] * y[:-2, i]
    level, change = filtered[:-1] - filtered[0], np.diff(filtered, axis=0)
    resid = change - np.sum(level * change) / np.sum(level**2) * level
    omega = resid.T @ resid / len(resid)
    expected = [np.sum(level * change) / np.sqrt(sum(x @ omega @ x for x in level))]
    result = pxd.unit_root(y, "breitung_das", lags=2)
    if n_units == 6:
        weighted = level @ np.linalg.inv(omega)
        expected.append(np.sum(weighted * change) / np.sqrt(np.sum(weighted * level)))
    else:
        assert any("t_gls is left out" in note for note in result.notes)
    assert_allclose(result.statistics["statistic"], expected)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_panic(walks, trend):
    y, n, t = walks(61, 10), 10, 60
    result = pxd.unit_root(y, "panic", trend=trend, lags=1, n_factors=2)
    found = result.statistics["statistic"]
    change = np.diff(y, axis=0) - np.diff(y, axis=0).mean(axis=0) * (trend == "ct")
    left = np.linalg.svd(change)[0][:, :2]
    e = np.vstack([np.zeros(n), (change - left @ left.T @ change).cumsum(axis=0)])
    assert_allclose(result.idiosyncratic, e, atol=1e-9)
    assert_allclose((result.factors @ result.loadings.T + e)[1:], change.cumsum(0), atol=1e-9)
    assert_allclose(result.units["statistic"], [adfuller(x, 1, "n", None)[0] for x in e[1:].T])
    assert_allclose(found["P_e"], (-2 * np.log(result.units["pvalue"]).sum() - 20) / np.sqrt(40))
    factors = left.cumsum(axis=0)
    assert_allclose(found["ADF_F"], adfuller(factors[:, 0], 1, trend, None)[0])

    a, b = np.sum(e[1:] * e[:-1]), np.sum(e[:-1] ** 2)
    s2, w2, f4 = variances(e[1:] - a / b * e[:-1])
    d, k = b / (n * t**2), t * np.sqrt(n)
    if trend == "c":
        x = k * ((a - n * t * (w2 - s2) / 2) / b - 1)
        pooled = x / np.sqrt(2 * f4 / w2**2), x * np.sqrt(d * w2 / f4)
        pmsb = np.sqrt(n) * (d - w2 / 2) / np.sqrt(f4 / 3)
    else:
        x = k * (a / b + 3 * s2 / (t * w2) - 1)
        pooled = x / np.sqrt(7.2 * f4 * s2**2 / w2**4), x * np.sqrt(d * w2**3 / (1.2 * f4 * s2**2))
        pmsb = np.sqrt(n) * (d - w2 / 6) / np.sqrt(f4 / 45)
    assert_allclose(found[["P_a", "P_b", "PMSB"]], [*pooled, pmsb])

    def mq(x, correction=0):
        cross = x[1:].T @ x[:-1] - correction
        return len(x) * (linalg.eigh((cross + cross.T) / 2, x[:-1].T @ x[:-1])[0][0] - 1)

    x = detrended(factors, trend)
    u = x[1:] - x[:-1] @ np.linalg.lstsq(x[:-1], x[1:], rcond=None)[0]
    assert_allclose(found["MQ_c"], mq(x, sum((1 - j / 5) * u[j:].T @ u[:-j] for j in range(1, 5))))
    var = np.linalg.lstsq(np.diff(x[:-1], axis=0), np.diff(x[1:], axis=0), rcond=None)[0]
    assert_allclose(found["MQ_f"], mq(x[1:] - x[:-1] @ var))


@pytest.mark.parametrize("trends", [0, 1, 2])
def test_panic_counts_the_common_trends(rng, trends):
    factors = 3 * rng.standard_normal((300, 2))
    factors[:, :trends] = factors[:, :trends].cumsum(axis=0)
    y = factors @ rng.standard_normal((2, 40)) + rng.standard_normal((300, 40))
    result = pxd.unit_root(y, "panic")
    assert (result.n_factors, result.n_common_trends) == (2, trends)


def test_pairwise_share_needs_no_numeraire(walks, rng):
    y = walks(60, 7)
    y[:, 1:4] = y[:, :1] + rng.standard_normal((60, 3))
    pairs = zip(*np.triu_indices(7, 1), strict=True)
    share = np.mean([adfuller(y[:, i] - y[:, j], 1, "c", None)[1] < 0.05 for i, j in pairs])
    for panel in (y, y - y[:, [5]]):
        result = pxd.unit_root(panel, "pairwise", lags=1, pvalues="asymptotic")
        assert result.statistic == pytest.approx(share) and share > 0.25


def test_hadri_with_lags(rng):
    y = rng.standard_normal((50, 5))
    u = y - y.mean(axis=0)
    long_run = (u**2).sum(0) + sum(2 * (1 - j / 3) * (u[j:] * u[:-j]).sum(0) for j in (1, 2))
    expected = (u.cumsum(axis=0) ** 2).sum(axis=0) / (50**2 * long_run / 49)
    assert_allclose(pxd.unit_root(y, "hadri", lags=2).units["statistic"], expected)
