"""The notes and facts of a test of dependence."""

from __future__ import annotations

from ...exceptions import InferenceWarning, warn
from ...notes import caution
from ...report.summary import Facts
from .pesaran import implicit_null
from .records import CDOptions, CDRow


def cautions(rows: list[CDRow], by_factors: bool) -> list[str]:
    """Word each doubt once, for all the rows that share it, and warn once."""
    counts: dict[str, dict[str, list[str]]] = {}
    for row in rows:
        for doubt in row.outcome.doubts:
            by_test = counts.setdefault(doubt, {})
            by_test.setdefault(row.test.name, []).append(str(row.subject.n_factors))
    worded = {}
    for doubt, by_test in counts.items():
        names = [t + f" with {', '.join(m)} factor(s)" * by_factors for t, m in by_test.items()]
        worded[doubt] = f"{', '.join(names)} {'are' if len(names) > 1 else 'is'} {doubt}"
    loud = [
        text for doubt, text in worded.items() if any(r.outcome.doubts.get(doubt) for r in rows)
    ]
    if loud:
        warn(" ".join(loud), InferenceWarning)
    return [caution(text) for text in worded.values()]


def row_notes(rows: list[CDRow], by_factors: bool) -> list[str]:
    """Say how the rows are to be read."""
    first, notes = rows[0], cautions(rows, by_factors)
    correlations, sums = first.subject.correlations, first.subject.correlations.sums
    plain = any(row.test.sums == "signed" and not row.test.defactored for row in rows)
    if plain and not correlations.local and not by_factors:
        notes.insert(0, implicit_null(correlations.n_units, sums.periods / sums.n_pairs))
    if first.test.sums == "weighted" and first.outcome.pvalue >= 0.05:
        notes.append(
            f"{first.test.name} has little power against small correlations, so not rejecting is "
            "weak evidence of independence. Its random signs make the p-value vary with the seed."
        )
    if lost := correlations.n_candidates - int(sums.n_pairs):
        notes.append(f"Left out {lost} pair(s) that do not vary over 2 or more common periods.")
    if any(row.test.exact for row in rows) and first.subject.exact is not first.subject:
        notes.append("The exact moments use residuals with an intercept for each unit.")
    if laws := ["{:.2f} and {:.2f}".format(*row.outcome.law) for row in rows if row.outcome.law]:
        notes.append(
            "The p-value of CD* is not the standard normal tail (that is asymptotic_pvalue, "
            "the paper's). It uses the null mean and standard deviation in a sample of this "
            f"size: {'; '.join(laws)}."
        )
    return notes


def closing_notes(rows: list[CDRow]) -> list[str]:
    """Say what became of the series."""
    plain = any(row.test.defactored and not row.subject.n_factors for row in rows)
    notes = ["With no components taken out, CD* is the plain CD."] * plain
    return [*notes, *(note for row in rows for note in row.subject.series.notes)]


def row_facts(rows: list[CDRow], options: CDOptions) -> Facts:
    subject, sums = rows[0].subject, rows[0].subject.correlations.sums
    facts: Facts = []
    if not subject.series.balanced:
        facts.append(("Mean common periods", f"{sums.periods / sums.n_pairs:.1f}"))
    if subject.correlations.local:
        facts.append(("Pairs used", "neighbours"))
    if options.serial:
        facts.append(("Serial correlation", "allowed for"))
    if any(row.test.sums == "weighted" for row in rows):
        facts.append(("Draws of signs", options.draws))
    return facts
