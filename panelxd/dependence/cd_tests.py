"""`cd_test`: which series each test looks at, and the result built from their rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import (
    InferenceWarning,
    InsufficientDataError,
    OptionError,
    UnbalancedPanelError,
    warn,
)
from ..panel.options import choose, factor_option, flag, seed_from, whole_number
from ..panel.reader import read_series
from ..report.results import Sample
from . import lm, validity
from .cd import cd, cd_exact, implicit_null, serial_scale, two_sided
from .cd_results import TITLES, CDTestResult
from .cd_star import cd_star, choose_count, defactor, null_law, with_factors
from .cd_weighted import cdw, screening
from .neighbors import read_neighbors, unlabelled_order
from .subject import Subject, workers_option
from .threshold import critical_value

_TESTS = tuple(name for name in TITLES if name != "all")
_BY_FACTORS = ("cd_star", "cd", "cdw_plus")
_LM = {test.__name__: test for test in (lm.lm, lm.lm_scaled, lm.lm_bias_corrected, lm.lm_adjusted)}


def cd_test(
    data: Any,
    test: str = "cd",
    *,
    variable: Any = None,
    entity: Any = None,
    time: Any = None,
    n_factors: int | str | Sequence[int] | None = None,
    neighbors: Any = None,
    serial: bool = False,
    draws: int = 1,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> CDTestResult:
    """Test for cross-sectional dependence.

    A test that is not valid for the series at hand is still computed, with an
    `InferenceWarning` that names a valid one.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        A wide frame or array (periods in rows), a Series with a two-level index, a long frame
        with `variable`, or a result whose residuals are tested.
    test : str
        ``"cd"``, ``"cd_exact"`` (exact variance), ``"lm"``, ``"lm_scaled"``,
        ``"lm_bias_corrected"``, ``"lm_adjusted"``, ``"cd_star"`` (after principal components),
        ``"cdw"``, ``"cdw_plus"`` (random signs, valid after anything is taken out period by
        period), or ``"all"`` for those that the data and the other options allow.
    variable : str, optional
        A column or formula term of a long frame.
    entity, time : str or array, optional
        The columns or index levels that identify units and periods.
    n_factors : int, str or list of int, optional
        Take out this many principal components first, or as many as ``"ic1"``, ``"ic2"``,
        ``"ic3"``, ``"er"`` or ``"gr"`` chooses. A list gives CD*, CD and CD_W+ for each number.
        Left out, only CD* takes any out, and errs towards too many.
    neighbors : Series, DataFrame, array or sparse matrix, optional
        Use only the pairs within groups (labels indexed by entity), or those that an adjacency
        matrix links. A matrix without labels follows the columns of wide data, and otherwise
        the sorted entities.
    serial : bool
        Make ``"cd"``, ``"cd_star"``, ``"cdw"`` and ``"cdw_plus"`` robust to serial correlation,
        and to variances that move together.
    draws : int
        The number of draws of random signs that CD_W combines.
    rng : int or Generator, optional
        The source of those signs. Left out, a seed is drawn and reported.
    n_jobs : int, optional
        The number of workers for the tiles of correlations; -1 is one for each core.
    progress : bool, optional
        Show a progress bar. Left out, long work shows one at a terminal or in a notebook.

    Returns
    -------
    CDTestResult

    References
    ----------
    Pesaran, M. H. (2015). Testing weak cross-sectional dependence in large panels.
    Econometric Reviews 34, 1089-1117.

    Pesaran, M. H. and Y. Xie (2021). A bias-corrected CD test for error cross-sectional
    dependence in panel data models with latent factors. Cambridge Working Papers in Economics
    2158.

    Juodis, A. and S. Reese (2022). The incidental parameters problem in testing for remaining
    cross-section correlation. Journal of Business and Economic Statistics 40, 1191-1203.

    Pesaran, M. H., A. Ullah and T. Yamagata (2008). A bias-adjusted LM test of error
    cross-section independence. Econometrics Journal 11, 105-127.

    Baltagi, B. H., Q. Feng and C. Kao (2012). A Lagrange multiplier test for cross-sectional
    dependence in a fixed effects panel data model. Journal of Econometrics 170, 164-177.

    Baltagi, B. H., C. Kao and B. Peng (2016). Testing cross-sectional correlation in large panel
    data models with serial correlation. Econometrics 4, 44.
    """
    test = choose("test", test, TITLES)
    run = _Run(flag("serial", serial), whole_number("draws", draws, 1), seed_from(rng))
    factors, workers = _factors_option(n_factors, test), workers_option(n_jobs, progress)
    if serial and test not in (*validity.ROBUST_TESTS, "all"):
        raise OptionError(
            f"serial=True goes with {', '.join(validity.ROBUST_TESTS)}, not with {test}."
        )
    if neighbors is not None and test == "cd_star":
        raise OptionError(
            'CD* has no local form. With neighbors, use test="cdw_plus" and n_factors.'
        )
    series = read_series(data, variable, entity, time)
    if neighbors is not None:
        neighbors = read_neighbors(neighbors, unlabelled_order(data, series.entities))
        run.notes += neighbors.notes
    series = series.usable("A test of cross-sectional dependence")
    series.require_size("A test of cross-sectional dependence", 2, 3)
    subject = Subject(series, neighbors, workers)
    if isinstance(factors, list):
        _run_by_factors(run, test, subject, factors)
    else:
        _run_tests(run, test, subject, factors)
    return run.result(test, by_factors=isinstance(factors, list))


def _factors_option(value: Any, test: str) -> int | str | list[int] | None:
    if not isinstance(value, list | tuple | range | pd.Index | pd.Series) and np.ndim(value) != 1:
        return factor_option(value)
    counts = list(dict.fromkeys(whole_number("Each of n_factors", count) for count in value))
    if not counts:
        raise OptionError("n_factors is empty; give numbers of factors, such as [1, 2, 3, 4].")
    if test not in (*_BY_FACTORS, "all"):
        raise OptionError(
            f"A list for n_factors gives {', '.join(_BY_FACTORS)}; {test} takes a single number."
        )
    return counts


def _run_tests(run: _Run, test: str, given: Subject, factors: int | str | None) -> None:
    subject = given
    if factors is not None and test != "cd_star":
        source = with_factors(given)
        count, reason = choose_count(source.series, factors, least=0)
        run.notes.append(reason)
        subject = defactor(source, count)
    if test != "all":
        _add_row(run, test, given, subject, factors)
        return
    for name in validity.ROBUST_TESTS if run.serial else _TESTS:
        if name == "cd_star" and given.neighbors is not None:
            continue
        try:
            _add_row(run, name, given, subject, factors)
        except (UnbalancedPanelError, InsufficientDataError) as error:
            if not run.rows:
                raise
            run.notes.append(f"{name} is left out: {error}")


def _add_row(
    run: _Run, test: str, given: Subject, subject: Subject, factors: int | str | None
) -> None:
    if test != "cd_star":
        run.add(test, subject)
        return
    given.series.require_balanced("CD*", 'test="cdw_plus"', gaps_ok=True)
    source = with_factors(given)
    if not subject.n_factors:
        count, reason = choose_count(source.series, factors, least=1)
        run.notes.append(reason)
        if run.rows and count:
            run.notes.append("Only cd_star is computed after principal components are taken out.")
        subject = defactor(source, count)
    run.add_star(subject, source)


def _run_by_factors(run: _Run, test: str, given: Subject, counts: list[int]) -> None:
    if test == "cd_star":
        given.series.require_balanced("CD*", 'test="cdw_plus"', gaps_ok=True)
    source = with_factors(given)
    star = given.series.balanced and given.neighbors is None
    tests = ["cd_star", "cd", "cdw_plus"] if star else ["cdw_plus", "cd"]
    if test == "cdw_plus":
        tests.sort(key=lambda name: name != test)
    if not star:
        run.notes.append("cd_star is left out: it needs all pairs of a balanced panel.")
    if any(counts):
        run.notes.append("cd is shown for comparison: taking out strong factors biases it.")
    subjects = [defactor(source, count) for count in counts]
    for name in tests:
        for subject in subjects:
            if name == "cd_star":
                run.add_star(subject, source)
            else:
                run.add(name, subject, for_comparison=name == "cd" and subject.n_factors > 0)


@dataclass(frozen=True, eq=False)
class _Row:
    test: str
    subject: Subject
    statistic: float
    pvalue: float
    #: Reasons to distrust the p-value, each with whether it also deserves a warning.
    doubts: dict[str, bool]
    theta: float | None = None


@dataclass(eq=False)
class _Run:
    """The options of one call, and the rows and notes gathered so far."""

    serial: bool
    draws: int
    seed: int
    rows: list[_Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: The null mean and standard deviation behind each p-value of CD*.
    laws: list[str] = field(default_factory=list)

    def add(self, test: str, subject: Subject, for_comparison: bool = False) -> None:
        subject.require_pairs()
        scale = serial_scale(subject.correlations) if self.serial else 1.0
        if test == "cd":
            outcome = two_sided(cd(subject.correlations) / scale)
        elif test == "cd_exact":
            outcome = two_sided(cd_exact(subject))
        elif test in _LM:
            outcome = _LM[test](subject)
        else:
            extra = screening(subject, self.serial) if test == "cdw_plus" else 0.0
            outcome = two_sided(cdw(subject, self.draws, self.seed, self.serial) + extra)
        if for_comparison:
            self.rows.append(_Row(test, subject, *outcome, {}))
        else:
            self._keep(test, subject, outcome, list(validity.doubts(test, subject, self.serial)))

    def add_star(self, subject: Subject, source: Subject) -> None:
        assert subject.loadings is not None
        star = cd_star(subject, subject.loadings)
        scale = serial_scale(subject.correlations) if self.serial else 1.0
        statistic = star.statistic / scale
        if not subject.n_factors:
            self.notes.append("With no components taken out, CD* is the plain CD.")
            doubts = list(validity.doubts("cd", subject, self.serial))
            self._keep("cd_star", subject, two_sided(statistic), doubts, star.theta)
            return
        mean, deviation = null_law(star, subject, scale if self.serial else None)
        self.laws.append(f"{mean:.2f} and {deviation:.2f}")
        outcome = statistic, two_sided((statistic - mean) / deviation)[1]
        if not self.serial and (reason := validity.incurable_doubt(star, source, subject)):
            self.rows.append(_Row("cd_star", subject, *outcome, {reason: True}, star.theta))
        else:
            doubts = list(validity.star_doubts(star, source, scale))
            self._keep("cd_star", subject, outcome, doubts, star.theta)

    def _keep(
        self,
        test: str,
        subject: Subject,
        outcome: tuple[float, float],
        reasons: list[str],
        theta: float | None = None,
    ) -> None:
        doubts = dict.fromkeys(reasons, True)
        if not self.serial:
            doubts |= validity.time_series_doubts(test, subject, *outcome)
        self.rows.append(_Row(test, subject, *outcome, doubts, theta))

    def _cautions(self, by_factors: bool) -> list[str]:
        """Word each doubt once, for all the rows that share it, and warn once."""
        counts: dict[str, dict[str, list[str]]] = {}
        for row in self.rows:
            for doubt in row.doubts:
                by_test = counts.setdefault(doubt, {})
                by_test.setdefault(row.test, []).append(str(row.subject.n_factors))
        worded = {}
        for doubt, by_test in counts.items():
            names = [t + f" with {', '.join(m)} factor(s)" * by_factors for t, m in by_test.items()]
            worded[doubt] = f"{', '.join(names)} {'are' if len(names) > 1 else 'is'} {doubt}"
        loud = [
            text for doubt, text in worded.items() if any(r.doubts.get(doubt) for r in self.rows)
        ]
        if loud:
            warn(" ".join(loud), InferenceWarning)
        return [f"Caution: {text}" for text in worded.values()]

    def result(self, test: str, by_factors: bool) -> CDTestResult:
        subject, tests = self.rows[0].subject, [row.test for row in self.rows]
        correlations, sums = subject.correlations, subject.correlations.sums
        index = pd.Index(tests)
        if by_factors:
            counts = [row.subject.n_factors for row in self.rows]
            index = pd.MultiIndex.from_arrays([tests, counts], names=["test", "n_factors"])
        notes = self._cautions(by_factors)
        if {"cd", "cd_exact"} & set(tests) and not correlations.local and not by_factors:
            notes.insert(0, implicit_null(correlations.n_units, sums.periods / sums.n_pairs))
        if tests[0] in validity.WEIGHTED_TESTS and self.rows[0].pvalue >= 0.05:
            notes.append(
                f"{tests[0]} has little power against small correlations, so not rejecting is weak "
                "evidence of independence. Its random signs make the p-value vary with the seed."
            )
        if lost := correlations.n_candidates - int(sums.n_pairs):
            notes.append(f"Left out {lost} pair(s) that do not vary over 2 or more common periods.")
        if {"cd_exact", "lm_adjusted"} & set(tests) and subject.exact is not subject:
            notes.append("The exact moments use residuals with an intercept for each unit.")
        if self.laws:
            notes.append(
                "The p-value of CD* is not the standard normal tail (that is asymptotic_pvalue, "
                "the paper's). It uses the null mean and standard deviation in a sample of this "
                f"size: {'; '.join(self.laws)}."
            )
        notes += [*self.notes, *(note for row in self.rows for note in row.subject.series.notes)]
        facts: list[tuple[str, Any]] = []
        if not subject.series.balanced:
            facts.append(("Mean common periods", f"{sums.periods / sums.n_pairs:.1f}"))
        if correlations.local:
            facts.append(("Pairs used", "neighbours"))
        if self.serial:
            facts.append(("Serial correlation", "allowed for"))
        random = bool(set(tests) & set(validity.WEIGHTED_TESTS))
        if random:
            facts.append(("Draws of signs", self.draws))
        defactored = [row.subject for row in self.rows if row.subject.loadings is not None]
        star = next((row for row in self.rows if row.test == "cd_star"), None)
        return CDTestResult(
            sample=Sample.of(subject.series),
            notes=tuple(note for note in dict.fromkeys(notes) if note),
            statistics=pd.DataFrame(
                [(row.statistic, row.pvalue) for row in self.rows], index, ["statistic", "pvalue"]
            ),
            test=test,
            mean_corr=sums.plain / sums.n_pairs,
            n_pairs=int(sums.n_pairs),
            n_factors=defactored[0].n_factors if defactored else None,
            theta=None if star is None else star.theta,
            asymptotic_pvalue=None if star is None else two_sided(star.statistic)[1],
            seed=self.seed if random else None,
            entities=subject.series.entities,
            _correlations=correlations,
            _critical=critical_value(correlations.n_units),
            _facts=tuple(facts),
            _removed=subject.common_removed,
            _doubted=tuple(bool(row.doubts) for row in self.rows),
        )
