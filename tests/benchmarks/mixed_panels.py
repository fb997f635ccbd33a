"""`classify` beside statsmodels' adfuller, and the Whittle estimators beside pyelw."""

import warnings

import numpy as np

import panelxd as pxd
from panelxd.exceptions import quiet
from panelxd.memory.estimates import estimate
from panelxd.memory.table import ESTIMATORS
from panelxd.simulate.unit_roots import fractional_panel, mixed_panel

from .measure import Row, Table, growth, peak_bytes, timed, versus

TITLE = "Mixed panels and long memory"

DRAWS = 1999


def classify(y, reps=DRAWS):
    return pxd.classify(y, max_lags=4, reps=reps, rng=1).units["statistic"]


def long_memory(y):
    with quiet():
        return pxd.long_memory(y, reps=199, rng=1).statistic


def adfuller_statistics(y):
    from statsmodels.tsa.stattools import adfuller

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return [adfuller(unit, 4, "c", "BIC")[0] for unit in y.T]


def classification():
    y, wide = (mixed_panel(n, 200, 0.5, rng=1).values for n in (50, 500))
    peer = timed(lambda: adfuller_statistics(y), repeats=10)
    peer = peer._replace(seconds=peer.seconds * (DRAWS + 1))
    few, many = (peak_bytes(lambda reps=reps: classify(y, reps)) for reps in (DRAWS, 10 * DRAWS))
    return Table(
        "classify",
        "The bootstrap FDR method at N = 50, T = 200, with 1,999 draws and BIC over 0 to 4 lags. "
        "``adfuller`` is timed on the panel's 50 units and scaled to the 100,000 regressions. Ten "
        "times the size is N = 500.",
        [
            *versus("adfuller", timed(lambda: classify(y), repeats=5), peer, at_least=200),
            Row("Peak memory", few / 1e6, "MB"),
            Row("Peak memory with ten times the draws", many / 1e6, "MB"),
            *growth(classify, y, wide, repeats=1),
        ],
    )


def whittle(estimator, title, peer_name, at_least=None, **options):
    import pyelw

    y, sample = fractional_panel(10_000, 200, 0.5, rng=1).values, slice(None, None, 100)
    model = getattr(pyelw, peer_name)(**options)
    peer = timed(lambda: [model.fit(unit, m=31).d_hat_ for unit in y.T[sample]])
    ours = timed(lambda: estimate(y, ESTIMATORS[estimator], "c", 31)[0])
    return Table(
        title,
        f"10,000 series of T = 200, with m = 31. pyelw's ``{peer_name}`` is timed on 100 of them "
        "and scaled.",
        versus(
            "pyelw",
            ours._replace(value=ours.value[sample]),
            peer._replace(seconds=100 * peer.seconds),
            at_least,
            tolerance=1e-6,
        ),
    )


def tables():
    yield classification()
    yield whittle("elw", "Exact local Whittle", "ELW", at_least=30, mean_est="init")
    yield whittle("felw", "Two-step exact local Whittle", "TwoStepELW")
    y = fractional_panel(300, 100, rng=1).values
    small = np.ascontiguousarray(y[:, :30])
    yield Table(
        "long_memory",
        "``felw`` at N = 30, T = 100, with 199 draws. Ten times the size is N = 300.",
        [
            Row("panelxd", timed(lambda: long_memory(small)).seconds, "s"),
            *growth(long_memory, small, y, repeats=1),
        ],
    )
