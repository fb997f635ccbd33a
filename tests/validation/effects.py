"""Random effects, instruments and absorbed effects: the size of tests and coverage of intervals."""

from dataclasses import replace

import numpy as np

import panelxd as pxd
from panelxd.notes import cautions_in

from .page import Table, mean, rate
from .worlds import IDS, WORLDS, World

TITLE = "Random effects, instruments and absorbed effects"

SHORT = {
    "balanced": World("independent normal errors", 100, 8),
    "ragged": World("late entry, early exit and holes", 100, 8, ragged=0.7, holes=0.15),
}
EVERY = SHORT | WORLDS
GROUPS = 5
SIZE, COVERAGE = (3, 8), (90, None)

CLASSICAL = ("F test for effects", "LM test for effects", "F test, with no caution", "Hausman")
EFFECTS = [
    *CLASSICAL,
    "Mundlak",
    "Wooldridge",
    *(f"{fit} covers, {kind}" for fit in ("re", "absorb") for kind in ("plain", "clustered")),
]
INSTRUMENTS = {
    "nonrobust": ["Sargan", "Wu-Hausman, plain", "first-stage F, plain", "2sls covers, plain"],
    "cluster": [
        "Hansen",
        "Wu-Hausman, clustered",
        "first-stage F, clustered",
        "2sls covers, clustered",
    ],
}
FITS = ("re", "2sls", "absorb")


def _panel(rng, world, wrong=0.0):
    """Draw a response for each test, whose null holds unless `wrong` is positive."""
    world = EVERY[world]
    level, effect = rng.normal(size=(2, world.n_units))
    # A unit has one scale in all its variables, which is what makes unequal variances matter.
    scales, equal = world.scales(rng), replace(world, inequality=1.0)
    e, v, own, z1, z2, z3, idle = (equal.errors(rng) * scales for _ in range(7))
    white = replace(equal, memory=(wrong, wrong), cycle=0.0).errors(rng) * scales
    x = own + level + world.factors(rng) @ world.loadings(rng) / 2
    w = (z1 + z2 + z3) / 2 + v + effect
    group = np.arange(world.n_units) % GROUPS + np.zeros(e.shape, int)
    shocks = rng.normal(size=(world.n_periods, GROUPS))[:, group[0]]
    return world.frame(
        rng,
        **{"x": x, "w": w, "z1": z1, "z2": z2, "z3": z3, "idle": idle, "group": group},
        pooled=x + e + wrong * effect,
        random=x + e + effect + 2 * wrong * level,
        white=x + white + level,
        endogenous=x + w + e + v / 2 + level + wrong * z3,
        exogenous=x + w + e + level + wrong * v,
        grouped=x + e + level + 2 * shocks,
        xg=x + shocks,
    )


def _model(formula, data, effects="entity", **options):
    return pxd.panel_regression(formula, data, **IDS, effects=effects, **options)


def _covers(fit, name):
    low, high = fit.conf_int().loc[name]
    return low < 1 < high


def effects_draw(rng, **design):
    data = _panel(rng, **design)
    model = _model("random ~ x", data)
    random = model.fit("re")
    needed = _model("pooled ~ x", data).effects_test()
    pvalues = [
        *needed.statistics["pvalue"][["F", "LM"]],
        1.0 if cautions_in(needed.notes) else needed.pvalue,
        pxd.hausman(model.fit(), random).pvalue,
        model.mundlak_test().pvalue,
        _model("white ~ x", data).serial_correlation_test().pvalue,
    ]
    absorbed = _model("I(grouped - x + xg) ~ xg", data, absorb="group:period")
    return [
        *(np.array(pvalues) < 0.05),
        _covers(random, "x"),
        _covers(model.fit("re", cov_type="cluster"), "x"),
        *(_covers(absorbed.fit(cov_type=kind), "xg") for kind in ("nonrobust", "cluster")),
    ]


def instruments_draw(rng, kinds, **design):
    data, found = _panel(rng, **design), []
    models = [
        _model("endogenous ~ x + [w ~ z1 + z2 + z3]", data),
        _model("exogenous ~ x + [w ~ z1 + z2 + z3]", data),
        _model("exogenous ~ x + [idle ~ z1 + z2 + z3]", data),
    ]
    for kind in kinds:
        fit, exogenous, irrelevant = (model.fit(cov_type=kind) for model in models)
        found += [
            fit.overidentification_test().pvalue < 0.05,
            exogenous.endogeneity_test().pvalue < 0.05,
            irrelevant.first_stage["pvalue"].iloc[0] < 0.05,
            _covers(fit, "w"),
        ]
    return found


