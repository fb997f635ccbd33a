"""Ragged panels: size beside that of the whole panel, and power beside the balanced block's."""

import numpy as np

import panelxd as pxd

from .page import Table, mean, rate

TITLE = "Ragged panels"

# Test: rows, N, and the root under the alternative.
TESTS = {
    "llc": (("LLC",), 20, 0.8),
    "hadri": (("Hadri",), 20, 0.4),
    "moon_perron": (("t_b", "t_a"), 30, 0.98),
    "panic": (("P_e", "P_b", "PMSB", "ADF_F"), 30, 0.97),
    "breitung_das": (("t_rob", "t_gls"), 10, 0.92),
    "pairwise": (("share",), 10, 0.82),
}
N_PERIODS = 50
POWER_REPS = dict.fromkeys(TESTS, 150) | {"llc": 400, "hadri": 400, "breitung_das": 1000}
# Replicates: the design, N and T, the effects, and a false slope.
REGRESSIONS = {
    "entity": (pxd.simulate.skoulakis_2006_large_n, (200, 10), "time", 0.85),
    "time": (pxd.simulate.skoulakis_2006_large_t, (10, 240), "entity", 0.85),
}


def staggered(y, rng):
    """Make half of the units miss 10% to 50% of the periods: by turns the first and the last."""
    y, n_periods = y.copy(), len(y)
    for unit in range(y.shape[1] // 2):
        lost = rng.integers(n_periods // 10, n_periods // 2 + 1)
        y[slice(-lost, None) if unit % 2 else slice(lost), unit] = np.nan
    return y


def panel(rng, test, trend, root=1.0):
    """Draw a panel that meets the test's assumptions, with intercepts, and drifts if it allows."""
    shape = N_PERIODS, TESTS[test][1]
    y = rng.standard_normal(shape)
    if test not in ("llc", "hadri"):
        y += rng.standard_normal((N_PERIODS, 1)) * rng.uniform(-1, 3, shape[1])
    if test != "hadri":
        for t in range(1, N_PERIODS):
            y[t] += root * y[t - 1]
    elif root < 1:
        y += 0.2 * root * rng.standard_normal(shape).cumsum(axis=0)
    drifts = np.arange(N_PERIODS)[:, None] * rng.standard_normal(shape[1]) * (trend == "ct")
    return y + drifts + 10 * rng.standard_normal(shape[1])


def pvalues(y, test, **options):
    found = pxd.unit_root(y, test, **options).statistics["pvalue"]
    return found.reindex(TESTS[test][0]).to_numpy()


def layout(y, rng, test):
    """LLC and Hadri simulate a null for each layout, so they meet only three."""
    return staggered(y, np.random.default_rng(rng.integers(3)) if test in ("llc", "hadri") else rng)


def under_null(rng, test, **options):
    trend = ("c", "ct")[rng.integers(2)]
    y = panel(rng, test, trend)
    return [pvalues(x, test, trend=trend, **options) for x in (y, layout(y, rng, test))]


def under_alternative(rng, test):
    y = layout(panel(rng, test, "c", TESTS[test][2]), rng, test)
    return [pvalues(x, test) for x in (pxd.balance(y), y)]


def gain(label, rejected, target):
    """Make a cell of the second column's rate less the first's, over the same draws."""
    return mean(label, 100 * (rejected[:, 1] - 1.0 * rejected[:, 0]), digits=1, target=target)


def sizes(run, title, text, reps):
    cells = []
    for test, count in reps.items():
        rejected = run.replicate(under_null, count, test=test) <= 0.05
        for j, row in enumerate(TESTS[test][0]):
            cells.append(rate(f"{row}, ragged", rejected[:, 1, j]))
            cells.append(gain(f"{row}, ragged less balanced", rejected[:, :, j], (-2, 2)))
    return Table(title, text, cells)


def powers(run):
    cells = []
    for test, (rows, _, root) in TESTS.items():
        rejected = run.replicate(under_alternative, POWER_REPS[test], test=test) <= 0.05
        for j, row in enumerate(rows[:3]):
            label = row if test == "hadri" else f"{row}, root {root:g}"
            cells.append(rate(f"{label}, ragged", rejected[:, 1, j]))
            cells.append(gain(f"{label}, ragged less block", rejected[:, :, j], (0, None)))
    return Table(
        "Power beside the largest balanced block",
        "Rejections in % on the same layouts, with a constant, and the gain over the block that "
        "``balance`` cuts from each panel. Every unit has the root shown. For Hadri's test, each "
        "has a random walk added, whose steps are 0.08 of its noise.",
        cells,
    )


def slope_tests(rng, by):
    """Return the p-values of the true and of a false slope, by sample and by estimator."""
    draw, shape, effects, false = REGRESSIONS[by]
    whole = draw(*shape, rng=rng).data
    ragged = whole[~np.isnan(staggered(np.zeros(shape[::-1]), rng)).T.ravel()]
    found = []
    for data in (whole, ragged, pxd.balance(ragged)):
        model = pxd.panel_regression("y ~ x", data, effects=effects)
        fits = [model.fit(method, by=by) for method in ("gls", "gfm")]
        found.append([[fit.t_test(f"x = {b}").pvalue.item() for b in (1, false)] for fit in fits])
    return found


def regressions(run):
    cells = []
    for by in REGRESSIONS:
        rejected = run.replicate(slope_tests, 1000, by=by) <= 0.05
        for j, method in enumerate(("gls", "gfm")):
            label, size, power = (
                f"{method} by {by}",
                rejected[:, :2, j, 0],
                rejected[:, :0:-1, j, 1],
            )
            cells += [
                rate(f"{label}, size, ragged", size[:, 1]),
                gain(f"{label}, size, ragged less balanced", size, (-2, 2)),
                rate(f"{label}, power, ragged", power[:, 1]),
                gain(f"{label}, power, ragged less block", power, (0, None)),
            ]
    return Table(
        "GLS and generalised Fama-MacBeth",
        "Rejections in % of the t-test with default weights and covariances, on the same layouts. "
        "By entity, the design is Skoulakis's LN4 with N = 200, T = 10 and time effects; by time, "
        "his LT1 with N = 10, T = 240 and entity effects. The slope is 1, and power is that of the "
        "test that it is 0.85.",
        cells,
    )


def tables(run):
    yield sizes(
        run,
        "Size of the tests for independent units",
        "Rejections in % at the 5% level with default settings, N = 20 and T = 50. A quarter of "
        "the units enter late and a quarter leave early, each missing 10% to 50% of the periods. "
        'Half of the draws have drifts and ``trend="ct"``. Each panel is also tested whole, and '
        "the difference is in points.",
        {"llc": 2000, "hadri": 2000},
    )
    yield sizes(
        run,
        "Size of the tests for dependent units",
        "The same, for random walks that share a factor with loadings from U[-1, 3]. N = 30 for "
        "Moon-Perron and PANIC, which count the factors themselves, and 10 for the others.",
        {"moon_perron": 800, "panic": 1000, "breitung_das": 800, "pairwise": 800},
    )
    yield powers(run)
    yield regressions(run)
