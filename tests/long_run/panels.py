"""Panels with a known long run, and with known risk premia."""

import numpy as np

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
