"""What an estimator returns. These records are also the saved format: see `models.storage`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import BoolArray, FloatArray
from ..panel.design import Design
from ..report.summary import Facts

DIMENSIONS: dict[str | None, tuple[str, ...]] = {
    None: (),
    "entity": ("entity",),
    "time": ("time",),
    "twoway": ("entity", "time"),
}

#: What to call one replicate, for each value of ``by``.
GROUP_NAMES = {"entity": "unit", "time": "period"}


@dataclass(frozen=True)
class Specification:
    """The checked arguments of a model that shape its fits."""

    effects: str | None = None
    trend: str = "c"
    #: The columns of the design's csa block to average, and whether the user chose them.
    averaged: tuple[str, ...] = ()
    own_csa: bool = False
    #: One number, or one for each of `averaged`.
    csa_lags: int | tuple[int, ...] = 0
    n_factors: int | str | None = None
    #: The regressors whose slopes all units share, where the others' differ.
    pooled: tuple[str, ...] = ()

    @property
    def dimensions(self) -> tuple[str, ...]:
        """The dimensions that have effects."""
        return DIMENSIONS[self.effects]


@dataclass(frozen=True, eq=False)
class Request:
    """The checked arguments of ``fit``."""

    method: str
    by: str | None = None
    cov_type: str | None = None
    cov_kwds: dict[str, Any] = field(default_factory=dict)
    weighting: str | None = None
    bias_correction: str | None = None
    bias_kwds: dict[str, Any] = field(default_factory=dict)

    @property
    def jackknife(self) -> bool:
        return self.bias_correction == "jackknife"


@dataclass(frozen=True, eq=False)
class Covariance:
    """A covariance matrix, the degrees of freedom that go with it, and how it was made."""

    kind: str
    matrix: FloatArray
    #: One number for each coefficient; they differ when coefficients skip some groups.
    df: FloatArray
    options: dict[str, Any] = field(default_factory=dict)
    facts: Facts = field(default_factory=list)
    notes: tuple[str, ...] = ()
    #: The small-sample factor, as a summary shows it.
    factor: str | None = None
    #: The coefficients that rest on so few groups that their tests always use Student's t.
    few: BoolArray | None = None


@dataclass(frozen=True, eq=False)
class Groups:
    """The coefficients of each unit or period, zero for a column that it had to drop."""

    by: str
    labels: pd.Index
    #: Numbers of the design's columns. Some may be controls whose average is not reported.
    columns: list[int]
    coefficients: FloatArray
    identified: BoolArray

    @property
    def reported(self) -> BoolArray:
        """The coefficients that enough groups have for a standard error."""
        return np.asarray(self.identified.sum(axis=0) >= 2)

    @property
    def means(self) -> FloatArray:
        """The average of each coefficient; zero where it is not reported."""
        totals = np.where(self.identified, self.coefficients, 0.0).sum(axis=0)
        return totals / np.maximum(self.identified.sum(axis=0), 1) * self.reported


@dataclass(frozen=True, eq=False)
class Effect:
    """The effects of units or of periods, at the reported coefficients."""

    labels: pd.Index
    values: FloatArray
    #: The effects in each column of `Groups`, for predictions from a group's own coefficients.
    regressors: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Estimate:
    """Everything about a fit that does not grow with the number of rows."""

    title: str
    names: list[str]
    #: The number of each coefficient's column in the design.
    columns: list[int]
    params: FloatArray
    covariance: Covariance
    df_resid: int
    #: The combination of the columns that is constant, if there is one.
    constant: FloatArray | None = None
    measures: dict[str, float] = field(default_factory=dict)
    groups: Groups | None = None
    effects: dict[str, Effect] = field(default_factory=dict)
    facts: Facts = field(default_factory=list)
    notes: tuple[str, ...] = ()
    #: What only some estimators have, such as a first stage, by name.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Factors:
    """Principal components of the composite residuals, and how their number was chosen."""

    factors: pd.DataFrame
    loadings: pd.DataFrame
    criterion: str | None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Fit:
    """An estimate with the rows that it was made from, and their residuals."""

    design: Design
    estimate: Estimate
    resid: FloatArray
    composite: FloatArray | None = None
    common_params: pd.DataFrame | None = None
    factors: Factors | None = None
