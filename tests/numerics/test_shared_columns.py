"""The quick route for shared columns agrees with the general one, or declines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from panelxd.numerics.lstsq import fit_groups
from panelxd.numerics.shared_columns import fit_beside_shared

UNITS, PERIODS, SHARED = 7, 20, 3


def problem(by_unit=True):
    rng = np.random.default_rng(0)
    unit, period = np.divmod(np.arange(UNITS * PERIODS), PERIODS)
    if not by_unit:
        period, unit = np.divmod(np.arange(UNITS * PERIODS), UNITS)
    shared = rng.normal(size=(SHARED - 1, PERIODS))[:, period]
    return [np.ones(len(unit)), *shared, *rng.normal(size=(3, len(unit)))], unit


@pytest.mark.parametrize("by_unit", [True, False])
def test_agrees_with_gram_schmidt(by_unit):
    columns, unit = problem(by_unit)
    quick = fit_beside_shared(columns, unit, UNITS, np.zeros(5), SHARED)
    slow = fit_groups(columns, unit, UNITS, intercept=True, nuisance=SHARED)
    for name in ("r", "resid", "partialled", "counts", "flat"):
        assert_allclose(getattr(quick, name), getattr(slow, name), atol=1e-12)


@pytest.mark.parametrize("fault", ["not shared", "collinear", "absorbed in one unit", "shuffled"])
def test_declines(fault):
    columns, unit = problem()
    if fault == "not shared":
        columns[1][-1] += 1
    elif fault == "collinear":
        columns[2] = 2 * columns[1]
    elif fault == "absorbed in one unit":
        columns[3][unit == 2] = 5 + columns[1][unit == 2]
    else:
        unit = np.random.default_rng(0).permutation(unit)
    assert fit_beside_shared(columns, unit, UNITS, np.zeros(5), SHARED) is None
