"""Long memory: the experiments of Zhao (2013), chapter 4, and some harder panels."""

import numpy as np
from scipy.signal import lfilter

import panelxd as pxd
from panelxd.memory.api import fisher_statistic
from panelxd.memory.estimates import MemoryEstimates
from panelxd.memory.scores import MemoryScores
from panelxd.memory.table import ESTIMATORS
from panelxd.numerics.fractional import fractional_difference
from panelxd.numerics.resampling import Bootstrap
from panelxd.panel.reader import read_series
from panelxd.simulate.unit_roots import fractional_panel

from .mixed_panels import EVERY_WORLD, WORLDS_TEXT, cautioned, changes_in, observed_in, outcome
from .page import Table, mean

TITLE = "Long memory"

SETTINGS = "N = 30, T = 100, m = 19, 39 bootstrap draws, tests at 5%."
SOURCE = "Zhao (2013), Tables C.1 and C.2"
SLOW_FADE = (
    "The autocorrelations are negative and fade slowly, as those of d = 0.8 do. Where d < 1 fits "
    "the panel better by chance, the draws lack them."
)


def score_pvalue(y, seed, draws=19):
    """Return the p-value of ``long_memory(y)``, without the slow estimates that it prints too."""
    scores = MemoryScores.fit(MemoryEstimates.fit(read_series(y), ESTIMATORS["lw"], "c"))
    drawn = scores.draws(Bootstrap("period", 1, draws, seed), False, None, False)[0]
    return (1 + np.sum(fisher_statistic(drawn) >= fisher_statistic(scores.statistics))) / (
        draws + 1
    )


def panel_in(world, d, rng):
    changes = changes_in(world, rng)
    orders = np.where(np.arange(changes.shape[1]) % 2, d, 1.0)
    return observed_in(world, fractional_difference(changes, -orders), rng)


def score_in_world(rng, world, d=1.0):
    return score_pvalue(panel_in(world, d, rng), int(rng.integers(2**32))) <= 0.05


def score_with_dynamics(rng, ar, ma, skewed):
    noise = rng.gamma(0.5, size=(60, 60)) - 0.5 if skewed else rng.standard_normal((60, 60))
    y = lfilter([1, *ma], [1, *np.negative(ar)], noise, axis=0).cumsum(axis=0)
    return score_pvalue(y, int(rng.integers(2**32))) <= 0.05


def fisher_in_world(rng, world):
    result = pxd.long_memory(panel_in(world, 1.0, rng), "lw", reps=19, rng=rng)
    return result.pvalue <= 0.05, result.pvalue <= 0.05 and not cautioned(result)


def score(rng, theta, covariance):
    y = fractional_panel(30, 100, theta, 0.7, covariance, rng).values
    return score_pvalue(y, int(rng.integers(2**32)), 39) <= 0.05


def fisher(rng, theta, estimator, covariance="independent", **options):
    y = fractional_panel(30, 100, theta, 0.7, covariance, rng).values
    return pxd.long_memory(y, estimator, reps=39, rng=rng, **options).pvalue <= 0.05


def coverage(rng, d, estimator):
    y = fractional_panel(100, 100, 0.0, d, rng=rng).values
    fit = MemoryEstimates.fit(read_series(y), ESTIMATORS[estimator], "c")
    return fit.d.mean(), np.mean(np.abs(fit.d - d) < 1.96 * fit.bse)


def classification(rng, d, test):
    y, unit_root = fractional_panel(30, 100, 0.5, d, "constant", rng)
    return outcome(pxd.classify(y, test=test, reps=99, rng=rng), unit_root)


def size_and_power(run, label, reps, published, **settings):
    for theta, name, count, figure in zip(
        (1.0, 0.7), ("size", "power"), reps, published, strict=True
    ):
        rejected = run.replicate(fisher, count, theta=theta, **settings)
        yield mean(f"{label}: {name}", rejected, figure, 1000)


