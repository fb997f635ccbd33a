"""Long data are fitted from cross-products, which must agree with a loop over the groups."""

import numpy as np
import pytest

from panelxd.numerics import group_products
from panelxd.numerics.group_products import GroupedRows
from panelxd.numerics.lstsq import fit_groups

GROUPS, ROWS = 12, 1500


@pytest.fixture(autouse=True)
def several_tiles(monkeypatch):
    monkeypatch.setattr(group_products, "_TILE_ROWS", 4000)


def layout(name):
    runs, cycles = np.repeat(np.arange(GROUPS), ROWS), np.tile(np.arange(GROUPS), ROWS)
    shuffled = np.random.default_rng(1).permutation(runs)
    swapped = np.r_[cycles[:-2], cycles[:-3:-1]]
    return {
        "runs": runs,
        "cycles": cycles,
        "ragged": runs[700:],
        "shuffled": shuffled,
        "last two swapped": swapped,
    }[name]


LAYOUTS = ["runs", "cycles", "ragged", "shuffled", "last two swapped"]


def columns_for(codes, k):
    rng = np.random.default_rng(0)
    x = rng.normal(2, 1, (k, len(codes)))
    return [np.full(len(codes), 2.0), *x, x.sum(axis=0) * codes + rng.normal(size=len(codes))]


def by_loop(columns, codes, scale):
    table = np.column_stack(columns) * scale[:, None]
    slopes, resid = [], np.empty(len(codes))
    for group in range(GROUPS):
        rows = table[codes == group]
        slopes.append(np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=None)[0])
        resid[codes == group] = rows[:, -1] - rows[:, :-1] @ slopes[-1]
    return np.array(slopes), resid


def test_only_full_sorted_grids_are_read_in_place():
    assert [GroupedRows(layout(name), GROUPS).axis for name in LAYOUTS] == [0, 1, None, None, None]


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize(
    ("k", "intercept", "weighted"),
    [(3, True, False), (3, False, False), (2, True, True), (12, True, False)],
)
def test_every_layout_agrees_with_a_loop(name, k, intercept, weighted):
    codes = layout(name)
    columns = columns_for(codes, k)[not intercept :]
    scale = np.random.default_rng(2).uniform(0.5, 2, len(codes)) ** weighted
    fits = fit_groups(
        columns, codes, GROUPS, intercept=intercept, scale=scale if weighted else None
    )
    slopes, resid = by_loop(columns, codes, scale)
    np.testing.assert_allclose(fits.coefficients(), slopes, atol=1e-9)
    np.testing.assert_allclose(fits.resid, resid, atol=1e-9)
    np.testing.assert_allclose(fits.rss, np.bincount(codes, resid**2), rtol=1e-9)
    np.testing.assert_array_equal(fits.counts, np.bincount(codes))


@pytest.mark.parametrize("name", LAYOUTS[:3])
@pytest.mark.parametrize("spoilt", [3, GROUPS])
def test_ill_conditioned_groups_keep_their_digits(name, spoilt):
    codes = layout(name)
    columns = columns_for(codes, 3)
    close = codes < spoilt
    columns[2][close] = columns[1][close] + 1e-6 * columns[2][close]
    columns[3][codes == 1] = 0
    fits = fit_groups(columns, codes, GROUPS, intercept=True)
    slopes, resid = by_loop(columns, codes, np.ones(len(codes)))
    # Cross-products would keep about three digits here.
    np.testing.assert_allclose(fits.coefficients(), slopes, rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose(fits.resid, resid, atol=1e-6)
    assert np.argwhere(fits.flat).tolist() == np.argwhere(~fits.kept).tolist() == [[1, 3]]


def test_a_column_of_rounding_errors_is_dropped():
    codes = layout("runs")
    columns = columns_for(codes, 2)
    columns[2][codes == 4] *= 1e-14
    fits = fit_groups(columns, codes, GROUPS, intercept=True, noise=np.array([0, 1e-11, 1e-11]))
    assert np.argwhere(~fits.kept).tolist() == [[4, 2]]
