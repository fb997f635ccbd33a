"""The result of `cd_test`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from statsmodels.iolib.summary import Summary

from ...notes import qualified
from ...numerics.correlation import Correlations
from ...panel.series import Removed
from ...report.results import Verdict, statistics_frame
from ...report.summary import build_summary, p_value
from ..pictures import PairPlots
from .pesaran import cd_with_pvalue
from .table import CD, PUBLISHED, TESTS

# Beyond this many units a summary does not wait for the mean absolute correlation.
_QUICK_UNITS = 5000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CDTestResult(Verdict, PairPlots):
    """A test of cross-sectional dependence. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
        The first row of `statistics`.
    statistics : DataFrame
        ``statistic`` and ``pvalue``, indexed by the name of the test, and for a list of
        ``n_factors`` by the name and the number of factors.
    entities : Index
        The units that were tested.
    test : str
        The test that was asked for, or that the default chose.
    mean_corr, mean_abs_corr : float
        The mean correlation and mean absolute correlation of the first row's pairs.
    n_pairs : int
        The number of those pairs.
    n_factors : int or None
        The number of factors that the test took out (the first, of a list).
    theta : float or None
        The bias correction of CD*.
    asymptotic_pvalue : float or None
        The p-value of CD* as a standard normal, which is the paper's. That in `statistics` allows
        for its small-sample mean and variance.
    seed : int or None
        Pass it as ``rng`` to repeat the bootstrap, or the random signs of CD_W.
    notes : tuple of str
        What was chosen, left out or is in doubt.

    See Also
    --------
    panelxd.cd_test : Makes this result.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt().set_index(["country", "year"])
    >>> test = pxd.cd_test(data, variable="diff(lgdp)")
    >>> list(test.statistics.index), round(test.mean_corr, 2)
    (['cd_robust', 'cd'], 0.09)
    """

    test: str
    n_factors: int | None = None
    theta: float | None = None
    asymptotic_pvalue: float | None = None
    seed: int | None = None
    _computed: pd.DataFrame
    #: The correlations for a last row, Pesaran's CD, which is computed only if it is asked for.
    _deferred: Correlations | None = None
    _facts: tuple[tuple[str, Any], ...] = ()
    #: For each row of `statistics`, whether a note casts doubt on it.
    _doubted: tuple[bool, ...] = ()
    #: What was fitted period by period to the first row's series.
    _removed: Removed | None = None
    _serial: bool = False

    @property
    def _title(self) -> str:
        test = TESTS.get(self.test)
        return test.title if test else "Tests of cross-sectional dependence"

    @property
    def _table(self) -> pd.DataFrame:
        return self._computed

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """The statistic and the p-value of each test."""
        if self._deferred is None:
            return self._computed
        last = statistics_frame({CD.name: cd_with_pvalue(self._deferred, self._serial)})
        return pd.concat([self._computed, last])

    @property
    def n_pairs(self) -> int:
        """The number of pairs of units that have a correlation."""
        return int(self._correlations.sums.n_pairs)

    @property
    def mean_corr(self) -> float:
        """The mean of the pairs' correlations."""
        return self._correlations.sums.plain / self.n_pairs

    @property
    def mean_abs_corr(self) -> float:
        """The mean absolute correlation, which takes time quadratic in N."""
        return self._correlations.sum_of_magnitudes / self.n_pairs

    def to_frame(self) -> pd.DataFrame:
        """Return `statistics`, with a column ``caution`` for the rows that are in doubt."""
        return self.statistics.assign(caution=[*self._doubted, *[True] * bool(self._deferred)])

    def summary(self) -> Summary:
        """Return the answer, the sample and the statistics."""
        facts = [*self.sample.facts(), ("Pairs", None if self._deferred else self.n_pairs)]
        table, published = self._shown(self._computed), self.test in (*PUBLISHED, "all")
        if table.index.nlevels > 1:
            title, answer = "Cross-sectional dependence by number of factors", self._by_factors()
            tests = table.index.unique(0)
            parts = [table.loc[test].rename(columns={"statistic": test}) for test in tests]
            table = pd.concat(parts, axis=1)
            table = table if published else table.loc[:, ~table.columns.duplicated()]
        else:
            title, answer = self._title, self._conclusion()
            facts.append(("Mean correlation", None if self._deferred else self.mean_corr))
            if self.sample.n_entities <= _QUICK_UNITS and not self._deferred:
                facts.append(("Mean |correlation|", self.mean_abs_corr))
            facts.append(("Factors removed", self.n_factors))
            if published and self.asymptotic_pvalue is not None:
                facts.append(("Theta", self.theta))
                facts.append(("Asymptotic p of CD*", p_value(self.asymptotic_pvalue)))
            if published and len(table) > 1 and any(self._doubted):
                table["validity"] = ["see cautions" * doubted for doubted in self._doubted]
        facts += [*self._facts, *(self._simulation_facts() or [("Seed", self.seed)])]
        shown = [(label, value) for label, value in facts if value is not None]
        return build_summary(title, shown, [table], self.notes, answer)

    def _conclusion(self) -> str:
        units = "neighbours" if self._correlations.local else "the units"
        count = self.n_factors if self.test != "all" or self.theta is None else None
        beyond = f" beyond {count} common factor{'s' * (count > 1)}" if count else ""
        if not beyond and self._removed is not None and count is None:
            beyond = f" beyond the {self._removed}"
        found = f"{units.capitalize()} move together{beyond}"
        return self._answer(
            "independence", found, f"There is no sign that {units} move together{beyond}"
        )

    def _by_factors(self) -> str:
        name = self.statistics.index[0][0]
        pvalues = self.statistics.loc[name, "pvalue"]
        counts = ", ".join(map(str, pvalues.index[pvalues <= 0.05]))
        if counts:
            answer = f"Dependence remains after {counts} factor(s), by {name} at the 5% level."
        else:
            answer = f"No dependence is found after any of these, by {name} at the 5% level."
        return qualified(answer, self.notes)
