"""Absorbed effects that change each period, as the diagnostics' bootstraps need to know them."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import FloatArray, IntArray
from ...numerics.effects import Bins, lies_within
from ...numerics.effects.solvers import connected_sets, crosstab
from ...panel.design import Design


def period_groups(design: Design) -> tuple[IntArray | None, tuple[FloatArray, ...]]:
    """Describe terms such as ``industry:year``, which fit a mean to each group in each period.

    Returns each unit's group, for the finest term whose units never change groups. For the other
    terms it returns indicators, (T, N), that span the groups of each period.
    """
    index, lasting, indicators = design.index, None, []
    for grouping in sorted(design.groupings.values(), key=lambda g: -len(g.labels)):
        cells, size = grouping.codes, len(grouping.labels)
        if size == index.n_periods or not lies_within(cells, index.time):
            continue
        sets = connected_sets(crosstab(Bins(index.entity), Bins(cells)))[1][size:].astype(np.intp)
        if lasting is None and lies_within(
            sets[index.entity] * index.n_periods + index.time, cells
        ):
            lasting = sets
            continue
        periods = np.empty(size, int)
        periods[cells] = index.time
        order = np.argsort(periods, kind="stable")
        ranks = np.empty(size, int)
        ranks[order] = np.arange(size) - np.searchsorted(periods[order], periods[order])
        indicators += [
            index.wide(1.0 * (ranks[cells] == k), 0.0) for k in range(1, ranks.max() + 1)
        ]
    return lasting, tuple(indicators)
