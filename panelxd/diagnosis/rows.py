"""The table of a diagnosis: a row for each check, with its finding in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..dependence.strength.results import strength
from ..notes import Note, cautions_in
from ..panel.series import Removed
from ..report.results import Verdict
from .findings import Findings, Outcome, outcome


class CheckRow(NamedTuple):
    label: str
    statistic: float
    finding: str
    test: Verdict | None = None

    @classmethod
    def of(cls, label: str, test: Verdict, rejected: str, not_rejected: str) -> CheckRow:
        words = {Outcome.REJECTED: rejected, Outcome.NOT_REJECTED: not_rejected}
        return cls(label, test.statistic, words.get(outcome(test), "inconclusive"), test)

    @property
    def pvalue(self) -> float:
        return np.nan if self.test is None else self.test.pvalue

    @property
    def cautions(self) -> list[Note]:
        notes = () if self.test is None else self.test.notes
        return [
            Note(f"{note} This concerns the row '{self.label}'.", note.kind)
            for note in cautions_in(notes)
        ]


def rows(findings: Findings) -> Iterator[CheckRow]:
    """Yield the checks that could be made."""
    if (test := findings.dependence) is not None:
        count = test.n_factors or 0
        beyond = f" beyond {count} factor{'s' * (count > 1)}" * bool(count)
        yield CheckRow.of(
            f"Dependence ({test.test})", test, f"dependent{beyond}", f"none found{beyond}"
        )
    if (alpha := findings.exponent) is not None:
        low, high = alpha.conf_int()
        finding = f"{strength(alpha.estimate)} [{low:.2f}, {high:.2f}]"
        yield CheckRow("Exponent [95% interval]", alpha.estimate, finding)
    if (counts := findings.n_factors) is not None:
        yield CheckRow("Number of factors", np.nan, f"{counts['default']} by parallel analysis")
    if (slopes := findings.homogeneity) is not None:
        yield CheckRow.of("Slope homogeneity", slopes, "slopes differ", "no difference found")
    for name, root in findings.variable_roots.items():
        yield CheckRow.of(f"Unit root (CIPS): {name}", root, "rejected", "not rejected")
    if (left := findings.residual_root) is not None and (origin := findings.series.residuals):
        # Scripts look rows up by label, and only a static mean group's has the longer name.
        static = origin.by_unit and origin.slopes and not origin.dynamic
        name = "CIPS_fit" if static and origin.common_removed is not Removed.COMPONENTS else "CIPS"
        yield CheckRow.of(f"Unit root ({name}): residuals", left, "rejected", "not rejected")
