"""What a long-run fit adds to the common records. These are saved too: see `models.storage`."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from ...numerics.arrays import FloatArray
from ..records import Estimate, Fit, Request, Specification

#: The design's side block that has the response and the regressors on every row of the data.
LEVELS = "levels"
ADJUSTMENT = "adjustment"


@dataclass(frozen=True)
class LongRunSpecification(Specification):
    """The checked arguments of `LongRunPanel`. With `own_csa`, the user chose `csa_lags`."""

    #: The lags of the response and of each regressor, or the criterion that chooses them.
    order: tuple[int, ...] | str = "bic"


@dataclass(frozen=True, eq=False)
class LongRunRequest(Request):
    """The checked arguments of `LongRunPanel.fit`."""

    lags: int | None = None
    leads: int | None = None
    bandwidth: int | None = None


@dataclass(frozen=True)
class Layout:
    """The terms of each unit's equation."""

    trend: str
    #: Lags of the response. With none the equation explains its level, and otherwise its change.
    p: int
    #: For each regressor, how many of its changes enter, from the current one back.
    q: tuple[int, ...]
    leads: int = 0
    #: The lags of the average of the response and of each regressor; empty for no averages.
    csa_lags: tuple[int, ...] = ()
    #: The lags in a long-run variance.
    bandwidth: int = 0

    @property
    def n_terms(self) -> int:
        """The number of coefficients in one unit's equation."""
        own = self.p + sum(self.q) + len(self.q) * (1 + self.leads)
        return len(self.trend.strip("n")) + own + sum(self.csa_lags) + len(self.csa_lags)

    @property
    def n_lost(self) -> int:
        """The periods that lags and leads take from an unbroken series."""
        return max(self.p, *self.q, *self.csa_lags) + self.leads


@dataclass(frozen=True, eq=False, kw_only=True)
class LongRunEstimate(Estimate):
    """An estimate whose `params` are long-run coefficients."""

    layout: Layout
    #: The speed of adjustment and the short-run terms: ``params``, ``bse`` and ``df``.
    short_run: pd.DataFrame
    group_short_run: pd.DataFrame
    #: Each unit's coefficient on every column of its equation, for predictions.
    equations: FloatArray
    #: The cross-section averages over the calendar of the data.
    averages: FloatArray
    #: The distinct maxima that a search of the likelihood found, the best first.
    maxima: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class LongRunFit(Fit):
    """A fit with each unit's and each row's share in the error of the long-run coefficients."""

    unit_influence: FloatArray
    row_influence: FloatArray
