"""Random ragged panels. Hypothesis picks the shape and a seed, and NumPy fills in the values."""

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

seeds = st.integers(0, 2**32 - 1)


def examples(count):
    """Settings under which every run tries the same examples."""
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        phases=[Phase.generate],  # a seed does not shrink
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@st.composite
def patterns(draw, units=(2, 7), periods=(4, 25), holes=(0.1, 0.3, 0.0)):
    """Which cells of a (T, N) panel are present, and a generator for their values."""
    rng = np.random.default_rng(draw(seeds))
    n_units, n_periods = draw(st.integers(*units)), draw(st.integers(*periods))
    share = draw(st.sampled_from(holes))
    present = rng.random((n_periods, n_units)) >= share
    present &= np.arange(n_periods)[:, None] >= rng.integers(1 + share * n_periods, size=n_units)
    if share and draw(st.booleans()):
        present[rng.integers(n_periods)] = False
    return present, rng


def long_frame(present, rng):
    """A sorted panel with a common factor and a row for each cell that is present."""
    units, periods = np.nonzero(present.T)
    factor = rng.normal(size=(len(present), 1)) * rng.uniform(0, 1, (3, 1, present.shape[1]))
    x, z, e = (rng.normal(size=factor.shape) + factor)[:, periods, units]
    return pd.DataFrame({"firm": units, "year": 1981 + periods, "y": x - z + e, "x": x, "z": z})
