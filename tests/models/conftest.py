import numpy as np
import pandas as pd
import pytest


def simulated(n_units=30, n_periods=14, missing=0.0, seed=0):
    """A shuffled panel with effects, one factor, weights, and optionally missing rows."""
    rng = np.random.default_rng(seed)
    shape = n_periods, n_units
    factor, loading = rng.normal(size=(n_periods, 1)), rng.normal(1, 0.5, n_units)
    effect = rng.normal(size=n_units)
    x1 = rng.normal(size=shape) + factor * loading + effect
    x2 = 3 + rng.normal(size=shape) + factor * rng.normal(size=n_units)
    y = 1 + 0.5 * x1 - x2 + effect + factor * loading + rng.normal(size=shape)
    year, firm = np.indices(shape)
    columns = {"firm": firm, "year": 2000 + year, "y": y, "x1": x1, "x2": x2, "region": firm % 4}
    columns["w"] = rng.uniform(0.5, 2, shape)
    data = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    return data.sample(frac=1 - missing, random_state=seed)


@pytest.fixture
def panel():
    return simulated


@pytest.fixture(params=[0.0, 0.2], ids=["balanced", "ragged"])
def data(request):
    return simulated(30, 24, request.param)


@pytest.fixture
def ids():
    return {"entity": "firm", "time": "year"}
