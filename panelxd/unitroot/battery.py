"""Every test on one panel, in one table."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..exceptions import PanelError
from ..panel.options import TRENDS
from ..panel.series import PanelSeries
from ..report.results import HypothesisTest, Sample
from ..report.summary import build_summary
from . import breitung_das, cips, fisher, hadri, ips, llc, moon_perron, pairwise, panic
from .options import Options
from .results import UnitRootResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each test, its first row, and its null and its dependence in few enough words for a column.
TESTS: dict[str, tuple[Callable[[PanelSeries, Options], UnitRootResult], str, str, str]] = {
    "cips": (cips.cips, "CIPS", "all I(1)", "1 factor"),
    "moon_perron": (moon_perron.moon_perron, "t_b", "all I(1)", "factors"),
    "breitung_das": (breitung_das.breitung_das, "t_rob", "all I(1)", "any"),
    "panic": (panic.panic, "P_e", "own I(1)", "factors"),
    "pairwise": (pairwise.pairwise, "share", "gaps I(1)", "any"),
    "ips": (ips.ips, "IPS", "all I(1)", "none"),
    "llc": (llc.llc, "LLC", "all I(1)", "none"),
    "fisher": (fisher.fisher, "P", "all I(1)", "none"),
    "hadri": (hadri.hadri, "Hadri", "all I(0)", "none"),
}
_ROW_NULLS = {"ADF_F": "F1 I(1)", "MQ_c": "F I(1)", "MQ_f": "F I(1)"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class UnitRootTable(HypothesisTest):
    """The result of ``unit_root(data, "all")``. It unpacks as the first test that ran.

    Attributes
    ----------
    statistics : DataFrame
        ``statistic`` and ``pvalue`` of every statistic that could be computed.
    table : DataFrame
        The same with ``test``, ``null``, ``dependence`` (what the test allows) and ``half_life``,
        and a row for each test that could not run, whose ``reason`` says why.
    results : dict
        The `UnitRootResult` of each test that ran, by its name.
    critical_values, half_life, units
        Those of the first test that ran, which is CIPS if it can.
    """

    trend: str
    table: pd.DataFrame
    results: dict[str, UnitRootResult]
    critical_values: pd.Series
    half_life: float
    units: pd.DataFrame
    _doubts: tuple[str, ...]

    def summary(self) -> Summary:
        """Return a statsmodels summary, which converts to text, HTML, LaTeX and CSV."""
        table = self.table
        shown = table[["statistic", "pvalue", "half_life", "null", "dependence"]]
        shown = shown.astype({"statistic": object}).rename(columns={"null": "H0"})
        failed = table["reason"] != ""
        shown.loc[failed, "statistic"] = [
            text.partition(":")[0] for text in table["reason"][failed]
        ]
        rows = table.index.to_series().groupby(table["test"], sort=False).agg(", ".join)
        notes = [
            "H0 is about all units, their own (idiosyncratic) parts, the gaps between them, the "
            "factors F or the first, F1. H1: some or all of those are of the other kind.",
            self._conclusion(),
            f"Tests: {'; '.join(f'{test} ({names})' for test, names in rows.items())}.",
            *self.notes,
        ]
        facts = [*self.sample.facts(), ("Deterministic terms", TRENDS[self.trend])]
        return build_summary("Panel unit root tests", facts, [shown], notes)

    def _conclusion(self) -> str:
        if any(result._overfitted for result in self.results.values()):
            return "Conclusion: the tests do not hold for these residuals; see the caution."
        trusted = {name: result for name, result in self.results.items() if not result._doubts}
        if not trusted:
            return "Conclusion: every p-value is in doubt on this panel; see the cautions."
        rejecting = [name for name, result in trusted.items() if result.pvalue <= 0.05]
        return (
            f"Conclusion: of the {len(trusted)} test(s) not in doubt on this panel, those that "
            f"reject their H0 at 5% by their first row are: {', '.join(rejecting) or 'none'}."
        )

    def to_frame(self) -> pd.DataFrame:
        """Return a copy of `table`."""
        return self.table.copy()

    def plot(self, ax: Any = None) -> Figure:
        """Draw the units' statistics in the first test that ran, and return the figure."""
        return next(iter(self.results.values())).plot(ax)


def _cause(error: PanelError) -> str:
    causes = {"UnbalancedPanelError": "needs balance", "OptionError": "other options"}
    return f"{causes.get(type(error).__name__, 'too little data')}: {error}"


def _anonymous(note: str) -> str:
    """Take the test's name out of a note, so that tests with the same trouble share one."""
    return re.sub(r"^(Caution|Not run): [\w' -]+ (?=assumes indep|needs a bal)", r"\1: it ", note)


def battery(series: PanelSeries, options: Options) -> UnitRootTable:
    varying = series.usable("A panel unit root test").without_lines()
    results, errors, rows = {}, [], {}
    sources: dict[str, list[str]] = {}
    for name, (run, first_row, null, dependence) in TESTS.items():
        try:
            # Hadri's lags are of another kind.
            own = options._replace(lags=None, max_lags=None) if name == "hadri" else options
            # A flat unit is a numeraire, which has a gap to every other unit.
            results[name] = result = run(series if name == "pairwise" else varying, own)
        except PanelError as error:
            errors.append(error)
            rows[first_row] = (name, np.nan, np.nan, np.nan, null, dependence, _cause(error))
            sources.setdefault(_anonymous(f"Not run: {error}"), []).append(name)
            continue
        for row, statistic, pvalue in result.statistics.itertuples():
            life = result.half_life if row == first_row else np.nan
            rows[row] = (name, statistic, pvalue, life, _ROW_NULLS.get(row, null), dependence, "")
        for note in result.notes:
            sources.setdefault(_anonymous(note), []).append(name)
    if not results:
        raise errors[0]
    columns = ["test", "statistic", "pvalue", "half_life", "null", "dependence", "reason"]
    table = pd.DataFrame(list(rows.values()), list(rows), columns)
    notes = [
        note if len(names) == len(results) > 1 else f"[{', '.join(names)}] {note}"
        for note, names in sorted(sources.items(), key=lambda x: not x[0].startswith("Caution"))
    ]
    doubtful = [name for name, result in results.items() if result._doubts]
    doubt = f"The p-values of {', '.join(doubtful)} are in doubt on this panel; see the summary."
    first = next(iter(results.values()))
    return UnitRootTable(
        sample=Sample.of(varying),
        notes=tuple(notes),
        statistics=table.loc[table["reason"] == "", ["statistic", "pvalue"]],
        trend=options.trend,
        table=table,
        results=results,
        critical_values=first.critical_values,
        half_life=first.half_life,
        units=first.units,
        _doubts=(doubt,) * bool(doubtful),
    )
