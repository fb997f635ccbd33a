"""The diagnostics that the two tables show, each reduced to a number or two."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..dependence import cd_test, exponent
from ..dependence.cd.table import TESTS as DEPENDENCE_TESTS
from ..exceptions import PanelError
from ..notes import Note, as_notes, cautions_in
from ..panel.series import PanelSeries
from ..report.paper import Numeral
from ..unitroot import unit_root
from ..unitroot.table import TESTS as UNIT_ROOT_TESTS


class Entry(NamedTuple):
    """A diagnostic's place in a table. NaN stands for what it lacks."""

    value: float = np.nan
    pvalue: float = np.nan
    bound: bool = False
    notes: tuple[str, ...] = ()
    #: The statistic's name among the test's own rows.
    row: str = ""

    def cells(self, digits: int) -> tuple[str, str]:
        """Return the statistic with its stars, and the p-value."""
        starred = np.nextafter(self.pvalue, 0) if self.bound else self.pvalue
        value = "" if np.isnan(self.value) else Numeral.of(self.value, digits, starred)
        return value, "" if np.isnan(self.pvalue) else Numeral.of_pvalue(self.pvalue, self.bound)


class Check(NamedTuple):
    label: str
    #: Takes a series and the deterministic terms.
    run: Callable[[PanelSeries, Any], Any]
    #: How to read it, for the notes under a table.
    reading: str
    tests: bool = True

    def entry(self, series: PanelSeries, trend: str) -> Entry:
        """Run the diagnostic. A refusal leaves a blank and its reason."""
        try:
            result = self.run(series, trend)
        except PanelError as error:
            return Entry(notes=(Note(f"{self.label} is left blank. {error}", "data"),))
        notes = tuple(Note(f"{self.label}: {n}", n.kind) for n in cautions_in(result.notes))
        if not self.tests:
            return Entry(result.estimate, notes=notes)
        row = result._table.index[0]
        return Entry(result.statistic, result.pvalue, result._is_bound, notes, row)


def _dependence(test: Any, series: PanelSeries, trend: Any) -> Any:
    return cd_test(series, test)


def _unit_root(test: Any, series: PanelSeries, trend: Any) -> Any:
    return unit_root(series, test, trend=trend)


DEFAULT_CHECKS = {
    "dependence": Check(
        "CD", partial(_dependence, None), "CD tests that the units are uncorrelated"
    ),
    "exponent": Check(
        "Exponent",
        lambda series, trend: exponent(series),
        "the exponent runs from 0.5 (weak dependence) to 1 (strong)",
        tests=False,
    ),
    "unit_root": Check(
        "CIPS", partial(_unit_root, "cips"), "CIPS tests that every unit has a unit root"
    ),
}
CHECKS = {
    **DEFAULT_CHECKS,
    **{
        name: Check(name, partial(_dependence, name), f"{name} is the {test.title}")
        for name, test in DEPENDENCE_TESTS.items()
    },
    **{
        name: Check(
            test.first_row, partial(_unit_root, name), f"{test.first_row} tests that {test.null}"
        )
        for name, test in UNIT_ROOT_TESTS.items()
    },
}


def reading(entries: Mapping[Check, Mapping[str, Entry]]) -> str:
    """Say what the checks mean, and which statistic stands under a default's general label."""
    notes = [f"P-values are in brackets: {'; '.join(check.reading for check in entries)}."]
    for check in (check for check in entries if check in DEFAULT_CHECKS.values()):
        users = _holders({name: [e.row] for name, e in entries[check].items() if e.row})
        parts = [row + f" for {', '.join(who)}" * (len(users) > 1) for row, who in users.items()]
        notes += [f"{check.label} is panelxd's {' and '.join(parts)}."] * bool(parts)
    return " ".join(notes)


def gathered(notes: Mapping[str, Iterable[str]]) -> list[Note]:
    """Print each note once, after the names of all that it concerns."""
    return [
        Note(f"{', '.join(who)}. {note}", as_notes([note])[0].kind)
        for note, who in _holders(notes).items()
    ]


def _holders(items: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, held in items.items():
        for item in held:
            found.setdefault(item, []).append(name)
    return found
