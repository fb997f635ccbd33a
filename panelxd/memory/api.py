"""`long_memory`: estimates of each unit's d, and the tests that every d is one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtrc, log_ndtr

from ..exceptions import InferenceWarning, warn
from ..numerics.arrays import FloatArray
from ..numerics.pvalues import LEVELS, Draws, Simulated, simulate_pvalues
from ..numerics.resampling import Bootstrap, left_pvalues
from ..panel.options import TRENDS, Trend, choose
from ..panel.reader import read_series
from ..report.results import Sample, statistics_frame
from .bootstrap import BlockScheme, BootstrapOptions, bootstrap_facts
from .estimates import MemoryEstimates
from .fisher import LongMemoryResult
from .prepare import all_notes
from .scores import MemoryScores
from .table import ESTIMATORS, MemoryEstimator

_REPS, _FURTHER_REPS = 999, 1000
#: The draws of the Fisher test where it is not the answer.
_SIDE_REPS = 99
#: A mean score this far on the side of d > 1 would hide a fair share of reverting units.
_TOO_PERSISTENT = 0.5


def long_memory(
    data: Any,
    estimator: MemoryEstimator | None = None,
    *,
    trend: Trend = "c",
    bandwidth: float = 0.65,
    order: tuple[int, int] | None = None,
    reps: int | None = None,
    block_size: int | None = None,
    bootstrap: BlockScheme | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    variable: Any = None,
    entity: Any = None,
    time: Any = None,
) -> LongMemoryResult:
    """Estimate each unit's order of integration d, and test that every d is one.

    The alternative is that some units have d < 1, and so revert to their means, however slowly.
    ``classify(data, test="score")`` says which. The default test is panelxd's own: it combines
    score tests that allow for short-run dynamics, changing variances and dependence between units.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted result
        A wide frame or array (periods in rows), a Series with a two-level index, a long frame
        with `variable`, or a result whose residuals are tested. A unit with gaps is cut to its
        longest run of consecutive periods, which must number at least 20.
    estimator : {"felw", "elw", "lw", "whittle"}, optional
        Two-step exact local Whittle [3]_, exact local Whittle [2]_, local Whittle [1]_, or the
        parametric Whittle estimator [5]_. Name one, and the test is Fisher's on its estimates
        [4]_. By default d is estimated by ``"felw"``, and the test is the score test.
    trend : {"c", "ct", "n"}
        Allow for an unknown level, a level and a linear trend, or neither.
    bandwidth : float
        A unit of T periods uses its ``floor(T ** bandwidth)`` lowest Fourier frequencies.
    order : (int, int), optional
        For ``"whittle"``, the p and q of the ARFIMA(p, d, q) model; (0, 0) by default.
    reps : int, optional
        Bootstrap draws. The default is 999, or 1,999 if the p-value is near 1%, 5% or 10%.
    block_size : int, optional
        For blocks and the wild bootstrap; by default ``floor(1.75 * T ** (1 / 3))``.
    bootstrap : {"signs", "block", "wild"}, optional
        A random sign for each period (the default), moving blocks, or the dependent wild
        bootstrap. Only blocks need a balanced panel and a steady variance.
    rng : int or Generator, optional
        If left out, the seed is always the same, and so is the result.
    n_jobs : int, optional
        Workers for the bootstrap; -1 uses every core. The result does not depend on it.
    progress : bool, optional
        Show a progress bar. By default one appears at a terminal or in a notebook, on long runs.
    variable, entity, time : optional
        The column or formula term to test, and what identifies the rows of a long frame.

    Returns
    -------
    LongMemoryResult

    See Also
    --------
    classify : Which units revert, with an error rate under control.
    unit_root : Tests against stationary autoregressions.

    References
    ----------
    .. [1] Robinson, P. M. (1995). Gaussian semiparametric estimation of long range dependence.
       Annals of Statistics 23, 1630-1661.
    .. [2] Shimotsu, K. and Phillips, P. C. B. (2005). Exact local Whittle estimation of
       fractional integration. Annals of Statistics 33, 1890-1933.
    .. [3] Shimotsu, K. (2010). Exact local Whittle estimation of fractional integration with
       unknown mean and time trend. Econometric Theory 26, 501-540.
    .. [4] Zhao, C. (2013). Essays on Unit Root Testing in Panel Data. PhD thesis, University of
       Birmingham, section 4.3.
    .. [5] Fox, R. and Taqqu, M. S. (1986). Large-sample properties of parameter estimates for
       strongly dependent stationary Gaussian time series. Annals of Statistics 14, 517-532.

    Examples
    --------
    Half of these units are random walks, and the others have d = 0.4.

    >>> import panelxd as pxd
    >>> panel = pxd.simulate.zhao_2013_fractional(8, 100, theta=0.5, d=0.4, rng=1)
    >>> res = pxd.long_memory(panel.data["y"])
    >>> res.pvalue < 0.05
    True
    >>> res.units["d"].round(1).tolist()
    [1.3, 0.9, 1.0, 0.9, 0.5, 0.5, 0.7, 0.3]
    """
    name = "felw" if estimator is None else choose("estimator", estimator, ESTIMATORS)
    choose("trend", trend, TRENDS)
    whittle = ESTIMATORS[name].with_options(bandwidth, order)
    draws = _REPS if reps is None else reps
    options = BootstrapOptions.read(bootstrap, block_size, draws, rng, n_jobs, progress)
    estimates = MemoryEstimates.fit(read_series(data, variable, entity, time), whittle, trend)
    plan = options.plan(estimates.series, alpha=0.05)

    tests: dict[str, MemoryScores | MemoryEstimates] = {"Fisher": estimates}
    if estimator is None:
        tests = {"Score": MemoryScores.fit(estimates)} | tests
    first, *others = tests
    found, pvalues = _combined_test(tests[first], plan, options, refine=reps is None)
    side = replace(plan, reps=min(plan.reps, _SIDE_REPS))
    simulated = {first: found} | {k: _combined_test(tests[k], side, options)[0] for k in others}
    rows = {k: (float(fisher_statistic(tests[k].statistics)), simulated[k].pvalue) for k in tests}
    fisher = rows["Fisher"][0]
    rows["Fisher_chi2"] = fisher, float(chdtrc(2 * len(pvalues), fisher))

    units = estimates.columns()
    units.insert(2, "pvalue", pvalues)
    doubts, notes = tests[first].remarks(plan.seed)
    for doubt in doubts:
        warn(doubt, InferenceWarning)
    notes += _assumptions(tests[first], beside_fisher=bool(others))
    return LongMemoryResult(
        sample=Sample.of(estimates.series),
        notes=all_notes(estimates.series, doubts, notes),
        statistics=statistics_frame(rows),
        units=units,
        estimator=name,
        seed=plan.seed,
        _simulated=simulated,
        _powerless=_why_powerless(tests[first].statistics, found, trend),
        _facts=(*tests[first].facts(), *bootstrap_facts(replace(plan, reps=len(found.draws)))),
    )


def fisher_statistic(z: FloatArray) -> FloatArray:
    """Return -2 times the sum, over the last axis, of the logs of left-tailed normal p-values."""
    return -2 * log_ndtr(z).sum(axis=-1)


def _combined_test(
    units: MemoryScores | MemoryEstimates,
    plan: Bootstrap,
    options: BootstrapOptions,
    refine: bool = False,
) -> tuple[Simulated, FloatArray]:
    """Return the panel's p-value and the units'. With `refine`, draw more near a usual level."""
    observed = fisher_statistic(units.statistics)

    def test(draws: FloatArray) -> Simulated:
        drawn = fisher_statistic(draws)
        return simulate_pvalues(observed, drawn.__getitem__, Draws(len(draws), plan.seed), 1)[0]

    draws = units.draws(plan, False, options.n_jobs, options.progress)[0]
    found = test(draws)
    if refine and (np.abs(found.pvalue - LEVELS) < 2 * found.error).any():
        more = replace(plan, first=plan.reps, reps=_FURTHER_REPS)
        draws = np.vstack([draws, units.draws(more, False, options.n_jobs, options.progress)[0]])
        found = test(draws)
    return found, left_pvalues(units.statistics, draws)


def _assumptions(units: MemoryScores | MemoryEstimates, beside_fisher: bool) -> list[str]:
    notes = [f"Assumes that {units.assumption}."]
    if beside_fisher:
        notes.append(
            "The estimates of d and the Fisher rows do not allow for short-run dynamics. Fisher "
            f'has at most {_SIDE_REPS} draws; estimator="felw" gives it more.'
        )
    return [*notes, "Fisher_chi2 holds only for independent units and long series."]


def _why_powerless(statistics: FloatArray, found: Simulated, trend: str) -> str | None:
    if found.pvalue < 0.99 or statistics.mean() < _TOO_PERSISTENT:
        return None
    advice = "Test their changes." if trend == "ct" else 'If they drift, use trend="ct".'
    return f"Most units are more persistent than random walks, which hides the others. {advice}"
