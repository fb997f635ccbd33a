"""Size and power of the default test of equal slopes, beside Pesaran and Yamagata's."""

from dataclasses import replace

import numpy as np

import panelxd as pxd

from .dynamic_models import FORMULA, dynamic_panel
from .page import Table, rate
from .worlds import IDS, WORLDS

TITLE = "Slope homogeneity"

SIZE = (None, 10)


def _rejections(model):
    pvalues = model.slope_homogeneity().statistics["pvalue"]
    return pvalues["Split_scores"] <= 0.05, pvalues["Delta_adj"] <= 0.05


def static(rng, world, spread=0.0, twoway=False, **shape):
    data = replace(WORLDS[world], **shape).regression(rng, spread, same_loadings=twoway)
    if twoway:
        return _rejections(pxd.panel_regression("y ~ x", data, **IDS, effects="twoway"))
    return _rejections(pxd.latent_factor_panel("y ~ x", data, **IDS))


def dynamic(rng, world, spread=0.0):
    data = dynamic_panel(rng, WORLDS[world], spread=spread, shared="factors")
    lags = int(np.cbrt(WORLDS[world].n_periods))
    return _rejections(pxd.latent_factor_panel(FORMULA, data, **IDS, csa_lags=lags))


def _both(label, rejected, target=SIZE):
    yield rate(f"{label}: default", rejected[:, 0], target=target)
    yield rate(f"{label}: paper", rejected[:, 1])


def tables(run):
    worlds = "; ".join(
        f"*{name}*, {w.description} (N = {w.n_units}, T = {w.n_periods})"
        for name, w in WORLDS.items()
    )
    yield Table(
        "Size in a factor model",
        f"""Rejections in % at a nominal 5% by ``Split_scores`` and by the paper's ``Delta_adj``
        after CCE, when every slope is one. x and y load on the same factors. The worlds:
        {worlds}.""",
        [c for name in WORLDS for c in _both(name, run.replicate(static, 200, world=name))],
    )
    yield Table(
        "Power of the default",
        "The same, but the slopes have a standard deviation of 0.2.",
        [rate(name, run.replicate(static, 100, world=name, spread=0.2)[:, 0]) for name in WORLDS],
    )
    cells = []
    for label, draw, design in (
        ("two-way effects, moderation", static, {"twoway": True}),
        ("N = 300, T = 12, moderation", static, {"n_units": 300, "n_periods": 12}),
        ("N = 8, moderation", static, {"n_units": 8}),
        ("lagged response, moderation", dynamic, {}),
        ("lagged response, small", dynamic, {"world": "small"}),
    ):
        cells += _both(label, run.replicate(draw, 200, **{"world": "moderation"} | design))
    power = run.replicate(dynamic, 100, world="moderation", spread=0.3)[:, 0]
    yield Table(
        "Other models and shapes",
        """Size, but for the last row. With two-way effects all units have the same loadings in y.
        With a lagged response the design is that of :doc:`dynamic_models`; for power, both slopes
        are uniform within 0.3 of their means.""",
        [*cells, rate("lagged response, moderation: power of the default", power)],
    )
