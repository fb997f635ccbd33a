from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from panelxd.panel.reader import read_series
from panelxd.panel.series import Residuals


@pytest.fixture
def pairwise():
    """The textbook loop: (i, j, r, T) for each pair that varies over two common periods."""

    def loop(values):
        rows = []
        for i, j in combinations(range(values.shape[1]), 2):
            both = values[:, [i, j]]
            both = both[~np.isnan(both).any(axis=1)]
            if len(both) >= 2 and np.ptp(both, axis=0).all():
                rows.append((i, j, np.corrcoef((both - both[0]).T)[0, 1], len(both)))
        i, j, r, periods = map(np.array, zip(*rows, strict=True))
        return i, j, r, periods

    return loop


@pytest.fixture
def unit_residuals():
    """Residuals of each column of y on its own (T, N, k) regressors, as a model hands them on."""

    def fit(y, x, **origin):
        resid = [y[:, i] - x[:, i] @ np.linalg.lstsq(x[:, i], y[:, i], rcond=None)[0]
                 for i in range(y.shape[1])]  # fmt: skip
        origin = Residuals("mg", by_unit=True, regressors=lambda: x, **origin)
        return replace(read_series(np.column_stack(resid)), residuals=origin)

    return fit
