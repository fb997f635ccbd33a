"""Long memory: the experiments of Zhao (2013), chapter 4, and some harder panels."""

import numpy as np

import panelxd as pxd
from panelxd.memory.estimates import MemoryEstimates
from panelxd.memory.table import ESTIMATORS
from panelxd.panel.reader import read_series
from panelxd.simulate.unit_roots import fractional_panel

from .mixed_panels import cautioned, outcome
from .page import Table, mean

TITLE = "Long memory"

SETTINGS = "N = 30, T = 100, m = 19, 99 bootstrap draws, tests at 5%."
SOURCE = "Zhao (2013), Tables C.1 and C.2"
WIDE = "With many more units than periods the test is conservative."
UNDERSIZED = (
    "The thesis draws from moving blocks alone, and finds this test undersized. Here the values "
    "of the draws come from a wild bootstrap, and only their ranks from the blocks."
)
SHARED_BLOCKS = (
    "The same blocks serve every unit, which makes the draws of independent units a little "
    "dependent and widens the null distribution. Using 99 draws costs about half a point more."
)


def fisher(rng, theta, estimator, covariance="independent", n=30, t=100, draws=99, **options):
    y = fractional_panel(n, t, theta, 0.7, covariance, rng).values
    return pxd.long_memory(y, estimator, reps=draws, rng=rng, **options).pvalue <= 0.05


def fisher_with_dynamics(rng, moving_average):
    noise = rng.standard_normal((101, 30))
    y = (noise[1:] + moving_average * noise[:-1]).cumsum(axis=0)
    result = pxd.long_memory(y, reps=19, rng=rng)
    return result.pvalue <= 0.05, cautioned(result)


def fisher_unbalanced(rng):
    y = fractional_panel(30, 100, 1.0, covariance="constant", rng=rng).values
    y[np.arange(100)[:, None] < rng.choice([0, 40], 30)] = np.nan
    return pxd.long_memory(y, reps=19, rng=rng).pvalue <= 0.05


def coverage(rng, d):
    y = fractional_panel(100, 100, 0.0, d, rng=rng).values
    fit = MemoryEstimates.fit(read_series(y), ESTIMATORS["felw"], "c")
    return fit.d.mean(), np.mean(np.abs(fit.d - d) < 1.96 * fit.bse)


def classification(rng, d):
    y, unit_root = fractional_panel(30, 100, 0.5, d, "constant", rng)
    return outcome(pxd.classify(y, test="felw", reps=99, rng=rng), unit_root)


def size_and_power(run, label, reps, published, targets=(None, None), **settings):
    for theta, name, count, figure, target in zip(
        (1.0, 0.7), ("size", "power"), reps, published, targets, strict=True
    ):
        rejected = run.replicate(fisher, count, theta=theta, **settings)
        why = UNDERSIZED if figure <= 0.02 else SHARED_BLOCKS if figure > 0.9 else ""
        yield mean(f"{label}: {name}", rejected, figure, 1000, target=target, why=why)


def tables(run):
    text = f"Rejection rates. Under the alternative, 30% of the units have d = 0.7. {SETTINGS}"
    lw = {"estimator": "lw"}
    cells = [
        *size_and_power(run, "independent", (400, 400), (0.01, 0.96), **lw),
        *size_and_power(run, "correlated", (400, 400), (0.02, 0.48), covariance="constant", **lw),
    ]
    text += " Correlated units have shocks with a correlation of 0.5."
    yield Table("Fisher test, local Whittle", text, cells, SOURCE)

    felw, targets = {"estimator": "felw"}, ((None, 0.08), (0.9, None))
    cells = [
        *size_and_power(run, "felw", (300, 500), (0.05, 0.98), targets, **felw),
        *size_and_power(
            run, "felw, correlated", (150, 80), (0.08, 0.48), covariance="constant", **felw
        ),
        *size_and_power(run, "felw, detrended", (100, 150), (0.00, 0.97), trend="ct", **felw),
        *size_and_power(run, "elw", (150, 150), (0.01, 0.96), estimator="elw"),
    ]
    yield Table("Fisher test, exact local Whittle", text, cells, SOURCE)

    cells = []
    for d, share, rate in ((0.3, 0.48, 0.04), (0.7, 0.84, 0.03)):
        drawn = run.replicate(classification, 60, d=d)
        cells += [
            mean(f"d = {d}: share", drawn[:, 0], share, 100),
            mean(f"d = {d}: false discovery rate", drawn[:, 2], rate, 100),
        ]
    yield Table(
        "Classification into I(1) and I(d)",
        f'``classify(test="felw")`` with half the units I(1), and correlated shocks. {SETTINGS}',
        cells,
        "Zhao (2013), Table C.11",
    )
    yield harder_panels(run)
    yield intervals(run)


def harder_panels(run):
    wide = run.replicate(fisher, 200, theta=1.0, estimator="felw", n=200, t=40, draws=19)
    cells = [
        mean("N = 200, T = 40: size", wide, why=WIDE),
        mean("correlated, half start 40 periods late: size", run.replicate(fisher_unbalanced, 200)),
    ]
    for coefficient in (0.3, -0.3):
        drawn = run.replicate(fisher_with_dynamics, 50, moving_average=coefficient)
        cells += [
            mean(f"MA(1) shocks, {coefficient}: size", drawn[:, 0]),
            mean(f"MA(1) shocks, {coefficient}: caution given", drawn[:, 1]),
        ]
    return Table(
        "Size in harder panels",
        "``felw`` with every unit I(1) and 19 draws; otherwise as above. Short-run dynamics break "
        "the assumption of the test, and those that make it reject too often bring a caution.",
        cells,
    )


def intervals(run):
    cells = []
    for d in (0.0, 0.3, 0.6, 1.0, 1.4):
        drawn = run.replicate(coverage, 40, d=d)
        cells += [
            mean(f"d = {d:g}: mean estimate", drawn[:, 0]),
            mean(f"d = {d:g}: coverage", drawn[:, 1]),
        ]
    return Table(
        "Estimates of d",
        "``felw`` at T = 100, with 100 units a draw. The interval is ``d`` plus or minus 1.96 "
        "``bse``.",
        cells,
    )
