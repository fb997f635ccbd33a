"""Reading ``neighbors``: group labels or an adjacency matrix."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..exceptions import OptionError
from ..numerics.arrays import FloatArray, IntArray
from ..numerics.correlation import Correlations, Workers
from ..panel.options import listing

_FORMS = (
    "neighbors must be a Series of group labels indexed by entity, such as "
    "data.groupby(entity)[column].first(), or a square adjacency matrix"
)


@dataclass(frozen=True, eq=False)
class Neighbors:
    """Which pairs a local test uses: group numbers or a symmetric matrix, by `labels`."""

    labels: pd.Index
    groups: IntArray | None = None
    adjacency: Any = None
    notes: tuple[str, ...] = ()

    def correlations(
        self, values: FloatArray, entities: pd.Index, workers: Workers
    ) -> Correlations:
        """Return the correlations of the neighbours among `entities`."""
        where = _locate(self.labels, entities)
        if self.groups is None:
            upper = sparse.triu(self.adjacency[where][:, where], 1, format="coo")
            return Correlations(values, links=(upper.row, upper.col), workers=workers)
        groups = self.groups[where]
        if (groups < 0).any():
            raise OptionError(
                f"neighbors has a missing group for {listing(entities[groups < 0])}. Give a unit "
                "without neighbours a label of its own."
            )
        return Correlations(values, groups=groups, workers=workers)


def unlabelled_order(data: Any, entities: pd.Index) -> pd.Index:
    """Return the units as the user sees them: a wide frame's columns, or else sorted."""
    if isinstance(data, pd.DataFrame) and data.index.nlevels == 1:
        columns = data.columns.to_flat_index()
        if entities.isin(columns).all():
            return columns[columns.isin(entities)]
    return entities


def read_neighbors(neighbors: Any, order: pd.Index) -> Neighbors:
    """Read the option; arrays without labels follow the units in `order`."""
    if isinstance(neighbors, Mapping):
        neighbors = pd.Series(dict(neighbors))
    if isinstance(neighbors, pd.Series):
        if neighbors.index.nlevels > 1 and not order.isin(neighbors.index.to_flat_index()).any():
            raise OptionError(f"{_FORMS}; this Series has {neighbors.index.nlevels} index levels.")
        pairs = pd.DataFrame(
            {"unit": neighbors.index.to_flat_index(), "group": _group_numbers(neighbors)}
        ).drop_duplicates()
        return Neighbors(_unique(pd.Index(pairs["unit"])), groups=pairs["group"].to_numpy())
    if isinstance(neighbors, pd.DataFrame):
        labels, columns = _unique(neighbors.index), _unique(neighbors.columns)
        where = columns.astype(str).get_indexer(labels.astype(str))
        if len(labels) != len(columns) or (where < 0).any():
            raise OptionError(f"{_FORMS}, with the entities as both its index and its columns.")
        return _from_matrix(neighbors.iloc[:, where], labels, ())
    try:
        shape = np.shape(neighbors)
    except ValueError:
        raise OptionError(f"{_FORMS}; its rows differ in length.") from None
    if shape not in ((len(order),), (len(order), len(order))):
        found = f"has shape {shape}" if shape else f"is {neighbors!r}"
        raise OptionError(
            f"{_FORMS}. The panel has {len(order)} units, but neighbors {found}. A Series or "
            "DataFrame labelled by entity may hold more units than the panel."
        )
    notes = (f"neighbors has no labels, and was read in the order {listing(order)}",)
    if len(shape) == 1:
        return Neighbors(order, groups=_group_numbers(pd.Series(neighbors)), notes=notes)
    return _from_matrix(neighbors, order, notes)


def _group_numbers(groups: pd.Series) -> IntArray:
    try:
        return pd.factorize(groups)[0]
    except TypeError:
        raise OptionError(f"{_FORMS}; {groups.iloc[0]!r} is not a group label.") from None


def _from_matrix(matrix: Any, labels: pd.Index, notes: tuple[str, ...]) -> Neighbors:
    try:
        weights = sparse.csr_matrix(
            matrix if sparse.issparse(matrix) else np.asarray(matrix, float)
        )
    except (TypeError, ValueError):
        raise OptionError(f"{_FORMS}; this matrix holds values that are not numbers.") from None
    if not np.isfinite(weights.data).all():
        raise OptionError("neighbors holds NaN or infinity. Use 0 for units that are not linked.")
    linked = weights != 0
    if (linked != linked.T).nnz:
        notes += ("neighbors is not symmetric: a link in either direction makes a pair.",)
    return Neighbors(labels, adjacency=(linked + linked.T).tocsr(), notes=notes)


def _unique(labels: pd.Index) -> pd.Index:
    if labels.has_duplicates:
        repeated = listing(labels[labels.duplicated()].unique())
        raise OptionError(f"neighbors has several entries for {repeated}. Keep one for each unit.")
    return labels


def _locate(labels: pd.Index, entities: pd.Index) -> IntArray:
    where = labels.get_indexer(entities)
    if (where < 0).any():
        raise OptionError(
            f"neighbors lacks {(where < 0).sum()} of the {len(entities)} units "
            f"({listing([repr(unit) for unit in entities[where < 0].tolist()])}). Its index "
            f"({listing([repr(unit) for unit in labels[:4].tolist()])}) must hold the entities."
        )
    return where
