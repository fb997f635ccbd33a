"""Which series each test looks at. These functions return the rows, and notes on their choices."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from ...exceptions import InsufficientDataError, PanelError, UnbalancedPanelError, quiet
from ...numerics.correlation import QUICK_UNITS, Correlations
from ..subject import Subject
from .outcomes import plain_outcome
from .records import CDOptions, CDOutcome, CDRow, DependenceTest, RobustTest
from .robust import anything_removed
from .star import components_to_remove, defactor, with_factors
from .table import BY_FACTORS, CD, CD_ROBUST, CD_STAR, CDW_PLUS, LM_ROBUST, PUBLISHED


def default_test(
    given: Subject, factors: int | str | list[int] | None, serial: bool | None
) -> DependenceTest | RobustTest:
    """Choose a test. To set `serial` is to ask for a paper's, where one allows for that."""
    fitted = isinstance(factors, list) or anything_removed(given, factors)
    if serial is not None and not (serial and fitted):
        return CD_STAR if CD_STAR in _companions(given) else CD
    # A fit period by period all but fixes the mean correlation, so then squares are summed.
    return LM_ROBUST if fitted and given.neighbors is None else CD_ROBUST


def robust_rows(
    test: RobustTest, given: Subject, factors: int | str | list[int] | None, options: CDOptions
) -> tuple[list[CDRow], Correlations | None]:
    """Run a test of our own, and set the papers' statistics beside it.

    Where Pesaran's CD would take far longer than the test, its correlations are returned instead.
    """
    if isinstance(factors, list):
        outcomes = [replace(test.run(given, n, options), n_factors=n) for n in factors]
    else:
        outcomes = [test.run(given, factors, options)]
    rows = [CDRow(test, given, outcome) for outcome in outcomes]
    with quiet(), suppress(PanelError):
        if isinstance(factors, list):
            rows += rows_by_factors(None, given, factors, options)[0]
        else:
            source = given if factors is None else _defactored(given, factors, options)[0]
            if source.correlations.slow:
                return rows, source.correlations
            for other in _companions(given):
                rows.append(_companion(other, given, source, factors, options))
    return [replace(row, beside=row.test is not test) for row in rows], None


def _companions(given: Subject) -> list[DependenceTest]:
    origin = given.series.residuals
    if origin is None or origin.composite is None:
        return [CD]
    if given.series.balanced and given.neighbors is None:
        return [CD, CD_STAR]
    # CD_W+ visits every pair.
    return [CD, CDW_PLUS] if given.correlations.n_candidates < QUICK_UNITS**2 / 2 else [CD]


def _companion(
    test: DependenceTest,
    given: Subject,
    subject: Subject,
    factors: int | str | None,
    options: CDOptions,
) -> CDRow:
    if test.defactored:
        return rows_by_test(test, given, factors, options)[0][0]
    return CDRow(test, subject, CDOutcome(*test.statistic(subject, options)))


def _defactored(given: Subject, factors: int | str, options: CDOptions) -> tuple[Subject, str]:
    source = with_factors(given, options.standardize)
    count, reason = components_to_remove(source.series, factors, least=0)
    return defactor(source, count), reason


def rows_by_test(
    asked: DependenceTest | None, given: Subject, factors: int | str | None, options: CDOptions
) -> tuple[list[CDRow], list[str]]:
    """Run one test or, for None, all that the data and the options allow."""
    subject, rows, notes = given, list[CDRow](), []
    if factors is not None and not (asked and asked.defactored):
        subject, reason = _defactored(given, factors, options)
        notes.append(reason)
    for test in [asked] if asked else _suitable(given, options):
        try:
            if test.defactored is None:
                rows.append(CDRow(test, subject, plain_outcome(test, subject, options)))
                continue
            source, left = with_factors(given, options.standardize), subject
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
    source, rows, notes = with_factors(given, options.standardize), [], []
    tests = list(BY_FACTORS)
    if given.neighbors is not None:
        tests = [CDW_PLUS, CD]
        notes.append("cd_star is left out: it has no form for neighbours.")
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
    tests = [test for test in PUBLISHED.values() if test.robust or not options.serial]
    return [test for test in tests if given.neighbors is None or not test.defactored]