def residuals_draw(rng, world):
    """Test for dependence and for a unit root, where only the absorbed shocks are shared."""
    world = WORLDS[world]
    group = np.arange(world.n_units) % GROUPS + np.zeros((world.n_periods, 1), int)
    shocks = 2 * rng.normal(size=(world.n_periods, GROUPS))[:, group[0]]
    e, v, z = (world.errors(rng) for _ in range(3))
    z_walk, v_walk, walk = (world.persistent(rng) for _ in range(3))
    level = rng.normal(size=world.n_units)
    data = world.frame(
        rng,
        **{"group": group, "z": z, "w": z + v, "zl": z_walk, "wl": z_walk + v_walk},
        random=z + e + level,
        endogenous=z + v + e + v / 2 + level,
        grouped=z + e + level + shocks,
        drifting=z_walk + walk + level,
        detached=z_walk + v_walk + walk + v_walk / 2,
        apart=z_walk + walk + shocks.cumsum(axis=0),
    )
    stationary, integrated = (
        [
            _model(f"{names[0]} ~ {z}", data).fit("re"),
            _model(f"{names[1]} ~ [{w} ~ {z}]", data).fit(),
            _model(f"{names[2]} ~ {z}", data, absorb="group:period").fit(),
        ]
        for names, w, z in (
            (("random", "endogenous", "grouped"), "w", "z"),
            (("drifting", "detached", "apart"), "wl", "zl"),
        )
    )
    return [
        *(fit.cd_test().pvalue < 0.05 for fit in stationary),
        *(fit.exponent().estimate for fit in stationary),
        *(fit.unit_root(reps=99).pvalue <= 0.05 for fit in integrated),
    ]


def _cells(world, names, draws, targets=True):
    for name, column in zip(names, draws.T, strict=True):
        target = COVERAGE if "covers" in name else SIZE
        yield rate(f"{world}: {name}", column, target=target if targets else None)


def _effects(run, world, reps, targets=True, **design):
    return _cells(world, EFFECTS, run.replicate(effects_draw, reps, world=world, **design), targets)


def _instruments(run, world, reps, kinds=tuple(INSTRUMENTS), targets=True, **design):
    draws = run.replicate(instruments_draw, reps, world=world, kinds=kinds, **design)
    return _cells(world, [name for kind in kinds for name in INSTRUMENTS[kind]], draws, targets)


def _without(cells, *words):
    return [cell for cell in cells if not any(word in cell.label for word in words)]


def _residuals(run, world):
    draws = run.replicate(residuals_draw, 100, world=world).T.reshape(3, len(FITS), -1)
    for fit, (dependence, exponent, root) in zip(FITS, draws.swapaxes(0, 1), strict=True):
        yield rate(f"{world}: cd_test after {fit}", dependence)
        yield mean(f"{world}: mean exponent after {fit}", exponent)
        yield rate(f"{world}: unit_root after {fit}", root)


def tables(run):
    yield Table(
        "Effects",
        """Rejections of a true null at 5%, and coverage of 95% intervals, in %. N = 100 and T = 8,
        with independent normal errors. In the ragged panel 70% of the units enter late or leave
        early, and 15% of the other cells are missing. The absorbed effects are those of five groups
        in each period, beside the units' own.""",
        _without((c for world in SHORT for c in _effects(run, world, 800)), "caution"),
    )
    yield Table(
        "Instruments",
        """The same panels with fixed effects, one endogenous regressor and three strong
        instruments. For the first-stage F the instruments are irrelevant.""",
        [cell for world in SHORT for cell in _instruments(run, world, 600)],
    )
    false = {"world": "ragged", "reps": 100, "targets": False, "wrong": 0.25}
    yield Table(
        "Power",
        """Rejections in % in the ragged panel, when the errors have a standard deviation of one and
        the null is false: effects with a standard deviation of 0.25; effects that hold half of the
        regressor's level; an autocorrelation of 0.25; errors that hold a quarter of an instrument,
        or of the first stage's error.""",
        _without(
            [*_effects(run, **false), *_instruments(run, **false)], "caution", "covers", "first"
        ),
    )
    realistic = [name for name in WORLDS if name != "classical"]
    worlds = "; ".join(
        f"*{name}* has {(w := WORLDS[name]).description} (N = {w.n_units}, T = {w.n_periods})"
        for name in realistic
    )
    effects = [cell for world in realistic for cell in _effects(run, world, 300, targets=False)]
    instruments = [c for w in realistic for c in _instruments(run, w, 300, ("cluster",), False)]
    classical = [c for c in effects if c.label.endswith((*CLASSICAL, "plain"))]
    yield Table(
        "Realistic worlds",
        f"""Size and coverage in % of what allows for any correlation within a unit. Of the worlds,
        {worlds}. Units are independent, and each has one scale in its regressors and its errors.
        For Wooldridge's test the errors have no memory.""",
        [*(cell for cell in effects if cell not in classical), *instruments],
    )
    yield Table(
        "What assumes independent errors",
        """The same worlds, where that assumption is false. Persistent errors look like effects to
        the F and LM tests, whose result then carries a caution, and plain standard errors are too
        small.""",
        classical,
    )
    yield Table(
        "Diagnostics of the residuals",
        """Rejections of a true null at 5%, in %, by the default tests. For ``cd_test`` and
        ``exponent``, whose true value is 0.5, units share only the shocks that are absorbed. For
        ``unit_root``, with 99 bootstrap draws, the regressor and the error are random walks with
        common factors.""",
        [cell for world in ("cycles", "patchy") for cell in _residuals(run, world)],
    )
