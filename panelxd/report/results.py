"""Base classes of the diagnostics' results."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..notes import as_notes, qualified
from ..numerics.pvalues import Simulated
from ..panel.index import PanelIndex
from ..panel.series import PanelSeries
from .summary import Facts, p_bound


@dataclass(frozen=True)
class Sample:
    """Which series a diagnostic looked at, and its shape."""

    series: str
    n_entities: int
    n_periods: int
    nobs: int
    first: Any
    last: Any

    @classmethod
    def of(cls, series: PanelSeries) -> Sample:
        first, last = series.axis.labels[[0, -1]].tolist()
        nobs = int(series.counts.sum())
        return cls(series.name, series.n_units, series.n_periods, nobs, first, last)

    @classmethod
    def of_rows(cls, name: str, index: PanelIndex) -> Sample:
        first, last = index.axis.labels[[0, -1]].tolist()
        return cls(name, index.n_entities, index.n_periods, len(index), first, last)

    @property
    def balanced(self) -> bool:
        return self.nobs == self.n_entities * self.n_periods

    def facts(self) -> list[tuple[str, Any]]:
        return [("Series", self.series), *self.shape_facts()]

    def shape_facts(self) -> list[tuple[str, Any]]:
        first, last = (str(label).removesuffix(" 00:00:00") for label in (self.first, self.last))
        return [
            ("Units (N)", self.n_entities),
            ("Periods (T)", f"{self.n_periods} ({first} to {last})"),
            ("Observations", f"{self.nobs} ({'' if self.balanced else 'un'}balanced)"),
        ]


class Printable(ABC):
    """Shows its summary when printed, in IPython and in notebooks."""

    @abstractmethod
    def summary(self) -> Summary:
        """Return a statsmodels summary, which converts to text, HTML, LaTeX and CSV."""

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


# Subclasses repeat these arguments: the generated repr would hide the summary, and the
# generated equality fails on frames.
@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Diagnostic(Printable):
    """A result with its sample, and notes on what was chosen, left out or is in doubt."""

    sample: Sample
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", as_notes(self.notes))


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Verdict(Diagnostic):
    """A test. It unpacks as ``statistic, pvalue``, the first row of its table."""

    #: The rows whose p-values come from a bootstrap.
    _simulated: Mapping[Any, Simulated] = field(default_factory=dict)
    #: If the test could hardly have rejected on this sample, a sentence that says why.
    _powerless: str | None = None

    @property
    @abstractmethod
    def _table(self) -> pd.DataFrame:
        """``statistic`` and ``pvalue`` of the rows that have been computed."""

    @property
    def statistic(self) -> float:
        return float(self._table["statistic"].iloc[0])

    @property
    def pvalue(self) -> float:
        return float(self._table["pvalue"].iloc[0])

    @property
    def pvalue_error(self) -> float:
        """The standard error that a bootstrap's draws leave in `pvalue`; otherwise zero."""
        found = self._simulated.get(self._table.index[0])
        return 0.0 if found is None else found.error

    @property
    def reps(self) -> int:
        """The number of bootstrap draws behind `pvalue`, or zero."""
        found = self._simulated.get(self._table.index[0])
        return 0 if found is None else len(found.draws)

    @property
    def _is_bound(self) -> bool:
        found = self._simulated.get(self._table.index[0])
        return found is not None and found.bound

    @property
    def _p_text(self) -> str:
        if self._is_bound or self.pvalue < 1e-4:
            return f"p < {p_bound(self.pvalue)[1:]}"
        return f"p = {self.pvalue:.4f}"

    def _answer(self, null: str, found: str, not_found: str) -> str:
        """Word the outcome: what is `found` if the `null` is rejected, and `not_found` if not."""
        level = f"at the 5% level ({self._p_text})."
        if self.pvalue <= 0.05:
            return qualified(f"{found}: {null} is rejected {level}", self.notes)
        if self._powerless:
            return f"Inconclusive: {null} is not rejected {level} {self._powerless}"
        return qualified(f"{not_found}: {null} is not rejected {level}", self.notes)

    def _shown(self, table: pd.DataFrame) -> pd.DataFrame:
        """Prepare a table with these rows for a summary: a p-value at its floor is a bound."""
        bounds = {row: p_bound(s.pvalue) for row, s in self._simulated.items() if s.bound}
        return table.assign(
            pvalue=pd.Series(
                [bounds.get(*item) for item in table["pvalue"].items()], table.index, object
            )
        )

    def _simulation_facts(self) -> Facts:
        if (found := self._simulated.get(self._table.index[0])) is None:
            return []
        error = [("Simulation error of p", f"{found.error:.4f}")] * (not found.bound)
        return [("Bootstrap draws", self.reps), *error, ("Seed", found.seed)]

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class HypothesisTest(Verdict):
    """A test whose `statistics` are all computed at once."""

    statistics: pd.DataFrame

    @property
    def _table(self) -> pd.DataFrame:
        return self.statistics


def statistics_frame(rows: dict[str, tuple[float, float]]) -> pd.DataFrame:
    """Build `HypothesisTest.statistics` from ``{name: (statistic, pvalue)}``."""
    values = np.array(list(rows.values()), float).reshape(-1, 2)
    return pd.DataFrame(values, labelled(*rows), labelled("statistic", "pvalue"), copy=False)


def labelled(*names: str) -> pd.Index:
    """Return an index of names. Making one afresh takes as long as a small test does."""
    return _index(names).view()


@lru_cache(maxsize=256)
def _index(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(list(names))
