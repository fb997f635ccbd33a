"""`cd_test`: its options, and the result built from the tests' rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...exceptions import (
    OptionError,
)
from ...numerics.pca import Criterion
from ...panel.options import choose, factor_option, flag, seed_from, whole_number
from ...panel.reader import read_series
from ...report.results import Sample
from ..neighbors import read_neighbors, unlabelled_order
from ..strength.threshold import critical_value
from ..subject import Subject, workers_option
from .pesaran import two_sided
from .records import CDOptions, CDRow, DependenceTest
from .results import CDTestResult
from .rows import rows_by_factors, rows_by_test
from .table import BY_FACTORS, TESTS, CDTestName
from .wording import closing_notes, row_facts, row_notes


def cd_test(
    data: Any,
    test: CDTestName = "cd",
    *,
    variable: Any = None,
    entity: Any = None,
    time: Any = None,
    n_factors: int | Criterion | Sequence[int] | None = None,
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
    asked = TESTS.get(choose("test", test, [*TESTS, "all"]))
    options = CDOptions(flag("serial", serial), whole_number("draws", draws, 1), seed_from(rng))
    factors, workers = _factors_option(n_factors, asked), workers_option(n_jobs, progress)
    if asked is not None:
        _check_combination(asked, options, neighbors is not None)
    series, notes = read_series(data, variable, entity, time), list[str]()
    if neighbors is not None:
        neighbors = read_neighbors(neighbors, unlabelled_order(data, series.entities))
        notes += neighbors.notes
    series = series.usable("A test of cross-sectional dependence")
    series.require_size("A test of cross-sectional dependence", 2, 3)
    subject = Subject(series, neighbors, workers)
    if isinstance(factors, list):
        rows, chosen = rows_by_factors(asked, subject, factors, options)
    else:
        rows, chosen = rows_by_test(asked, subject, factors, options)
    return _result(test, rows, [*notes, *chosen], options, isinstance(factors, list))


def _check_combination(test: DependenceTest, options: CDOptions, local: bool) -> None:
    if options.serial and not test.robust:
        robust = ", ".join(name for name, other in TESTS.items() if other.robust)
        raise OptionError(f"serial=True goes with {robust}, not with {test.name}.")
    if local and test.defactored:
        raise OptionError(
            'CD* has no local form. With neighbors, use test="cdw_plus" and n_factors.'
        )


def _factors_option(value: Any, test: DependenceTest | None) -> int | str | list[int] | None:
    if not isinstance(value, list | tuple | range | pd.Index | pd.Series) and np.ndim(value) != 1:
        return factor_option(value)
    counts = list(dict.fromkeys(whole_number("Each of n_factors", count) for count in value))
    if not counts:
        raise OptionError("n_factors is empty; give numbers of factors, such as [1, 2, 3, 4].")
    if test is not None and test not in BY_FACTORS:
        names = ", ".join(other.name for other in BY_FACTORS)
        raise OptionError(f"A list for n_factors gives {names}; {test.name} takes a single number.")
    return counts


def _result(
    test: str, rows: list[CDRow], chosen: list[str], options: CDOptions, by_factors: bool
) -> CDTestResult:
    subject, names = rows[0].subject, [row.test.name for row in rows]
    correlations, sums = subject.correlations, subject.correlations.sums
    index = pd.Index(names)
    if by_factors:
        counts = [row.subject.n_factors for row in rows]
        index = pd.MultiIndex.from_arrays([names, counts], names=["test", "n_factors"])
    notes = [*row_notes(rows, by_factors), *chosen, *closing_notes(rows)]
    defactored = [row.subject for row in rows if row.subject.loadings is not None]
    star = next((row.outcome for row in rows if row.test.defactored), None)
    values = [(row.outcome.statistic, row.outcome.pvalue) for row in rows]
    return CDTestResult(
        sample=Sample.of(subject.series),
        notes=tuple(note for note in dict.fromkeys(notes) if note),
        statistics=pd.DataFrame(values, index, ["statistic", "pvalue"]),
        test=test,
        mean_corr=sums.plain / sums.n_pairs,
        n_pairs=int(sums.n_pairs),
        n_factors=defactored[0].n_factors if defactored else None,
        theta=None if star is None else star.theta,
        asymptotic_pvalue=None if star is None else two_sided(star.statistic)[1],
        seed=options.seed if any(row.test.sums == "weighted" for row in rows) else None,
        entities=subject.series.entities,
        _correlations=correlations,
        _critical=critical_value(correlations.n_units),
        _facts=tuple(row_facts(rows, options)),
        _removed=subject.common_removed,
        _serial=options.serial,
        _doubted=tuple(bool(row.outcome.doubts) for row in rows),
    )