def tables(run):
    text = (
        f"Rejection rates. Under the alternative, 30% of the units have d = 0.7. {SETTINGS} "
        "Correlated units have shocks with a correlation of 0.5."
    )
    cells = [
        mean(f"{label}: {name}", run.replicate(score, reps, theta=theta, covariance=covariance))
        for label, covariance in (("independent", "independent"), ("correlated", "constant"))
        for name, theta, reps in (("size", 1.0, 200), ("power", 0.7, 100))
    ]
    yield Table("The default test in the thesis's designs", text, cells)
    yield realistic_worlds(run)
    yield other_dynamics(run)

    cells = []
    for label, reps, published, settings in (
        ("lw", (200, 100), (0.01, 0.96), {}),
        ("lw, correlated", (200, 100), (0.02, 0.48), {"covariance": "constant"}),
        ("felw", (100, 40), (0.05, 0.98), {}),
        ("felw, detrended", (60, 40), (0.00, 0.97), {"trend": "ct"}),
        ("elw", (60, 40), (0.01, 0.96), {}),
        ("whittle", (100, 40), (None, None), {}),
    ):
        estimator = label.partition(",")[0]
        cells += size_and_power(run, label, reps, published, estimator=estimator, **settings)
    yield Table("The Fisher test of a named estimator", text, cells, SOURCE)
    yield classifications(run)
    yield intervals(run)


def realistic_worlds(run):
    cells = []
    for world in EVERY_WORLD:
        size = run.replicate(score_in_world, 200, world=world)
        named = run.replicate(fisher_in_world, 50, world=world)
        cells += [
            mean(f"{world}: size", size, target=(None, 0.08)),
            mean(f"{world}: power", run.replicate(score_in_world, 50, world=world, d=0.5)),
            mean(f"{world}: Fisher's size", named[:, 0]),
            mean(f"{world}: Fisher rejects with no caution", named[:, 1]),
        ]
    return Table(
        "The default test in realistic panels",
        f"Rejection rates at 5%, with 19 draws. {WORLDS_TEXT} Under the alternative half the units "
        'have d = 0.5. The Fisher test is that of ``estimator="lw"``.',
        cells,
    )


def other_dynamics(run):
    cells = []
    for label, ar, ma, skewed, why in (
        ("shocks with a skewness of 2.8", (), (), True, ""),
        ("MA(-0.5)", (), (-0.5,), False, ""),
        ("MA(-0.7)", (), (-0.7,), False, ""),
        ("AR(0.5)", (0.5,), (), False, ""),
        ("AR(0.3, -0.2)", (0.3, -0.2), (), False, ""),
        ("MA(0.2, -0.2)", (), (0.2, -0.2), False, ""),
        ("MA(0, -0.1)", (), (0.0, -0.1), False, ""),
        ("AR(0.3) with MA(-0.5)", (0.3,), (-0.5,), False, SLOW_FADE),
        ("AR(0.5) with MA(-0.65)", (0.5,), (-0.65,), False, SLOW_FADE),
    ):
        rejected = run.replicate(score_with_dynamics, 150, ar=ar, ma=ma, skewed=skewed)
        cells.append(mean(f"{label}: size", rejected, why=why))
    return Table(
        "The default test under other dynamics",
        "Rejection rates at 5%, with 19 draws, for 60 independent I(1) units over 60 periods whose "
        "changes all have these coefficients.",
        cells,
    )


def classifications(run):
    cells = []
    for d, share, rate in ((0.3, 0.48, 0.04), (0.7, 0.84, 0.03)):
        for test, published in (("felw", (share, rate)), ("score", (None, None))):
            drawn = run.replicate(classification, 40, d=d, test=test)
            cells += [
                mean(f"{test}, d = {d}: share", drawn[:, 0], published[0], 100),
                mean(f"{test}, d = {d}: false discovery rate", drawn[:, 2], published[1], 100),
            ]
    return Table(
        "Classification into I(1) and I(d)",
        "``classify(y, test=...)`` with half the units I(1) and correlated shocks, at N = 30, "
        "T = 100, with 99 draws.",
        cells,
        "Zhao (2013), Table C.11",
    )


def intervals(run):
    cells = []
    for estimator in ("felw", "whittle"):
        for d in (0.0, 0.3, 0.6, 1.0, 1.4):
            drawn = run.replicate(coverage, 20, d=d, estimator=estimator)
            cells += [
                mean(f"{estimator}, d = {d:g}: mean estimate", drawn[:, 0]),
                mean(f"{estimator}, d = {d:g}: coverage", drawn[:, 1]),
            ]
    return Table(
        "Estimates of d",
        "Fractional noise with T = 100, and 100 units a draw. The interval is ``d`` plus or minus "
        "1.96 ``bse``.",
        cells,
    )
