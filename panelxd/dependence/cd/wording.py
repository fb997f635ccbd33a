"""The notes and facts of a test of dependence."""

from __future__ import annotations

from ...exceptions import InferenceWarning, warn
from ...notes import Note, caution
from ...numerics.correlation import Correlations
from ...report.summary import Facts
from .pesaran import implicit_null
from .records import CDOptions, CDRow, DependenceTest

CANCELLING = (
    "The correlations are larger than chance, but positive and negative ones cancel in their sum. "
    'Use test="lm_robust", which squares them.'
)
DEFERRED = (
    "Pesaran's CD visits every pair of a ragged panel, which is slow with so many units. It is "
    "computed when you read .statistics."
)
NO_ROOM = (
    "The panel is too small to tell dependence from what fitting the model does to the residuals."
)
RANDOM_SIGNS = (
    "With too few units or periods for a bootstrap, the statistic is CD after each unit is given a "
    "random sign (Juodis and Reese 2022), over its exact standard deviation."
)


def too_small(detectable: float) -> str:
    size = f"above about {detectable:.2f}" if detectable < 0.9 else "that are nearly perfect"
    return f"A panel this small reveals only correlations {size}."


def whitened(order: int, same: bool) -> str:
    """Say what cd_robust did to a series."""
    if same:
        return "This series needs no correction, so cd_robust is Pesaran's (2015) CD."
    step = f"takes a trend and {order} lag(s) out of each unit, and " * bool(order)
    return f"cd_robust is this package's own. It {step}estimates the variance of CD from the data."


def refitted(n_factors: int, counted: bool, most: int, n_lost: int) -> tuple[str, ...]:
    """Say what a bootstrap after a fit did."""
    notes = [
        "The test is this package's own: it compares the whitened residuals with those of "
        "independent units that go through the same fit."
    ]
    if counted and n_factors >= max(most, 3):
        notes.append(
            f"Removed {n_factors} factors, the upper limit of the search. Set n_factors to choose "
            "yourself."
        )
    if n_lost:
        notes.append(Note(f"The test leaves out {n_lost} unit(s) with too few periods.", "data"))
    return tuple(notes)


def powerless(row: CDRow) -> str | None:
    """Say why a row's test could hardly have rejected, if that is so."""
    if row.test.sums == "weighted":
        return "Its random signs hide all but large correlations. Leave test out for more power."
    return row.outcome.powerless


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
    first, beside = rows[0], list(dict.fromkeys(row.test.name for row in rows if row.beside))
    same = len(rows) > 1 and first.outcome.statistic == rows[1].outcome.statistic
    rows = [row for row in rows if not row.beside]
    notes = [*cautions(rows, by_factors), *(text for row in rows for text in row.outcome.remarks)]
    correlations = first.subject.correlations
    published = [row.test for row in rows if isinstance(row.test, DependenceTest)]
    plain = any(test.sums == "signed" and not test.defactored for test in published)
    if plain and not correlations.local and not by_factors:
        sums = correlations.sums
        notes.append(implicit_null(correlations.n_units, sums.periods / sums.n_pairs))
    if beside and not same:
        notes.append(
            f"Shown for comparison only: {', '.join(beside)}. The papers' tests assume more, and "
            "can reject far too often."
        )
    if any(test.exact for test in published) and first.subject.exact is not first.subject:
        notes.append("The exact moments use residuals with an intercept for each unit.")
    if laws := ["{:.2f} and {:.2f}".format(*row.outcome.law) for row in rows if row.outcome.law]:
        notes.append(
            "The p-value of CD* is not the standard normal tail (that is asymptotic_pvalue, "
            "the paper's). It uses the null mean and standard deviation in a sample of this "
            f"size: {'; '.join(laws)}."
        )
    return notes


def lost_pairs(correlations: Correlations) -> str:
    lost = correlations.n_candidates - int(correlations.sums.n_pairs)
    return f"Left out {lost} pair(s) that do not vary over 2 or more common periods." * bool(lost)


def closing_notes(rows: list[CDRow]) -> list[str]:
    """Say what became of the series."""
    rows = [row for row in rows if not row.beside]
    plain = any(row.is_star and not row.subject.n_factors for row in rows)
    notes = ["With no components taken out, CD* is the plain CD."] * plain
    return [*notes, *(note for row in rows for note in row.subject.series.notes)]


def row_facts(rows: list[CDRow], options: CDOptions, pairs_visited: bool) -> Facts:
    subject = rows[0].subject
    facts: Facts = []
    if pairs_visited and not subject.series.balanced:
        sums = subject.correlations.sums
        facts.append(("Mean common periods", f"{sums.periods / sums.n_pairs:.1f}"))
    if subject.correlations.local:
        facts.append(("Pairs used", "neighbours"))
    if options.serial:
        facts.append(("Serial correlation", "allowed for"))
    if any(row.test.sums == "weighted" and not row.beside for row in rows):
        facts.append(("Draws of signs", options.draws))
    return facts
