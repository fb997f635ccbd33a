"""Size and power of the test of Granger causality, with the bootstrap and as in its paper."""

from dataclasses import replace

import numpy as np
from scipy import special

import panelxd as pxd
from panelxd.numerics.null_panels import recolour

from .page import Table, rate
from .worlds import IDS, WORLDS

TITLE = "Granger causality"

SIZE = (None, 7.5)
DRAWS = 99


def _rejections(world, rng, y, x, lags=1):
    data = world.frame(rng, y=y, x=x)
    test = pxd.granger_causality(data, formula="y ~ x", **IDS, lags=lags, reps=DRAWS, rng=rng)
    return test.pvalue <= 0.05, 2 * special.ndtr(-abs(test.statistic)) <= 0.05


def changes(rng, world, effect=0.0):
    world = WORLDS[world]
    x, y = world.changes(rng), world.changes(rng)
    y[1:] += effect * x[:-1] * y.std(axis=0) / x.std(axis=0)
    return _rejections(world, rng, y, x)


def awkward(rng, n_units=30, n_periods=40, root=0.4, drift=0.0, feedback=0.0, lags=1):
    world = replace(WORLDS["small"], n_units=n_units, n_periods=n_periods)
    first, second = (world.shocks(rng, loadings=0.5) for _ in range(2))
    y = recolour(first + drift, np.array([root]))
    pushes = 0.6 * first + 0.8 * second + drift
    pushes[1:] += feedback * y[:-1]
    x = recolour(pushes, np.array([root]))
    return _rejections(world, rng, y[-n_periods:], x[-n_periods:], lags)


def _both(label, rejected, target=SIZE):
    yield rate(f"{label}: bootstrap", rejected[:, 0], target=target)
    yield rate(f"{label}: paper", rejected[:, 1])


def tables(run):
    cells = []
    for label, design in {
        "roots of 0.95": {"root": 0.95},
        "random walks": {"root": 1.0},
        "random walks with drift": {"root": 1.0, "drift": 0.3},
        "y predicts x": {"feedback": 0.5},
        "lags by AIC": {"lags": "aic"},
    }.items():
        reps = 1600 if label == "random walks" else 400
        cells += _both(label, run.replicate(awkward, reps, **design))
    yield Table(
        "Size with persistence and feedback",
        f"""Rejections in % at a nominal 5%, with {DRAWS} bootstrap draws. x does not predict y, but
        their shocks have a correlation of 0.6. The shocks are skewed, and have crises and a common
        factor. Unless stated, N = 30, T = 40, both roots are 0.4, and there is one lag.""",
        cells,
    )
    cells = []
    for n_periods, root in ((12, 0.4), (20, 0.9)):
        rejected = run.replicate(awkward, 300, n_units=200, n_periods=n_periods, root=root)
        cells += _both(f"T = {n_periods}, roots of {root}", rejected, None)
    yield Table("Size in wide, short panels", "The same design with N = 200.", cells)
    cells = []
    for name in WORLDS:
        cells += _both(name, run.replicate(changes, 300, world=name))
    worlds = "; ".join(
        f"*{name}*, {w.description} (N = {w.n_units}, T = {w.n_periods})"
        for name, w in WORLDS.items()
    )
    yield Table(
        "Size with common factors",
        f"""x and y are unrelated, but each has common factors and some momentum. The tails,
        variances and missing cells are those of these worlds: {worlds}.""",
        cells,
    )
    yield Table(
        "Power of the bootstrap",
        "The same worlds, but a standard deviation of x moves the next y by 0.2 of its own.",
        [rate(name, run.replicate(changes, 80, world=name, effect=0.2)[:, 0]) for name in WORLDS],
    )
