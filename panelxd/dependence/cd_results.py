"""The result of `cd_test`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd
from statsmodels.iolib.summary import Summary

from ..report.results import HypothesisTest, verdict
from ..report.summary import build_summary, p_value
from .pictures import PairPlots
from .subject import TIME_EFFECTS

TITLES = {
    "cd": "CD test (Pesaran 2015)",
    "cd_exact": "CD test with exact variance (Pesaran 2015)",
    "lm": "LM test (Breusch and Pagan 1980)",
    "lm_scaled": "Scaled LM test (Pesaran 2015)",
    "lm_bias_corrected": "Bias-corrected scaled LM test (Baltagi, Feng and Kao 2012)",
    "lm_adjusted": "Bias-adjusted LM test (Pesaran, Ullah and Yamagata 2008)",
    "cd_star": "CD* test (Pesaran and Xie 2021)",
    "cdw": "CD_W test (Juodis and Reese 2022)",
    "cdw_plus": "CD_W+ test (Juodis and Reese 2022)",
    "all": "Tests of cross-sectional dependence",
}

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
    _removed: str | None = None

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
            title, table = TITLES[self.test], self.statistics.copy()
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
        row = self._doubted.index(False) if self.test == "all" and not all(self._doubted) else 0
        name = self.statistics.index.get_level_values(0)[row]
        local = self._correlations.local
        units = "neighbours" if local else "the units"
        if local or name.startswith("lm"):
            null, alternative = f"{units} are uncorrelated", f"{units} are correlated"
        elif name in ("cd", "cd_exact"):
            null = "the units are independent, or only weakly dependent"
            alternative = "the units are correlated on average"
        else:
            removed = self._removed or (self.n_factors if name == "cd_star" else None)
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
