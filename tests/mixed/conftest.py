import pandas as pd
import pytest

from panelxd.simulate.unit_roots import mixed_panel


@pytest.fixture
def wide():
    """Twelve independent units over 60 years; the first six have a unit root."""
    values = mixed_panel(12, 60, 0.5, "4a", rng=3).values
    years = pd.RangeIndex(1961, 2021, name="year")
    return pd.DataFrame(values, years, pd.Index([f"u{i:02}" for i in range(12)], name="unit"))


@pytest.fixture
def ragged(wide):
    """The same, with a late start, an early end, a hole, and a year that every unit lacks."""
    wide = wide.copy()
    wide.iloc[:15, 1] = wide.iloc[-10:, 7] = wide.iloc[5:8, 9] = float("nan")
    return wide.drop(index=1964)
