"""`cd_test`: its options, and the result built from the tests' rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...exceptions import OptionError
from ...numerics.correlation import Correlations
from ...numerics.pca import Criterion
from ...panel.options import choose, factor_option, flag, read_draws, seed_from, whole_number
from ...panel.reader import read_series
from ...report.results import Sample, labelled
from ..neighbors import read_neighbors, unlabelled_order
from ..strength.threshold import critical_value
from ..subject import Subject, workers_option
from .pesaran import two_sided
from .records import CDOptions, CDRow, DependenceTest, RobustTest
from .results import CDTestResult
from .rows import default_test, robust_rows, rows_by_factors, rows_by_test
from .table import BY_FACTORS, LM_ROBUST, PUBLISHED, TESTS, CDTestName
from .wording import DEFERRED, closing_notes, lost_pairs, powerless, row_facts, row_notes


def cd_test(
    data: Any,
    test: CDTestName | None = None,
    *,
    variable: Any = None,
    entity: Any = None,
    time: Any = None,
    n_factors: int | Criterion | Sequence[int] | None = None,
    neighbors: Any = None,
    standardize: bool = False,
    serial: bool | None = None,
    draws: int = 1,
    reps: int | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> CDTestResult:
    """Test whether the units of a panel move together.

    With no `test` named, the answer is valid for the data at hand: they may be persistent,
    ragged, heavy-tailed or unequal in scale, and may be residuals after time effects or factors.
    A named test gives its paper's statistic, with an `InferenceWarning` if it does not suit.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        A wide frame or array (periods in rows), a Series with a two-level index, a long frame
        with `variable`, or a result whose residuals are tested.
    test : str, optional
        Left out, it is one of this package's own: ``"cd_robust"``, which sums the correlations
        of whitened series, or, after anything is fitted period by period, ``"lm_robust"``, a
        bootstrap of their squares. The papers' tests are ``"cd"``, ``"cd_exact"`` (exact
        variance), ``"lm"``, ``"lm_scaled"``, ``"lm_bias_corrected"``, ``"lm_adjusted"``,
        ``"cd_star"`` (after principal components), and ``"cdw"`` and ``"cdw_plus"`` (random
        signs). ``"all"`` gives those of them that the data and the other options allow.
    variable : str, optional
        A column or formula term of a long frame.
    entity, time : str or array, optional
        The columns or index levels that identify units and periods.
    n_factors : int, str or list of int, optional
        Test what is left after this many factors, or as many as ``"ic1"``, ``"ic2"``, ``"ic3"``,
        ``"er"`` or ``"gr"`` chooses. A list gives a table with a row for each number. Left out,
        they are counted for the residuals of a factor model, and for CD*.
    neighbors : Series, DataFrame, array or sparse matrix, optional
        Use only the pairs within groups (labels indexed by entity), or those that an adjacency
        matrix links. A matrix without labels follows the columns of wide data, and otherwise
        the sorted entities.
    standardize : bool
        Scale each unit to a variance of one before principal components are counted or taken
        out, so that large units do not dominate them. The default tests weight units themselves.
    serial : bool, optional
        Make ``"cd"``, ``"cd_star"``, ``"cdw"`` and ``"cdw_plus"`` robust to serial correlation,
        and to variances that move together. The default tests always are; with no `test`,
        False gives Pesaran's CD (CD* for a factor model), and True its robust form if that holds.
    draws : int
        The number of draws of random signs that CD_W combines.
    reps : int, optional
        The number of bootstrap draws. Left out, it is 99 to 1,999: more if the p-value is near
        1%, 5% or 10%.
    rng : int or Generator, optional
        The source of random draws. Left out, a default test uses the same seed every time, and
        CD_W draws one and reports it.
    n_jobs : int, optional
        The number of workers for the bootstrap and the pairs; -1 is one for each core.
    progress : bool, optional
        Show a progress bar. Left out, long work shows one at a terminal or in a notebook.

    Returns
    -------
    CDTestResult
        A small ``pvalue`` says that the units are dependent.

    See Also
    --------
    exponent : How widely the units are correlated.
    diagnose : This test beside the other main diagnostics.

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

    Examples
    --------
    Countries grow together:

    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt().set_index(["country", "year"])
    >>> test = pxd.cd_test(data, variable="diff(lgdp)")
    >>> test.pvalue < 0.001
    True

    Pesaran's own statistic is a row of the table, and can be asked for by name:

    >>> round(pxd.cd_test(data, "cd", variable="diff(lgdp)").statistic, 1)
    40.4

    A fitted model tests its residuals, here for dependence beyond the common factors:

    >>> left = pxd.latent_factor_panel("lgdp ~ lcap", data).fit().cd_test()
    >>> left.test, left.n_factors
    ('lm_robust', 1)
    """
    asked = None if test is None else TESTS.get(choose("test", test, [*TESTS, "all"]))
    ours = test is None or isinstance(asked, RobustTest)
    plan = read_draws(reps, rng, n_jobs, progress)
    options = CDOptions(
        serial is not None and flag("serial", serial),
        whole_number("draws", draws, 1),
        plan.seed if ours or rng is not None else seed_from(None),
        flag("standardize", standardize),
        plan,
    )
    factors, workers = _factors_option(n_factors, asked), workers_option(n_jobs, progress)
    if asked is not None:
        _check_combination(asked, options, neighbors is not None)
    series, notes = read_series(data, variable, entity, time), list[str]()
    if neighbors is not None:
        neighbors = read_neighbors(neighbors, unlabelled_order(data, series.entities))
        notes += neighbors.notes
    series = series.usable("A test of cross-sectional dependence")
    series.require_size("A test of cross-sectional dependence", 2, 3)
    subject, chosen, deferred = Subject(series, neighbors, workers), list[str](), None
    if test is None:
        asked = default_test(subject, factors, serial)
    if isinstance(asked, RobustTest):
        rows, deferred = robust_rows(asked, subject, factors, options)
    elif isinstance(factors, list):
        rows, chosen = rows_by_factors(asked, subject, factors, options)
    else:
        rows, chosen = rows_by_test(asked, subject, factors, options)
    name = "all" if asked is None else asked.name
    return _result(name, rows, [*notes, *chosen], options, isinstance(factors, list), deferred)


def _check_combination(test: DependenceTest | RobustTest, options: CDOptions, local: bool) -> None:
    published = isinstance(test, DependenceTest) and test
    if options.serial and published and not published.robust:
        robust = ", ".join(name for name, other in PUBLISHED.items() if other.robust)
        raise OptionError(f"serial=True goes with {robust}, not with {test.name}.")
    if local and (test is LM_ROBUST or (published and published.defactored)):
        raise OptionError(f"{test.name} has no local form. With neighbors, leave test out.")


def _factors_option(
    value: Any, test: DependenceTest | RobustTest | None
) -> int | str | list[int] | None:
    if not isinstance(value, list | tuple | range | pd.Index | pd.Series) and np.ndim(value) != 1:
        return factor_option(value)
    counts = list(dict.fromkeys(whole_number("Each of n_factors", count) for count in value))
    if not counts:
        raise OptionError("n_factors is empty; give numbers of factors, such as [1, 2, 3, 4].")
    if isinstance(test, DependenceTest) and test not in BY_FACTORS:
        names = ", ".join(other.name for other in BY_FACTORS)
        raise OptionError(f"A list for n_factors gives {names}; {test.name} takes a single number.")
    return counts


def _result(
    test: str,
    rows: list[CDRow],
    chosen: list[str],
    options: CDOptions,
    by_factors: bool,
    deferred: Correlations | None,
) -> CDTestResult:
    subject, names = rows[0].subject, [row.test.name for row in rows]
    correlations = subject.correlations
    index = labelled(*names)
    if by_factors:
        counts = [row.n_factors for row in rows]
        index = pd.MultiIndex.from_arrays([names, counts], names=["test", "n_factors"])
    lost = DEFERRED if deferred else lost_pairs(correlations)
    notes = [*row_notes(rows, by_factors), lost, *chosen, *closing_notes(rows)]
    taken = [row.n_factors for row in rows if row.n_factors is not None and not row.beside]
    star = next((row.outcome for row in rows if row.is_star), None)
    simulated = {
        name: row.outcome.simulated
        for name, row in zip(index, rows, strict=True)
        if row.outcome.simulated is not None
    }
    random = simulated or any(row.test.sums == "weighted" for row in rows)
    values = [(row.outcome.statistic, row.outcome.pvalue) for row in rows]
    return CDTestResult(
        sample=Sample.of(subject.series),
        notes=tuple(note for note in dict.fromkeys(notes) if note),
        _computed=pd.DataFrame(np.array(values, float), index, labelled("statistic", "pvalue")),
        test=test,
        _deferred=deferred,
        n_factors=taken[0] if taken else None,
        theta=None if star is None else star.theta,
        asymptotic_pvalue=None if star is None else two_sided(star.statistic)[1],
        seed=options.seed if random else None,
        entities=subject.series.entities,
        _correlations=correlations,
        _critical=critical_value(correlations.n_units),
        _facts=tuple(row_facts(rows, options, deferred is None)),
        _removed=subject.common_removed,
        _serial=options.serial,
        _doubted=tuple(
            value != values[0] if row.beside else bool(row.outcome.doubts)
            for row, value in zip(rows, values, strict=True)
        ),
        _simulated=simulated,
        _powerless=powerless(rows[0]),
    )
