"""Panel cointegration: the size and power of the bootstrap, beside the papers' p-values."""

import numpy as np

import panelxd as pxd

from .page import Cell, Table, rate
from .unit_root_bootstrap import TRAITS
from .worlds import IDS, WORLDS, World

TITLE = "Panel cointegration"

DRAWS = 19
AT_MOST = (None, 10)
SHOWN = ("CIPS_fit", "Gt", "Pa", "panel_v", "group_adf", "adf")
SMALL = World("", 20, 40, tails="skewed", inequality=3, n_factors=1)
FEW_DRAWS = (
    f"Each test has {DRAWS} bootstrap draws, which leaves its size as it is and understates its "
    "power."
)
DESIGNS = {
    "three regressors": {"formula": "y ~ x + z + w"},
    "drifts": {"drift": 1.0},
    "drifts, with trend='ct'": {"drift": 1.0, "trend": "ct"},
    "a dummy for a break": {"formula": "y ~ x + late"},
    "lags by BIC": {"lags": "bic"},
}


def varied(rng, design):
    options = {"formula": "y ~ x"} | DESIGNS[design]
    data = SMALL.levels(rng).eval("late = period > 24")
    for name in "zw":
        data[name] = SMALL.persistent(rng).ravel()
    for name in "yx":
        slopes = rng.uniform(0, 2 * options.get("drift", 0), SMALL.n_units)
        data[name] += slopes[data["unit"]] * data["period"]
    options.pop("drift", None)
    return [
        pxd.cointegration(data, test, **IDS, **options, reps=DRAWS, rng=rng).pvalue
        for test in ("cips", "westerlund")
    ]


def specifications(run):
    cells = []
    for design in DESIGNS:
        rejected = run.replicate(varied, 200, design=design) <= 0.05
        cells += [
            rate(f"{row}, {design}", column, target=AT_MOST)
            for row, column in zip(SHOWN, rejected.T, strict=False)
        ]
    return Table(
        "Size with other specifications",
        "Rejections in % at the 5% level without cointegration, N = 20, T = 40, with one factor, "
        "skewed shocks and unequal scales. Drifts are uniform between 0 and 2 a period. "
        + FEW_DRAWS,
        cells,
    )


def every_row(rng, world, root):
    data = WORLDS[world].levels(rng, root)
    table = pxd.cointegration(data, "all", formula="y ~ x", **IDS, reps=DRAWS, rng=rng).to_frame()
    table = table.loc[[*SHOWN, *table.index.difference(SHOWN)]]
    return table.reindex(columns=["pvalue", "pvalue_paper"]).to_numpy().T


def in_world(run, name):
    null = run.replicate(every_row, 200, world=name, root=1.0)
    other = run.replicate(every_row, 50, world=name, root=0.7)
    cells = []
    for j, row in enumerate(SHOWN):
        cells.append(rate(f"{row}, size", null[:, 0, j] <= 0.05, target=AT_MOST))
        if not np.isnan(null[:, 1, j]).any():
            cells.append(rate(f"{row}, size with the paper's p-value", null[:, 1, j] <= 0.05))
        cells.append(rate(f"{row}, power", other[:, 0, j] <= 0.05))
    sizes = 100 * (null[:, 0] <= 0.05).mean(axis=0)
    cells.append(Cell("Largest size of all 17 rows", sizes.max(), reps=len(null)))
    world = WORLDS[name]
    return Table(
        f"Size and power: {name}",
        f"Rejections in % at the 5% level, N = {world.n_units}, T = {world.n_periods}, with "
        f"{TRAITS[name]}. The regressor is an endogenous random walk, and all shocks share "
        f"{world.n_factors} factor(s). For power, the gap from the relation has a root of 0.7. "
        + FEW_DRAWS,
        cells,
    )


def tables(run):
    for name in reversed(TRAITS):
        yield in_world(run, name)
    yield specifications(run)
