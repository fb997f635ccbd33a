"""Bias and coverage with a lagged response, before and after the bootstrap correction."""

from dataclasses import replace

import numpy as np

import panelxd as pxd
from panelxd.numerics.null_panels import recolour

from .page import Table, mean, rate
from .worlds import IDS, WORLDS

TITLE = "Dynamic models"

FORMULA, SLOPE, START = "y ~ lag(y) + x", 0.5, 20
N_GROUPS = 5


def dynamic_panel(rng, world, root=0.6, spread=0.0, shared=None):
    """Draw ``y = root lag(y) + x / 2 + effects + shocks``, with slopes uniform within `spread`.

    The units may have in common "factors", or the effects of their "groups" in each period.
    """
    longer, n = replace(world, n_periods=world.n_periods + START), world.n_units
    effects, x = rng.normal(size=n), longer.errors(rng)
    pushes = longer.shocks(rng)[-len(x) :] * longer.scales(rng) + effects
    if shared == "factors":
        factors = longer.factors(rng)
        x, pushes = (grid + factors @ longer.loadings(rng) for grid in (x, pushes))
    elif shared == "groups":
        common = rng.normal(size=(len(x), N_GROUPS))[:, np.arange(n) % N_GROUPS]
        x, pushes = x + common, pushes + common
    x = x + effects
    roots, slopes = np.array([[root], [SLOPE]]) + rng.uniform(-spread, spread, (2, n))
    y = recolour(slopes * x + pushes, roots[None])
    data = world.frame(rng, y=y[START:], x=x[START:])
    return data.assign(group=data["unit"] % N_GROUPS)


def _outcome(fit, term, true):
    low, high = fit.conf_int().loc[term]
    return 100 * (fit.params[term] - true), low <= true <= high


def _outcomes(model, method, root, **options):
    plain = model.fit(method, **options)
    corrected = model.fit(method, **options, bias_correction="bootstrap")
    try:
        long_run = _outcome(corrected.long_run("delta"), "x", SLOPE / (1 - root))
    except pxd.FormulaError:
        long_run = np.nan, False
    return [
        _outcome(plain, "lag(y)", root),
        _outcome(corrected, "lag(y)", root),
        _outcome(corrected, "x", SLOPE),
        long_run,
    ]


def regression(rng, n_periods, root=0.6, method="ls", absorb=None):
    world = replace(WORLDS["moderation"], n_units=100, n_periods=n_periods)
    data = dynamic_panel(rng, world, root, 0.2 * (method == "mg"), absorb and "groups")
    model = pxd.panel_regression(FORMULA, data, **IDS, effects="entity", absorb=absorb)
    return _outcomes(model, method, root, cov_type="cluster" if method == "ls" else None)


def factor_model(rng, world, method="ccemg"):
    world = WORLDS[world]
    data = dynamic_panel(rng, world, 0.6, 0.2 * (method == "ccemg"), "factors")
    lags = 0 if method == "ife" else int(np.cbrt(world.n_periods))
    return _outcomes(pxd.latent_factor_panel(FORMULA, data, **IDS, csa_lags=lags), method, 0.6)


def _cells(label, draws):
    yield mean(f"{label}: bias of lag(y), plain", draws[:, 0, 0], digits=1)
    yield mean(f"{label}: bias of lag(y), corrected", draws[:, 1, 0], digits=1)
    for j, name in enumerate(("lag(y), plain", "lag(y), corrected", "x", "the long run")):
        yield rate(f"{label}: coverage of {name}", draws[:, j, 1])


def tables(run):
    yield Table(
        "Fixed effects in a short panel",
        """Bias times 100, and coverage in % of 95% intervals, in ``y = 0.6 lag(y) + 0.5 x + effects
        + shocks`` with N = 100 and errors clustered by unit. x is persistent and correlated with
        the effects. Shocks differ in scale between units, and halve after a third of the periods,
        counting 20 before the sample. The rows for x and the long run, ``0.5 / (1 - 0.6)``, are
        those of the corrected fit.""",
        list(_cells("T = 6", run.replicate(regression, 150, n_periods=6))),
    )
    cells = []
    for label, design in {
        "root of 0.85, T = 12": {"n_periods": 12, "root": 0.85},
        "absorbed, T = 12": {"n_periods": 12, "absorb": "group:period"},
        "mg, T = 20": {"n_periods": 20, "method": "mg"},
    }.items():
        cells += _cells(label, run.replicate(regression, 100, **design))
    yield Table(
        "Other regressions",
        """The same. *Absorbed* adds effects for five groups in each period. For the mean group both
        slopes are uniform within 0.2 of their means.""",
        cells,
    )
    cells = []
    for method, world, reps in (
        ("ccemg", "cycles", 100),
        ("ccemg", "patchy", 100),
        ("ccemg", "small", 100),
        ("ccep", "small", 100),
        ("ife", "small", 60),
    ):
        draws = run.replicate(factor_model, reps, world=world, method=method)
        cells += _cells(f"{method}, {world}", draws)
    yield Table(
        "Factor models",
        """x and y also load on common factors, in the worlds of :doc:`slopes`. Slopes differ for
        ``ccemg`` alone, and CCE has ``csa_lags=floor(T ** (1/3))``.""",
        cells,
    )
