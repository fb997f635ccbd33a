"""The diagnostics that the two tables show, each reduced to a number or two."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..dependence import cd_test, exponent
from ..dependence.cd.table import TESTS as DEPENDENCE_TESTS
from ..exceptions import PanelError
from ..notes import Note, cautions_in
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

    def cells(self, digits: int) -> tuple[str, str]:
        """Return the statistic with its stars, and the p-value."""
        value = "" if np.isnan(self.value) else Numeral.of(self.value, digits, self.pvalue)
        return value, "" if np.isnan(self.pvalue) else Numeral.of_pvalue(self.pvalue, self.bound)


class Check(NamedTuple):
    label: str
    #: Takes a series and the deterministic terms.
    run: Callable[[PanelSeries, Any], Any]
    #: How to read it, for the notes under a table.
    reading: str
    tests: bool = True

    def entry(self, series: PanelSeries, trend: str, subject: str) -> Entry:
        """Run the diagnostic. A refusal leaves a blank and its reason."""
        try:
            result = self.run(series, trend)
        except PanelError as error:
            return Entry(notes=(Note(f"{subject}, {self.label}: left blank. {error}", "data"),))
        notes = tuple(
            Note(f"{subject}, {self.label}. {n}", n.kind) for n in cautions_in(result.notes)
        )
        if not self.tests:
            return Entry(result.estimate, notes=notes)
        return Entry(result.statistic, result.pvalue, result._is_bound, notes)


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


def reading(checks: list[Check]) -> str:
    """Say in one note what the checks mean."""
    return f"P-values are in brackets: {'; '.join(check.reading for check in checks)}."
