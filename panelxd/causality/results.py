"""The result of a test of Granger causality."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd
from statsmodels.iolib.summary import Summary

from ..panel.options import listing
from ..report.results import HypothesisTest
from ..report.summary import Facts, build_summary


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CausalityResult(HypothesisTest):
    """A test that the past of some variables helps to predict another in no unit.

    Attributes
    ----------
    statistics : DataFrame
        ``Z_tilde``, which `statistic` and `pvalue` belong to; ``Z_bar``, its form for long
        series; and ``W_bar``, the mean of the units' Wald statistics.
    units : DataFrame
        Each unit's Wald ``statistic``, its ``pvalue`` from the F distribution, and ``nobs``.
        These p-values are the textbook's, and do not allow for the number of units tested.
    response : str
        The variable that is predicted.
    causes : tuple of str
        The variables whose lags are tested.
    lags : int
        The number of lags of each variable.
    criterion : str or None
        The criterion that chose `lags`, if one did.
    pvalues : {"bootstrap", "asymptotic"}
        Where the p-values in `statistics` come from.

    See Also
    --------
    panelxd.granger_causality : The test.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> test = pxd.granger_causality(data, formula="diff(lcap) ~ diff(lgdp)", **ids)
    >>> list(test.units.columns)
    ['statistic', 'pvalue', 'nobs']
    """

    units: pd.DataFrame
    response: str
    causes: tuple[str, ...]
    lags: int
    criterion: str | None
    pvalues: str

    def summary(self) -> Summary:
        """Return the conclusion and the statistics, as a statsmodels summary."""
        claim = f"past of {listing(self.causes, 5)} helps to predict {self.response}"
        answer = self._answer(
            "Granger non-causality",
            f"The {claim} in at least some units",
            f"There is no sign that the {claim}",
        )
        chosen = f" (by {self.criterion.upper()})" if self.criterion else ""
        facts: Facts = [*self.sample.shape_facts(), ("Lags", f"{self.lags}{chosen}")]
        facts += self._simulation_facts() or [("P-values", self.pvalues)]
        title, table = "Granger causality (Dumitrescu and Hurlin)", self._shown(self.statistics)
        return build_summary(title, facts, [table], self.notes, answer=answer)

    def to_frame(self) -> pd.DataFrame:
        """Return a copy of `statistics`."""
        return self.statistics.copy()
