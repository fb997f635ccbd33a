"""Panels with a known long run, and with known risk premia."""

import numpy as np
import pandas as pd

from panelxd.numerics.null_panels import recolour
from tests.validation.worlds import World

PLAIN = World("normal shocks without memory", 50, 50)
_WARM_UP = 40


def adjusting(rng, world=PLAIN, root=1.0, spread=0.0, alike=False, factors=False):
    """Draw units that adjust towards ``y = x`` on average, where x has this autoregressive root."""
    n = world.n_units
    speed = np.full(n, 0.35) if alike else rng.uniform(0.2, 0.5, n)
    impact = np.full(n, 0.6) if alike else rng.uniform(0.3, 0.9, n)
    x, push = world.shocks(rng), world.shocks(rng) * rng.uniform(0.7, 1.4, n)
    if factors:
        common = world.noise(rng, 1)
        x += common * rng.normal(0.7, 0.5, n)
        push += common * rng.normal(0.7, 0.5, n)
    x = recolour(x, np.array([root]))
    push[1:] += speed * rng.normal(1, spread, n) * x[:-1] + impact * np.diff(x, axis=0)
    y, scales = recolour(push, 1 - speed[None]) + rng.normal(size=n), world.scales(rng)
    return world.frame(rng, y=(y * scales)[_WARM_UP:], x=(x * scales)[_WARM_UP:])


#: Each estimator's own assumptions.
DESIGNS = {
    "pmg": {},
    "mg": {"spread": 0.2},
    "dfe": {"alike": True},
    "cs-ardl": {"spread": 0.2, "factors": True},
    "cs-dl": {"spread": 0.2, "factors": True},
    "fmols": {"spread": 0.2},
    "dols": {"spread": 0.2},
}


#: Panels of returns, whose errors have no memory.
MARKETS = {
    "portfolios": World("25 portfolios with normal shocks", 25, 240),
    "turbulent": World("heavy tails and crises", 25, 240, tails="heavy", inequality=3, crisis=3),
    "listings": World(
        "the same, with late entry, early exit and holes",
        *(40, 240),
        tails="heavy",
        inequality=3,
        crisis=3,
        ragged=0.5,
        holes=0.03,
    ),
    "stocks": World(
        "more assets than periods, ragged, with skewed shocks",
        *(200, 120),
        tails="skewed",
        inequality=4,
        crisis=2,
        ragged=0.5,
    ),
}
PREMIUM = 0.2


def priced(rng, world, alphas=0.0, noise=1.0):
    """Draw wide returns and their factors. The errors share a factor that earns no premium."""
    calm = world.noise(rng, world.n_factors)[-world.n_periods :]
    factors = PREMIUM + (world.factors(rng) if world.memory[1] else calm)
    errors = world.errors(rng, loadings=rng.normal(0, 0.5, world.n_units))
    returns = factors @ world.loadings(rng) + noise * errors
    returns += rng.normal(0, alphas, world.n_units)
    wide = world.frame(rng, r=returns).pivot(index="period", columns="unit", values="r")
    return wide, pd.DataFrame(factors).add_prefix("f")
