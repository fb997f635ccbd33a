import numpy as np
import pytest

from panelxd.exceptions import quiet


@pytest.fixture
def silent():
    with quiet():
        yield


@pytest.fixture
def walks(rng):
    """Draw random walks, with a common one if `factor`."""

    def draw(n_periods, n_units, factor=True):
        common = rng.standard_normal((n_periods, 1)) * rng.uniform(-1, 3, n_units)
        return np.cumsum(rng.standard_normal((n_periods, n_units)) + factor * common, axis=0)

    return draw
