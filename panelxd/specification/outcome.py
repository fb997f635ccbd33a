"""The result of a test of a regression's specification."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd
from statsmodels.iolib.summary import Summary

from ..report.results import HypothesisTest
from ..report.summary import Facts, build_summary


@dataclass(frozen=True)
class Wording:
    """A test's name, its null hypothesis, and what to say if that is rejected or not."""

    title: str
    null: str
    found: str
    not_found: str


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SpecificationResult(HypothesisTest):
    """A test of a regression's effects, errors or instruments. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
        The first row of `statistics`.
    df : int
        The number of restrictions that it tests.
    statistics : DataFrame
        Each statistic with its p-value and its degrees of freedom, ``df`` and ``df_denom``.

    See Also
    --------
    PanelRegression.effects_test, PanelRegression.mundlak_test
    PanelRegression.serial_correlation_test, PanelRegressionResults.overidentification_test

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> test = pxd.panel_regression("lgdp ~ lcap", data, **ids, effects="entity").effects_test()
    >>> list(test.statistics.index), test.pvalue < 0.05
    (['F', 'LM'], True)
    """

    _wording: Wording
    _facts: Facts = field(default_factory=list)

    @property
    def df(self) -> int:
        """The number of restrictions."""
        return int(self.statistics["df"].iloc[0])

    def summary(self) -> Summary:
        """Return a statsmodels summary."""
        words, table = self._wording, self._shown(self.statistics.dropna(axis=1, how="all"))
        if "df_denom" in table:
            table["df_denom"] = [
                "" if pd.isna(df) else f"{df:.10g}" for df in table["df_denom"].round(1)
            ]
        facts = [*self.sample.facts(), *self._facts, *self._simulation_facts()]
        answer = self._answer(words.null, words.found, words.not_found)
        return build_summary(words.title, facts, [table], self.notes, answer)

    def to_frame(self) -> pd.DataFrame:
        """Return `statistics`."""
        return self.statistics.copy()


def table_of(rows: dict[str, tuple[float, float, int, float]]) -> pd.DataFrame:
    """Build `SpecificationResult.statistics` from ``{name: (statistic, pvalue, df, df_denom)}``."""
    columns = ["statistic", "pvalue", "df", "df_denom"]
    return pd.DataFrame([tuple(row) for row in rows.values()], list(rows), columns).astype(
        {"df": int}
    )
