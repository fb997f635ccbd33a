"""The result of `cd_test`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd
from statsmodels.iolib.summary import Summary

from ...panel.series import Removed
from ...report.results import HypothesisTest, verdict
from ...report.summary import build_summary, p_value
from ..pictures import PairPlots
from ..subject import TIME_EFFECTS
from .table import TESTS

# Beyond this many units a summary does not wait for the mean absolute correlation.
_QUICK_UNITS = 5000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CDTestResult(HypothesisTest, PairPlots):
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
        The test that was asked for.
    mean_corr, mean_abs_corr : float
        The mean correlation and mean absolute correlation of the first row's pairs.
    n_pairs : int
        The number of those pairs.
    n_factors : int or None
        The number of principal components that the test took out (the first, of a list).
    theta : float or None
        The bias correction of CD*.
    asymptotic_pvalue : float or None
        The p-value of CD* as a standard normal, which is the paper's. That in `statistics` allows
        for its small-sample mean and variance.
    seed : int or None
        Pass it as ``rng`` to repeat the random signs of CD_W.
    notes : tuple of str
        What was chosen, left out or is in doubt.
    """

    test: str
    mean_corr: float
    n_pairs: int
    n_factors: int | None = None
    theta: float | None = None
    asymptotic_pvalue: float | None = None
    seed: int | None = None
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
    def mean_abs_corr(self) -> float:
        return self._correlations.sum_of_magnitudes / self.n_pairs

    def to_frame(self) -> pd.DataFrame:
        """Return `statistics`, with a column ``caution`` for the rows that a note doubts."""
        return self.statistics.assign(caution=list(self._doubted))

    def summary(self) -> Summary:
        """Return the statistics with the hypotheses, the sample and a conclusion."""
        facts = [*self.sample.facts(), ("Pairs", self.n_pairs)]
        if self.statistics.index.nlevels > 1:
            title, table = "Cross-sectional dependence by number of factors", self._by_factors()
        else:
            title, table = self._title, self.statistics.copy()
            facts.append(("Mean correlation", self.mean_corr))
            if not self._correlations.complete or self.sample.n_entities <= _QUICK_UNITS:
                facts.append(("Mean |correlation|", self.mean_abs_corr))
            facts += [("Components out", self.n_factors), ("Theta", self.theta)]
            if self.asymptotic_pvalue is not None:
                facts.append(("Asymptotic p of CD*", p_value(self.asymptotic_pvalue)))
            if len(table) > 1 and any(self._doubted):
                table["validity"] = ["see notes" * doubted for doubted in self._doubted]
        facts += [*self._facts, ("Seed", self.seed)]
        shown = [(label, value) for label, value in facts if value is not None]
        return build_summary(title, shown, [table], [*self._verdict(), *self.notes])

    def _by_factors(self) -> pd.DataFrame:
        tests = self.statistics.index.unique(0)
        parts = [self.statistics.loc[test].rename(columns={"statistic": test}) for test in tests]
        return pd.concat(parts, axis=1)

    def _verdict(self) -> list[str]:
        row = self._doubted.index(False) if self.test not in TESTS and not all(self._doubted) else 0
        name = self.statistics.index.get_level_values(0)[row]
        test, local = TESTS[name], self._correlations.local
        units = "neighbours" if local else "the units"
        if local or test.sums == "squared":
            null, alternative = f"{units} are uncorrelated", f"{units} are correlated"
        elif test.sums == "signed" and not test.defactored:
            null = "the units are independent, or only weakly dependent"
            alternative = "the units are correlated on average"
        else:
            removed = self._removed or (self.n_factors if test.defactored else None)
            common = TIME_EFFECTS if removed == TIME_EFFECTS else "common factors"
            beyond = f" beyond the {common}" if removed else ""
            null, alternative = f"the units are independent{beyond}", "they are correlated"
        lines = verdict(null, alternative, float(self.statistics["pvalue"].iloc[row]))
        conclusion = lines.pop().removesuffix(".")
        if self.statistics.index.nlevels > 1:
            pvalues = self.statistics.loc[name, "pvalue"]
            counts = ", ".join(map(str, pvalues.index[pvalues < 0.05]))
            conclusion = (
                f"Conclusion: {name} rejects H0 at the 5% level with {counts} factor(s)"
                if counts
                else f"Conclusion: {name} does not reject H0 at the 5% level in any row"
            )
            doubted = any(self._doubted[: len(pvalues)])
        else:
            conclusion += f" by {name}" * (len(self.statistics) > 1)
            doubted = self._doubted[row]
        return [*lines, conclusion + (", but see the caution below." if doubted else ".")]
