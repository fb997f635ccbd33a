"""Which series each test looks at. These functions return the rows, and notes on their choices."""

from __future__ import annotations

from ...exceptions import InsufficientDataError, UnbalancedPanelError
from ..subject import Subject
from .outcomes import plain_outcome
from .records import CDOptions, CDOutcome, CDRow, DependenceTest
from .star import components_to_remove, defactor, with_factors
from .table import BY_FACTORS, CD, CDW_PLUS, TESTS


def rows_by_test(
    asked: DependenceTest | None, given: Subject, factors: int | str | None, options: CDOptions
) -> tuple[list[CDRow], list[str]]:
    """Run one test or, for None, all that the data and the options allow."""
    subject, rows, notes = given, list[CDRow](), []
    if factors is not None and not (asked and asked.defactored):
        source = with_factors(given)
        count, reason = components_to_remove(source.series, factors, least=0)
        notes.append(reason)
        subject = defactor(source, count)
    for test in [asked] if asked else _suitable(given, options):
        try:
            if test.defactored is None:
                rows.append(CDRow(test, subject, plain_outcome(test, subject, options)))
                continue
            _require_balanced(given)
            source, left = with_factors(given), subject
            if not subject.n_factors:
                count, reason = components_to_remove(source.series, factors, least=1)
                only = f"Only {test.name} is computed after principal components are taken out."
                notes += [reason, *[only] * bool(rows and count)]
                left = defactor(source, count)
            rows.append(CDRow(test, left, test.defactored(test, left, source, options)))
        except (UnbalancedPanelError, InsufficientDataError) as error:
            if not rows:
                raise
            notes.append(f"{test.name} is left out: {error}")
    return rows, notes


def rows_by_factors(
    asked: DependenceTest | None, given: Subject, counts: list[int], options: CDOptions
) -> tuple[list[CDRow], list[str]]:
    """Run `BY_FACTORS` after taking out each number of components."""
    if asked and asked.defactored:
        _require_balanced(given)
    source, rows, notes = with_factors(given), [], []
    tests = list(BY_FACTORS)
    if not given.series.balanced or given.neighbors is not None:
        tests = [CDW_PLUS, CD]
        notes.append("cd_star is left out: it needs all pairs of a balanced panel.")
    if asked is CDW_PLUS:
        tests.sort(key=lambda test: test is not asked)
    if any(counts):
        notes.append("cd is shown for comparison: taking out strong factors biases it.")
    subjects = [defactor(source, count) for count in counts]
    for test in tests:
        for subject in subjects:
            if test.defactored:
                outcome = test.defactored(test, subject, source, options)
            elif test is CD and subject.n_factors:
                subject.require_pairs()
                outcome = CDOutcome(*test.statistic(subject, options))
            else:
                outcome = plain_outcome(test, subject, options)
            rows.append(CDRow(test, subject, outcome))
    return rows, notes


def _suitable(given: Subject, options: CDOptions) -> list[DependenceTest]:
    tests = [test for test in TESTS.values() if test.robust or not options.serial]
    return [test for test in tests if given.neighbors is None or not test.defactored]


def _require_balanced(given: Subject) -> None:
    given.series.require_balanced("CD*", 'test="cdw_plus"', gaps_ok=True)
