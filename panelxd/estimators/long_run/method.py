"""What describes a long-run estimator, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import FloatArray, IntArray
from ...numerics.lstsq import GroupFits
from .equations import Equation, Levels


class Influence(NamedTuple):
    """Shares in the error of the long-run coefficients, whose squares add up to its variance."""

    #: (N, K), with what the unit's coefficients differ by.
    units: FloatArray
    #: (K, N, T), from each period's shock; they are uncorrelated over time.
    cells: FloatArray


class Maxima(NamedTuple):
    """The distinct ends of a search from several starts, the best first."""

    params: FloatArray
    llf: FloatArray
    starts: IntArray
    converged: bool


@dataclass(frozen=True, eq=False)
class Solved:
    """An estimator's numbers. A unit that is not used, or does not identify one, has NaN."""

    params: FloatArray
    #: Each unit's speed of adjustment, short-run coefficients, constant and trend.
    short_run: FloatArray
    #: Each unit's coefficients on the columns of the equation, with zero in place of NaN.
    equations: FloatArray
    n_params: int
    #: Works out `influence`, which a fit to a simulated panel never needs.
    shares: Callable[[], Influence]
    #: Each unit's long-run coefficients, if it has its own.
    units: FloatArray | None = None
    #: The covariances that follow from a formula of the estimator's own, with their df.
    formulas: Mapping[str, tuple[FloatArray, int]] = field(default_factory=dict)
    #: The variances of short-run coefficients that all units share, for each covariance.
    short_variances: Mapping[str, FloatArray] = field(default_factory=dict)
    maxima: Maxima | None = None

    @cached_property
    def influence(self) -> Influence:
        return self.shares()


@dataclass(frozen=True, eq=False)
class Method:
    """All that the fitting, the bias corrections and the wording know of an estimator."""

    name: str
    title: str
    #: The last argument is a nearby estimate, which saves a search.
    solve: Callable[[Levels, Equation, FloatArray | None], Solved]
    #: The default comes first.
    covariances: tuple[str, ...]
    #: It models the change in the response, and so has a speed of adjustment.
    corrects_errors: bool = True
    #: It has cross-section averages.
    averages: bool = False
    #: Each unit has a regression of its own.
    by_unit: bool = True
    #: Its lags come from the model's ``order``.
    ordered: bool = True
    #: Which of ``lags``, ``leads`` and ``bandwidth`` it takes.
    options: tuple[str, ...] = ()


def column_means(values: FloatArray) -> FloatArray:
    """Average each column over the units that have it; NaN if none has."""
    counts = (~np.isnan(values)).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(counts > 0, counts, np.nan)


def spread(values: FloatArray) -> FloatArray:
    """Return each unit's influence on `column_means`."""
    counts = (~np.isnan(values)).sum(axis=0)
    deviations = np.nan_to_num(values - column_means(values))
    return deviations / np.sqrt(np.maximum(counts * (counts - 1), 1))


def short_run_of(equation: Equation, coefficients: FloatArray) -> FloatArray:
    """Pick `Solved.short_run` from coefficients on the columns of an equation."""
    speed = [-coefficients[:, -1:]] * bool(equation.layout.p)
    own = coefficients[:, : len(equation.own_names)]
    return np.hstack([*speed, coefficients[:, equation.short], own])


def inverse_triangles(fits: GroupFits, first: int = 0) -> FloatArray:
    """Invert each unit's triangle for the columns from `first` on; zero for one that it dropped."""
    kept = fits.kept[:, first:]
    r = fits.r[:, first:-1, first:-1] * kept[:, None] + np.eye(kept.shape[1]) * ~kept[:, None]
    return np.linalg.inv(r) * kept[:, None]


def inverse_moments(fits: GroupFits, first: int) -> FloatArray:
    """Return each unit's ``(X'X)^-1`` for the columns from `first` on."""
    inverse = inverse_triangles(fits, first)
    return inverse @ inverse.transpose(0, 2, 1)


def enlarged(fits: GroupFits) -> FloatArray:
    """Return the factor that gives each unit's residuals the variance of its errors."""
    return np.sqrt(fits.counts / np.maximum(fits.counts - fits.kept.sum(axis=1), 1))
