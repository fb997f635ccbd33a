"""The record and the result of a cointegration test."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
from statsmodels.iolib.summary import Summary

from ..panel.options import TRENDS
from ..report.results import HypothesisTest
from ..report.summary import Facts, build_summary
from ..unitroot.nulls.distribution import Row
from ..unitroot.results import critical_series
from .options import CointegrationOptions
from .variables import Relation


@dataclass(frozen=True, eq=False)
class CointegrationTest:
    """All that the rest of the package knows of a test."""

    name: str
    run: Callable[[Relation, CointegrationOptions], CointegrationResult]
    #: Which it takes of the options that not all tests do.
    takes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CointegrationResult(HypothesisTest):
    """A test of the null that no unit is cointegrated. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
        The answer: the first row of `statistics`.
    statistics : DataFrame
        ``statistic`` and ``pvalue`` of each statistic that the test gives.
    critical_values : Series
        The ``"1%"``, ``"5%"`` and ``"10%"`` points of `statistic`.
    reps, pvalue_error : int, float
        The number of bootstrap draws, and the standard error that they leave in `pvalue`.
    units : DataFrame
        By entity: the t-ratio ``statistic``, ``lags``, ``nobs``, and ``adjustment``, the share of
        a gap from the long run that closes in one period.
    test, trend : str
        As passed to `cointegration`.
    results : dict
        For ``"all"``, the result of each test that ran; the other attributes are the first's.

    See Also
    --------
    panelxd.cointegration : Returns this result.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt().set_index(["country", "year"])
    >>> result = pxd.cointegration(data, "westerlund", formula="lgdp ~ lcap", reps=19)
    >>> list(result.statistics.index)
    ['Gt', 'Ga', 'Pt', 'Pa']
    """

    test: str
    trend: str
    results: dict[str, CointegrationResult] = field(default_factory=dict)
    _title: str
    _first: Row
    _entities: pd.Index
    #: The columns of `units`.
    _by_unit: dict[str, Any]
    _settings: Facts
    #: The further columns of `to_frame`, each with a value for some rows.
    _details: dict[str, dict[str, Any]]

    @cached_property
    def critical_values(self) -> pd.Series:
        """The 1%, 5% and 10% points of `statistic`."""
        return critical_series(self._first)

    @cached_property
    def units(self) -> pd.DataFrame:
        """Each unit's t-ratio, lags, observations and speed of adjustment."""
        return pd.DataFrame(self._by_unit, self._entities)

    def summary(self) -> Summary:
        """Return a statsmodels summary, which converts to text, HTML, LaTeX and CSV."""
        facts = [
            ("Relation", self.sample.series),
            *self.sample.shape_facts(),
            ("Deterministic terms", TRENDS[self.trend]),
            *self._settings,
            *self._simulation_facts(),
        ]
        answer = self._answer(
            "the hypothesis of no cointegration",
            "At least some units have a long-run relation",
            "There is no sign of a long-run relation",
        )
        table = self._shown(self.to_frame().drop(columns="pvalue_error", errors="ignore"))
        return build_summary(self._title, facts, [table], self.notes, answer)

    def to_frame(self) -> pd.DataFrame:
        """Return each statistic with its p-value and its 5% critical value.

        After a bootstrap, ``pvalue_error`` is the simulation error and ``pvalue_paper`` the
        asymptotic p-value for independent units, where that exists.
        """
        return self.statistics.join(pd.DataFrame(self._details))
