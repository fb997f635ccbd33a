"""Panels with the troubles of real ones and a known truth. Arrays are periods by units."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from panelxd.numerics.null_panels import recolour

IDS = {"entity": "unit", "time": "period"}
_WARM_UP = 40


@dataclass(frozen=True)
class World:
    description: str
    n_units: int
    n_periods: int
    #: The range of the modulus of each unit's autoregressive roots.
    memory: tuple = (0.0, 0.0)
    #: If not zero, the roots are a complex pair, and errors swing with about this period.
    cycle: float = 0.0
    #: "normal", "skewed" (a centred gamma) or "heavy" (one shock in ten is three times as large).
    tails: str = "normal"
    #: The ratio of the largest error scale to the smallest.
    inequality: float = 1.0
    #: The size of the shocks in the first third of the sample, and in two crises of three periods.
    early: float = 1.0
    crisis: float = 1.0
    n_factors: int = 2
    #: The share of units that miss up to 45% of the sample at one end, and of cells lost at random.
    ragged: float = 0.0
    holes: float = 0.0

    def noise(self, rng, width):
        shape = self.n_periods + _WARM_UP, width
        if self.tails == "skewed":
            return (rng.gamma(2.0, size=shape) - 2) / np.sqrt(2)
        if self.tails == "heavy":
            return rng.normal(size=shape) * np.where(rng.random(shape) < 0.1, 3, 1) / np.sqrt(1.8)
        return rng.normal(size=shape)

    def shocks(self, rng, neighbours=0.0, loadings=0.0):
        """Draw the units' shocks, warm-up included. They are independent in sign by default."""
        own = self.noise(rng, self.n_units + 1)
        shocks = own[:, 1:] + neighbours * own[:, :-1] + loadings * self.noise(rng, 1)
        size = np.ones(len(shocks))
        size[: _WARM_UP + self.n_periods // 3] = self.early
        for start in rng.integers(_WARM_UP, len(shocks) - 3, 2):
            size[start : start + 3] *= self.crisis
        return shocks * (size / np.sqrt(np.mean(size[_WARM_UP:] ** 2)))[:, None]

    def scales(self, rng):
        return self.inequality ** rng.uniform(-0.5, 0.5, self.n_units)

    def errors(self, rng, **dependence):
        """Draw stationary errors, with a variance of one before the units' scales."""
        root = rng.uniform(*self.memory, self.n_units)
        a, b = root, np.zeros(self.n_units)
        if self.cycle:
            a, b = 2 * root * np.cos(2 * np.pi / self.cycle), -(root**2)
        variance = (1 - b) / ((1 + b) * ((1 - b) ** 2 - a**2))
        errors = recolour(self.shocks(rng, **dependence), np.array([a, b]))[_WARM_UP:]
        return errors * self.scales(rng) / np.sqrt(variance)

    def factors(self, rng):
        root = 0.3 + 0.6 * self.memory[1]
        shocks = self.noise(rng, self.n_factors) * np.sqrt(1 - root**2)
        return recolour(shocks, np.array([root]))[_WARM_UP:]

    def loadings(self, rng):
        """Draw loadings that are uniform, each factor's around a mean of its own."""
        centres = rng.permutation(np.linspace(1.1, 0.2, self.n_factors))
        return centres[:, None] + rng.uniform(-1.4, 1.4, (self.n_factors, self.n_units))

    def changes(self, rng):
        """Draw the changes of series that share the factors, with some momentum."""
        shocks = self.shocks(rng) + self.noise(rng, self.n_factors) @ self.loadings(rng)
        momentum = rng.uniform(-0.1, 0.45, (1, self.n_units))
        return recolour(shocks, momentum)[_WARM_UP:] * self.scales(rng)

    def frame(self, rng, **grids):
        """Return a long frame of the cells that are observed."""
        periods = np.arange(self.n_periods)[:, None]
        lost = rng.uniform(0, 0.45, self.n_units) * (rng.random(self.n_units) < self.ragged)
        from_start = np.where(rng.random(self.n_units) < 0.6, periods, periods[::-1])
        seen = (from_start >= lost * self.n_periods) & (rng.random(from_start.shape) >= self.holes)
        period, unit = np.nonzero(seen)
        columns = {name: grid[seen] for name, grid in grids.items()}
        return pd.DataFrame({"unit": unit, "period": period, **columns})

    def regression(self, rng, slope_spread=0.0, same_loadings=False, **dependence):
        """Draw ``y = x + factors + errors``, where x loads on the factors too."""
        factors = self.factors(rng)
        x = factors @ self.loadings(rng) + self.errors(rng) + rng.normal(size=self.n_units)
        common = factors @ (np.ones((self.n_factors, 1)) if same_loadings else self.loadings(rng))
        slopes = rng.normal(1, slope_spread, self.n_units)
        y = slopes * x + common + self.errors(rng, **dependence) + rng.normal(size=self.n_units)
        return self.frame(rng, y=y, x=x)

    def persistent(self, rng, root=1.0):
        """Draw series with one autoregressive root."""
        return recolour(self.changes(rng), np.array([root]))

    def levels(self, rng, root=1.0):
        """Draw ``y = x + u`` for a random walk x, whose shocks move u too; u has this `root`."""
        step = self.changes(rng)
        u, x = recolour(self.changes(rng) + 0.4 * step, np.array([root])), step.cumsum(axis=0)
        return self.frame(rng, y=x + u + rng.normal(size=self.n_units), x=x)


WORLDS = {
    "classical": World("normal shocks without memory", 60, 50),
    "cycles": World("business cycles and skewed shocks", 50, 60, (0.6, 0.85), 10, "skewed", 4),
    "moderation": World(
        "persistent errors whose shocks halve after a third of the sample",
        *(70, 50, (0.4, 0.9)),
        inequality=5,
        early=2,
    ),
    "patchy": World(
        "persistent, heavy-tailed errors, crises, late entry, early exit and holes",
        *(90, 55, (0.4, 0.9)),
        tails="heavy",
        inequality=5,
        crisis=2,
        ragged=0.5,
        holes=0.03,
    ),
    "small": World(
        "few units with one factor, skewed shocks and crises",
        *(20, 35, (0.3, 0.8)),
        tails="skewed",
        inequality=3,
        crisis=2,
        n_factors=1,
    ),
}
