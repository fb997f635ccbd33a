"""Panel unit root tests: published critical values, sizes, and the tables of Zhao (2013)."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

import panelxd as pxd
from panelxd.simulate.unit_roots import mixed_panel
from panelxd.unitroot.methods.cips import cips_rows
from panelxd.unitroot.methods.common_trends import mq_null
from panelxd.unitroot.methods.fisher import fisher_rows
from panelxd.unitroot.methods.ips import ips_row
from panelxd.unitroot.units import unit_tests

from .page import Cell, Table, rate

TITLE = "The papers' unit root tests"

NEAR_FIVE = (3.5, 6.5)
# Trend, N, rows of the regression, and the 5% point.
PESARAN = (
    ("n", 20, 30, -1.61),
    ("c", 10, 15, -2.37),
    ("c", 30, 100, -2.16),
    ("c", 200, 200, -2.07),
    ("ct", 15, 20, -2.78),
    ("ct", 100, 50, -2.56),
)
BAI_NG = {"c": (-13.7, -23.5, -32.3, -40.4), "ct": (-21.3, -31.4, -40.2, -48.4)}
# N, T, trend, lags, and the pattern of missing cells.
SHAPES = (
    (5, 15, "c", None, "balanced"),
    (5, 15, "ct", 1, "balanced"),
    (12, 23, "c", "aic", "balanced"),
    (27, 39, "ct", "bic", "balanced"),
    (7, 67, "n", "maic", "balanced"),
    (150, 19, "c", None, "balanced"),
    (6, 600, "c", None, "balanced"),
    (24, 47, "c", 1, "ragged"),
)
ROWS = ("CIPS", "t_b", "t_a", "t_rob", "t_gls", "P_e", "ADF_F")
# Table, design, theta, replications, and the rejections in % in the order of ROWS.
ZHAO = (
    ("B.1", "1a", 1.0, 500, (7, 4, 3, 6, 8, 8, 8)),
    ("B.1", "1a", 0.5, 250, (100, 35, 32, 28, 58, 100, 7)),
    ("B.4", "1d", 1.0, 150, (20, 6, 3, 8, 22, 8)),
)
WINDOW = (
    "A stationary unit adds minus half the estimated long-run variance of its changes to the "
    "numerator. The true value is zero, so in a mixed panel the power comes from the kernel and "
    "falls as it widens, while the size stays. With normal p-values and the bandwidth fixed at 5 "
    "in place of Andrews' choice, t_b and t_a reject 30% and 39% here, and t_b 4% under the null "
    "(1,000 draws). The thesis does not print its bandwidths."
)
FILTER = (
    "We filter the level by the autoregression of the changes. Regressing the lagged level on the "
    "lagged changes, as an ADF regression does, takes more of the stationary units' signal away: "
    "with normal p-values and lags by AIC, t_rob and t_gls then reject 31% and 63% here (1,000 "
    "draws). The thesis does not say which it does."
)
REASONS = {
    **{("1a", 0.5, name): WINDOW for name in ("t_b", "t_a")},
    **{("1a", 0.5, name): FILTER for name in ("t_rob", "t_gls")},
    ("1d", 1.0, "t_gls"): "The thesis refers t_gls to the normal distribution, which rejects too "
    "often unless T far exceeds N squared. Ours comes from sign changes.",
}


def walks(rng, n_units, n_periods, factor):
    common = rng.standard_normal((n_periods, 1)) * rng.uniform(-1, 3, n_units)
    return np.cumsum(rng.standard_normal((n_periods, n_units)) + factor * common, axis=0)


def pvalues(y, test, kind="finite-sample", **options):
    return pxd.unit_root(y, test, pvalues=kind, **options).statistics["pvalue"]


def critical_values():
    cells = []
    for trend, n_units, rows, published in PESARAN:
        y = walks(np.random.default_rng(0), n_units, rows + 1, True)
        ours = pxd.unit_root(y, trend=trend, lags=0, pvalues="finite-sample").critical_values["5%"]
        label = f"CIPS, {trend}, N = {n_units}, T = {rows}"
        cells.append(Cell(label, ours, 0.005, published, 0.005, digits=2))
    for trend, points in BAI_NG.items():
        for m, published in enumerate(points, 1):
            ours = float(mq_null("MQ_f", 400, m, trend, 0).quantile(ndtri(0.05)))
            cells.append(Cell(f"MQ, {trend}, {m} trend(s)", ours, 0.35, published, 0.35))
    return Table(
        "Critical values",
        "The 5% points without lags. T counts the rows of the regression, and MQ has T = 400. The "
        "standard errors are approximate.",
        cells,
        source="Pesaran (2007), Table II, as plm holds it; Bai and Ng (2004), Table I",
    )


def own_nulls(rng, n_units, n_periods, trend, lags, pattern):
    own, shared = (walks(rng, n_units, n_periods, factor) for factor in (False, True))
    if pattern == "ragged":
        layout = np.random.default_rng(0)
        late = np.arange(n_periods)[:, None] < layout.integers(-10, 20, n_units)
        absent = late | (layout.random(own.shape) < 0.03)
        own[absent] = shared[absent] = np.nan
    # These are the steps of `unit_root`, less the reading and the frames, which take longer.
    plain, augmented = unit_tests(own, trend, lags), unit_tests(shared, trend, lags, None, True)
    rows = cips_rows(augmented)["CIPS"], ips_row(plain), fisher_rows(plain.scores)["P"]
    return [row.pvalue for row in rows]


def sizes(run):
    cells = []
    for n_units, n_periods, trend, lags, pattern in SHAPES:
        settings = {"n_units": n_units, "n_periods": n_periods, "trend": trend, "lags": lags}
        p = run.replicate(own_nulls, 2000, pattern=pattern, **settings)
        shape = f"N = {n_units}, T = {n_periods}, {trend}, lags {lags or 'by default'}"
        shape += ", ragged" * (pattern == "ragged")
        cells += [
            rate(f"{name}, {shape}", column < 0.05, target=NEAR_FIVE)
            for name, column in zip(("CIPS", "IPS", "Fisher P"), p.T, strict=True)
        ]
    return Table(
        "Size of CIPS, IPS and Fisher",
        "Rejections in % at the 5% level, for Gaussian random walks. Those of CIPS share a factor "
        "with loadings from U[-1, 3]. In the ragged panel, units start up to 19 periods late and "
        "3% of the cells are missing.",
        cells,
    )


def thesis(rng, design, theta):
    y = mixed_panel(30, 100, theta, design, rng).values
    found = pd.concat(pvalues(y, test) for test in ("cips", "moon_perron", "breitung_das", "panic"))
    return found.reindex(ROWS).to_numpy()


def zhao(run, table, design, theta, reps, published):
    p, cells = run.replicate(thesis, reps, design=design, theta=theta), []
    for name, column, theirs in zip(ROWS, p.T, published, strict=False):
        target = None
        if design == "1a" and name in ("CIPS", "t_b", "t_rob", "P_e"):
            target = (None, 10) if theta == 1 else (theirs - 15, None)
        why = REASONS.get((design, theta, name), "")
        cells.append(rate(name, column < 0.05, theirs, 1000, target=target, why=why))
    return Table(
        f"Design {design}, with {theta:.0%} of the units I(1)",
        "Rejections in % with finite-sample p-values, N = 30, T = 100. Factors and own parts "
        "have moving-average shocks. Design 1a has one factor, and 1d two stronger ones.",
        cells,
        source=f"Zhao (2013), Table {table}",
    )


def pooled(rng, test, rows, n_units, n_periods, trend):
    y = walks(rng, n_units, n_periods, test != "llc")
    y = rng.standard_normal(y.shape) if test == "hadri" else y
    kinds = ("finite-sample", "asymptotic")
    return [pvalues(y, test, kind, trend=trend)[list(rows)] for kind in kinds]


def pooled_sizes(run):
    cells = []
    for test, rows, n_units, n_periods, trend in (
        ("moon_perron", ("t_b",), 100, 30, "c"),
        ("moon_perron", ("t_b",), 30, 30, "ct"),
        ("breitung_das", ("t_rob", "t_gls"), 20, 40, "c"),
        ("panic", ("P_e", "P_b", "PMSB", "MQ_c"), 100, 30, "c"),
        ("llc", ("LLC",), 25, 25, "ct"),
        ("hadri", ("Hadri",), 50, 20, "c"),
    ):
        shape = {"n_units": n_units, "n_periods": n_periods, "trend": trend}
        rejected = run.replicate(pooled, 300, test=test, rows=rows, **shape) < 0.05
        for j, row in enumerate(rows):
            label = f"{row}, N = {n_units}, T = {n_periods}, {trend}"
            cells.append(rate(label, rejected[:, 0, j], target=(None, 10)))
            if row != "MQ_c":
                cells.append(rate(f"{label}, asymptotic", rejected[:, 1, j]))
    return Table(
        "Size of the pooled tests in short panels",
        "Rejections in % under each test's own null, with the default p-values and with "
        '``pvalues="asymptotic"``. Moon-Perron, Breitung-Das and PANIC face one factor.',
        cells,
    )


def tables(run):
    yield critical_values()
    yield sizes(run)
    for row in ZHAO:
        yield zhao(run, *row)
    yield pooled_sizes(run)
