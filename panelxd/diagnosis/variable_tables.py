"""`variable_table`: the diagnostics of many variables, in levels and in differences."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..dependence.cd.table import CDTestName
from ..exceptions import OptionError
from ..panel.options import TRENDS, Trend, choose, flag
from ..panel.reader import read_series
from ..panel.series import PanelSeries
from ..report.paper import STARS, Numeral, PaperTable
from ..unitroot.table import UnitRootTestName
from .checks import CHECKS, Check, Entry, gathered, reading

CheckName = Literal["dependence", "exponent", "unit_root"] | CDTestName | UnitRootTestName


def variable_table(
    data: Any,
    variables: Sequence[str] | Mapping[str, str],
    *,
    tests: Sequence[CheckName] = ("dependence", "exponent", "unit_root"),
    differences: bool = True,
    trend: Trend = "c",
    entity: Any = None,
    time: Any = None,
) -> PaperTable:
    """Test many variables for dependence and unit roots, as the first table of a paper.

    A variable that has a unit root in levels but not in differences is integrated of order one.

    Parameters
    ----------
    data : DataFrame, model or fitted model
        A long frame, with one row for each unit and period.
    variables : list or dict
        Columns or formula terms. A dict also gives each a label.
    tests : list of str
        The columns. ``"dependence"``, ``"exponent"`` and ``"unit_root"`` are the defaults of
        `cd_test`, `exponent` and `unit_root`; any test that those functions name will do too.
    differences : bool
        Add a row for each variable's first difference.
    trend : {"c", "ct", "n"}
        The deterministic terms in the unit root tests of the levels. Differences get a constant.
    entity, time : str or array, optional
        The columns or index levels that identify units and periods.

    Returns
    -------
    PaperTable
        It prints, and has ``as_latex()``, ``as_html()``, ``as_csv()`` and ``to_frame()``.

    See Also
    --------
    model_table : Fitted models side by side.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> table = pxd.variable_table(data, ["lgdp"], tests=["unit_root"], **ids)
    >>> (table.to_frame()["CIPS pvalue"] < 0.05).to_dict()
    {('lgdp', 'level'): False, ('lgdp', 'difference'): True}
    """
    choose("trend", trend, TRENDS)
    checks = list(
        {c.label: c for c in (CHECKS[choose("tests", t, CHECKS)] for t in _listed(tests))}.values()
    )
    labels = variables if isinstance(variables, Mapping) else {v: v for v in _listed(variables)}
    if not checks or not labels:
        raise OptionError("variable_table needs at least one variable and one test.")
    levels = {str(label): read_series(data, name, entity, time) for name, label in labels.items()}
    forms: dict[str, tuple[dict[str, PanelSeries], str]] = {"level": (levels, trend)}
    if flag("differences", differences):
        forms["difference"] = {label: _changes(series) for label, series in levels.items()}, "c"

    blocks, numbers, found = [], {}, dict[str, list[Entry]]()
    for form, (block, terms) in forms.items():
        rows = [[f"{form.capitalize()}s", *[""] * (2 + len(checks))]] * (len(forms) > 1)
        for label, series in block.items():
            entries = found[f"{label} ({form})"] = [check.entry(series, terms) for check in checks]
            rows += _rows(label, series, entries)
            numbers[label, form] = _numbers(series, checks, entries)
        blocks.append(rows)
    index = pd.MultiIndex.from_tuples(list(numbers), names=["variable", "form"])
    terms = f"The unit root tests of the levels allow for each unit's {TRENDS[trend]}."
    columns = {c: {name: row[j] for name, row in found.items()} for j, c in enumerate(checks)}
    notes = gathered({name: [n for e in row for n in e.notes] for name, row in found.items()})
    heading = [f"{reading(columns)} {STARS}", *[terms] * (trend == "ct")]
    header = ["", "N", "T", *(check.label for check in checks)]
    return PaperTable(header, blocks, pd.DataFrame([*numbers.values()], index), (*heading, *notes))


def _listed(names: Any) -> list[Any]:
    return [names] if isinstance(names, str) else list(names)


def _changes(series: PanelSeries) -> PanelSeries:
    earlier = series.axis.back(1)
    values = np.where(earlier[:, None] >= 0, series.values - series.values[earlier], np.nan)
    changed = replace(series, values=values, name=f"diff({series.name})")
    return changed.select(np.asarray(~np.isnan(values).all(axis=0)))


def _rows(label: str, series: PanelSeries, entries: list[Entry]) -> list[list[str]]:
    upper, lower = zip(*(entry.cells(2) for entry in entries), strict=True)
    sizes = Numeral.of(series.n_units, 0), Numeral.of(series.n_periods, 0)
    return [[label, *sizes, *upper], ["", "", "", *lower]][: 1 + any(lower)]


def _numbers(series: PanelSeries, checks: list[Check], entries: list[Entry]) -> dict[str, float]:
    row: dict[str, float] = {"N": series.n_units, "T": series.n_periods}
    for check, entry in zip(checks, entries, strict=True):
        row[check.label] = entry.value
        row |= {f"{check.label} pvalue": entry.pvalue} if check.tests else {}
    return row
