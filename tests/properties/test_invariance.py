"""Row order, labels, units of measurement and layout change nothing that they should not."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import panelxd as pxd
from tests.input.entry_points import (
    ARRAYS,
    BALANCE,
    DIAGNOSTICS,
    FORMULAS,
    FUNCTIONS,
    IDS,
    PREDICT,
    at,
    wide,
)

from .strategies import examples, long_frame, patterns

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")

# Arrays and formulas meet before any estimator runs, so one method of each model serves.
MODELS = [*FORMULAS, *(entry for entry in ARRAYS if entry.method in ("ls", "ccemg"))]
EVERY = [*MODELS, *DIAGNOSTICS, PREDICT, BALANCE]

ragged = patterns(units=(5, 8), periods=(26, 32), holes=(0.02, 0.05))
balanced = patterns(units=(5, 8), periods=(26, 32), holes=(0.0,))
powers = st.floats(-6, 6).map(lambda power: 1.5 * 10**power)


def panel_for(entry, draws):
    """A panel that `entry` accepts, and a generator."""
    # With holes in so few units, a factor model's loss can be too flat to have one minimum.
    strict = entry.method in ("gls", "gfm", "ife", "pca", "long_memory", "rolling_exponent")
    present, rng = draws.draw(balanced if strict else ragged)
    return long_frame(present, rng), rng


@at(EVERY)
@examples(4)
@given(draws=st.data(), origin=st.integers(-900, 900), step=st.integers(1, 7))
def test_row_order_index_and_labels_in_the_same_order(entry, draws, origin, step):
    data, rng = panel_for(entry, draws)
    other = data.assign(firm=data["firm"].map("unit {:03}".format))
    other = other.assign(year=origin + step * (data["year"] - 1981)).sample(
        frac=1, random_state=rng
    )
    wanted = entry.values(data)
    np.testing.assert_allclose(entry.values(other), wanted, rtol=1e-7, atol=1e-10)
    indexed = entry.values(other.set_index(["firm", "year"]), entity=None, time=None)
    np.testing.assert_allclose(indexed, wanted, rtol=1e-7, atol=1e-10)


@at(EVERY, but=("diagnose",))  # whose tests draw a weight for each unit in turn
@examples(3)
@given(draws=st.data())
def test_the_order_of_the_units(entry, draws):
    data, rng = panel_for(entry, draws)
    other = data.assign(firm=rng.permutation(8)[data["firm"]])
    found, wanted = np.sort(entry.values(other)), np.sort(entry.values(data))
    np.testing.assert_allclose(found, wanted, rtol=1e-6, atol=1e-9)


@at(MODELS)
@examples(4)
@given(draws=st.data(), y=powers, x=powers, shift=st.floats(-100, 100))
def test_slopes_follow_the_units_of_measurement(entry, draws, y, x, shift):
    data, _ = panel_for(entry, draws)
    before = entry(data)
    after = entry(data.assign(y=y * (data["y"] + shift), x=-x * (data["x"] + shift)))
    slopes, factors = ["x", "z"], np.array([-y / x, y])
    np.testing.assert_allclose(after.params[slopes] / factors, before.params[slopes], rtol=1e-6)
    np.testing.assert_allclose(after.bse[slopes] / abs(factors), before.bse[slopes], rtol=1e-6)
    np.testing.assert_allclose(after.resid / y, before.resid, atol=1e-6)


@at(DIAGNOSTICS)
@examples(5)
@given(draws=st.data(), scale=powers)
def test_diagnostics_ignore_the_scale_and_each_units_level(entry, draws, scale):
    data, rng = panel_for(entry, draws)
    other = data.assign(y=scale * (data["y"] + 100 * rng.normal(size=8)[data["firm"]]))
    np.testing.assert_allclose(entry.values(other), entry.values(data), rtol=1e-6, atol=1e-8)


@at(DIAGNOSTICS, but=("unit_root", "diagnose"))  # CIPS averages the units as they are
@examples(5)
@given(draws=st.data())
def test_correlations_and_unit_tests_ignore_each_units_scale(entry, draws):
    data, rng = panel_for(entry, draws)
    other = data.assign(y=data["y"] * 10 ** rng.uniform(-6, 6, 8)[data["firm"]])
    np.testing.assert_allclose(entry.values(other), entry.values(data), rtol=1e-6, atol=1e-8)


@at(DIAGNOSTICS)
@examples(5)
@given(draws=st.data())
def test_wide_long_and_indexed_forms_agree(entry, draws):
    data, rng = panel_for(entry, draws)
    function, options, numbers = FUNCTIONS[entry.name]
    table, wanted = wide(data), entry.values(data)
    forms = [
        table.sample(frac=1, random_state=rng).sample(frac=1, axis=1, random_state=rng),
        table.reindex(range(1975, 2020)).to_numpy(),
        data.set_index(["firm", "year"])["y"],
    ]
    for form in forms:
        np.testing.assert_allclose(np.ravel(numbers(function(form, **options))), wanted, rtol=1e-7)


@examples(40)
@given(patterns(units=(2, 6), periods=(2, 10)))
def test_balance_finds_the_largest_block(pattern):
    present, _ = pattern
    present[:2, 0] = True  # fixes the step at one year
    blocks = [
        (count * (stop - start), stop - start)
        for start in range(len(present))
        for stop in range(start + 2, len(present) + 1)
        if (count := present[start:stop].all(axis=0).sum()) >= 2
    ]
    data = long_frame(*pattern)
    if not blocks:
        with pytest.raises(pxd.InsufficientDataError):
            pxd.balance(data, **IDS)
        return
    table = wide(pxd.balance(data, **IDS))
    assert (table.count().sum(), len(table)) == max(blocks)
    assert table.notna().all(axis=None)
    assert np.ptp(table.index) == len(table) - 1
    pd.testing.assert_frame_equal(pxd.balance(wide(data)), table)
