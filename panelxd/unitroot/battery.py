"""Every test on one panel, in one table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..exceptions import OptionError, PanelError, UnbalancedPanelError
from ..notes import Note, as_notes
from ..panel.options import TRENDS
from ..panel.series import PanelSeries
from ..report.results import HypothesisTest, Sample
from ..report.summary import build_summary
from .options import UnitRootOptions
from .results import UnitRootResult
from .table import TESTS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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

    See Also
    --------
    panelxd.unit_root : Returns this result.

    Examples
    --------
    >>> import panelxd as pxd
    >>> y = pxd.datasets.load_pwt().pivot(index="year", columns="country", values="lgdp")
    >>> result = pxd.unit_root(y.iloc[:30, :10], "all")
    >>> list(result.results)[:4]
    ['cips', 'moon_perron', 'breitung_das', 'panic']
    """

    trend: str
    table: pd.DataFrame
    results: dict[str, UnitRootResult]
    critical_values: pd.Series
    half_life: float
    units: pd.DataFrame
    _doubts: tuple[str, ...]
    #: Why the test of each empty row could not run, in a few words.
    _causes: dict[str, str]

    def summary(self) -> Summary:
        """Return a statsmodels summary, which converts to text, HTML, LaTeX and CSV."""
        table = self.table
        shown = self._shown(table[["statistic", "pvalue", "half_life", "null", "dependence"]])
        shown = shown.astype({"statistic": object}).rename(columns={"null": "H0"})
        shown.loc[list(self._causes), "statistic"] = list(self._causes.values())
        rows = table.index.to_series().groupby(table["test"], sort=False).agg(", ".join)
        notes = [
            "H0 is about all units, their own (idiosyncratic) parts, the gaps between them, the "
            "factors F or the first, F1. H1: some or all of those are of the other kind.",
            *self._others(),
            f"Tests: {'; '.join(f'{test} ({names})' for test, names in rows.items())}.",
            *self.notes,
        ]
        facts = [*self.sample.facts(), ("Deterministic terms", TRENDS[self.trend])]
        facts += self._simulation_facts()
        answer = next(iter(self.results.values()))._conclusion()
        return build_summary("Panel unit root tests", facts, [shown], notes, answer)

    def _others(self) -> list[str]:
        trusted = {name: result for name, result in self.results.items() if not result._doubts}
        rejecting = [name for name, result in trusted.items() if result.pvalue <= 0.05]
        tally = (
            f"The answer is that of the first row. Of the {len(trusted)} test(s) not in doubt on "
            f"this panel, these reject their H0 at 5%: {', '.join(rejecting) or 'none'}."
        )
        return [tally] * bool(trusted)

    def to_frame(self) -> pd.DataFrame:
        """Return a copy of `table`."""
        return self.table.copy()

    def plot(self, ax: Any = None) -> Figure:
        """Draw the units' statistics in the first test that ran, and return the figure."""
        return next(iter(self.results.values())).plot(ax)


def _cause(error: PanelError) -> str:
    causes = {UnbalancedPanelError: "has gaps", OptionError: "other options"}
    return causes.get(type(error), "too little data")


def battery(series: PanelSeries, options: UnitRootOptions) -> UnitRootTable:
    varying = series.usable("A panel unit root test").without_lines()
    results, errors, rows = {}, {}, {}
    sources: dict[str, list[str]] = {}
    for name, test in TESTS.items():
        try:
            own = options._replace(lags=None, max_lags=None) if test.kernel_lags else options
            results[name] = result = test.run(series if test.keeps_flat_units else varying, own)
        except PanelError as error:
            errors[test.first_row], reason = error, f"{_cause(error)}: {error}"
            rows[test.first_row] = (name, *[np.nan] * 3, test.brief_null, test.allows, reason)
            sources.setdefault(f"Not run: {error._general}", []).append(name)
            continue
        for row, statistic, pvalue in result.statistics.itertuples():
            life = result.half_life if row == result.statistics.index[0] else np.nan
            null = test.row_nulls.get(row, test.brief_null)
            allows = "any" if row in result._simulated else test.allows
            rows[row] = (name, statistic, pvalue, life, null, allows, "")
        for note in result.notes:
            sources.setdefault(note, []).append(name)
    if not results:
        raise next(iter(errors.values()))
    columns = ["test", "statistic", "pvalue", "half_life", "null", "dependence", "reason"]
    table = pd.DataFrame(list(rows.values()), list(rows), columns)
    notes = [
        note
        if len(sources[note]) == len(results) > 1
        else Note(f"[{', '.join(sources[note])}] {note}", note.kind)
        for note in sorted(as_notes(sources), key=lambda note: note.kind != "caution")
    ]
    doubtful = [name for name, result in results.items() if result._doubts]
    doubt = f"The p-values of {', '.join(doubtful)} are in doubt on this panel; see the summary."
    first = next(iter(results.values()))
    return UnitRootTable(
        sample=Sample.of(varying),
        notes=tuple(notes),
        statistics=table.loc[table["reason"] == "", ["statistic", "pvalue"]],
        _simulated={row: s for result in results.values() for row, s in result._simulated.items()},
        _powerless=first._powerless,
        trend=options.trend,
        table=table,
        results=results,
        critical_values=first.critical_values,
        half_life=first.half_life,
        units=first.units,
        _doubts=(doubt,) * bool(doubtful),
        _causes={row: _cause(error) for row, error in errors.items()},
    )
