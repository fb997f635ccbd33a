"""Long frames take short cuts through the reader, which must change nothing."""

import numpy as np
import pandas as pd
import pytest

import panelxd as pxd
from panelxd.numerics.arrays import long_copy
from panelxd.panel.numbering import factorize

IDS = {"entity": "firm", "time": "year"}
RUNS, CYCLES = np.repeat(np.arange(90)[::-1], 100), np.tile(np.arange(100)[::-1], 90)
PATTERNS = {
    "runs": RUNS,
    "runs that return": RUNS % 7,
    "cycles": CYCLES,
    "cycles with a slip": np.where(np.arange(9000) == 4321, 150, CYCLES),
    "cycles cut short": CYCLES[:-1],
    "one long cycle": np.tile(np.arange(8500), 2),
    "shuffled": np.random.default_rng(0).permutation(CYCLES),
}
STORAGE = {
    "spaced": lambda v: pd.Series(3 * v - 40),
    "sparse": lambda v: pd.Series((v - 50) * 10**14),
    "int8": lambda v: pd.Series((v * 2 - 100).astype(np.int8)),
    "unsigned": lambda v: pd.Series(v.astype(np.uint64) + np.uint64(2**63)),
    "floats with gaps": lambda v: pd.Series(np.where(v == 3, np.nan, v / 4)),
    "category": lambda v: pd.Series(v).where(v != 3).astype("category"),
    "zoned": lambda v: pd.Series(pd.to_datetime(v, unit="D", utc=True)).where(v != 3),
    "periods": lambda v: pd.Series(pd.to_datetime(v, unit="D").to_period("D")),
}


@pytest.mark.parametrize("storage", STORAGE)
def test_labels_are_numbered_as_pandas_numbers_them(storage):
    for name, pattern in PATTERNS.items():
        column = STORAGE[storage](pattern).rename("id")
        (codes, labels), wanted = factorize(column), pd.factorize(column, sort=True)
        np.testing.assert_array_equal(codes, wanted[0], name)
        assert (labels.tolist(), labels.name) == (wanted[1].tolist(), "id")


def long_frame():
    rng, size = np.random.default_rng(0), 5000 * 20
    ids = np.repeat(np.arange(5000), 20), np.tile(np.arange(2000, 2020), 5000)
    array = np.column_stack([*ids, rng.normal(3, 1, (size, 3))])
    array[:, 2] += array[:, 3]
    return array, pd.DataFrame(array, columns=["firm", "year", "y", "x", "z"], copy=False)


@pytest.mark.parametrize("order", [["firm", "year"], ["year", "firm"]])
def test_a_repeated_row_is_found_in_sorted_rows(order):
    data = long_frame()[1].sort_values(order, ignore_index=True)
    data.iloc[777] = data.iloc[776]
    with pytest.raises(pxd.PanelError, match="1 pairs are duplicated"):
        pxd.panel_regression("y ~ x", data, **IDS)


def test_editing_a_long_frame_changes_nothing_in_the_model():
    array, data = long_frame()
    data.insert(0, "name", data["firm"].astype(str).astype(object))
    model, wanted = pxd.panel_regression("y ~ x + x:z", data, **IDS), data.copy()
    array[:] = 0
    data.loc[:9, "name"] = "edited"
    data.index.name = "renamed"
    pd.testing.assert_frame_equal(model._design.panel.frame, wanted)
    np.testing.assert_array_equal(model.exog[:, 1:], np.c_[wanted["x"], wanted["x"] * wanted["z"]])


@pytest.mark.parametrize("level", [0, 1e9])
@pytest.mark.parametrize("order", ["firm", "year"])
def test_fama_macbeth_on_a_long_frame_agrees_with_a_loop(order, level):
    data = long_frame()[1].sort_values(order, kind="stable")
    data["x"] += level
    result = pxd.panel_regression("y ~ x + z", data, **IDS).fit("fm")
    slopes, shares = [], []
    for _, rows in data.assign(x=data["x"] - level).groupby("year"):
        centred = rows - rows.mean()
        found, ssr = np.linalg.lstsq(centred[["x", "z"]], centred["y"], rcond=None)[:2]
        slopes.append(
            [rows["y"].mean() - (rows[["x", "z"]].mean() + np.r_[level, 0]) @ found, *found]
        )
        shares.append(1 - ssr[0] / (centred["y"] ** 2).sum())
    np.testing.assert_allclose(result.params, np.mean(slopes, axis=0), rtol=1e-9)
    np.testing.assert_allclose(result.bse, np.std(slopes, axis=0, ddof=1) / 20**0.5, rtol=1e-8)
    assert result.rsquared == pytest.approx(np.mean(shares), rel=1e-10)
    assert result.ssr == pytest.approx((result.resid**2).sum(), rel=1e-10)


@pytest.mark.parametrize("size", [5, 600_001])
def test_long_copies_hold_their_values(size):
    values = np.arange(size)
    copy = long_copy(np.broadcast_to(values, (2, size)))
    values[:] = 0
    np.testing.assert_array_equal(copy, np.tile(np.arange(size), 2))
