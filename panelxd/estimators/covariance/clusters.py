"""Reading ``cov_kwds["groups"]``."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...exceptions import InsufficientDataError, OptionError, PanelDataError
from ...numerics.arrays import IntArray
from ...numerics.effects import lies_within
from ...panel.design import Design
from ...panel.index import factorize


@dataclass(frozen=True, eq=False)
class Clusters:
    """A cluster number for each row, with no number unused."""

    name: str
    codes: IntArray
    size: int
    #: What a note calls one of them.
    noun: str = "cluster"

    @classmethod
    def of_rows(cls, n: int) -> Clusters:
        return cls("rows", np.arange(n), n, "row")

    @classmethod
    def of_dimension(cls, design: Design, by: str) -> Clusters:
        labels = design.index.labels(by)
        return cls(str(labels.name), design.index.codes(by), len(labels))

    def nests(self, codes: IntArray) -> bool:
        """Tell whether each group of `codes` lies inside one cluster."""
        return lies_within(codes, self.codes)

    def crossed(self, other: Clusters) -> Clusters:
        codes, distinct = pd.factorize(self.codes.astype(np.int64) * other.size + other.codes)
        return Clusters(f"{self.name} and {other.name}", codes, len(distinct))


def read_clusters(design: Design, groups: Any) -> list[Clusters]:
    """Read one or two groupings: dimensions, columns or arrays."""
    if isinstance(groups, str):
        keys = ["entity", "time"] if groups == "twoway" else [groups]
    elif isinstance(groups, pd.DataFrame):
        keys = [column for _, column in groups.items()]
    elif isinstance(groups, np.ndarray) and groups.ndim == 2:
        keys = list(groups.T)
    elif isinstance(groups, list | tuple) and len(groups) < len(design.y):
        keys = list(groups)
    else:
        keys = [groups]
    if len(keys) not in (1, 2):
        raise OptionError(
            f"groups takes one or two groupings, each 'entity', 'time', a column or an array with "
            f"one value for each of the {len(design.y)} rows, but has {len(keys)} items."
        )
    return [_read(design, key) for key in keys]


def _read(design: Design, key: Any) -> Clusters:
    if isinstance(key, str):
        for by in ("entity", "time"):
            if key == by or key == design.index.labels(by).name:
                return Clusters.of_dimension(design, by)
    column = design.column(key, "groups")
    name = str(column.name if column.name is not None else "groups")
    codes, labels = factorize(column)
    if (lacking := np.flatnonzero(codes < 0)).size:
        raise PanelDataError(
            f"The clusters {name!r} are missing in {len(lacking)} row(s), first at "
            f"{design.index.describe_row(int(lacking[0]))}. Fill them, or leave the rows out."
        )
    if len(labels) < 2:
        raise InsufficientDataError(f"Clustering needs at least 2 clusters, but {name!r} has 1.")
    return Clusters(name, codes, len(labels))
