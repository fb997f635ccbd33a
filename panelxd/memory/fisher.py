"""Estimates of long memory, and the bootstrap Fisher test that every unit has d = 1."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
from scipy.special import log_ndtr, ndtri
from statsmodels.iolib.summary import Summary

from ..exceptions import InferenceWarning, warn
from ..notes import qualified
from ..numerics.arrays import FloatArray
from ..numerics.resampling import BlockScheme, left_pvalues
from ..panel.options import TRENDS, Trend, choose, number_between
from ..panel.reader import read_series
from ..report.plots_units import plot_unit_statistics
from ..report.results import HypothesisTest, Sample, statistics_frame, verdict
from ..report.summary import build_summary
from .bootstrap import BootstrapOptions, bootstrap_facts
from .estimates import ASSUMPTION, ESTIMATORS, MemoryEstimates, MemoryEstimator
from .prepare import all_notes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LW_NOTE = (
    "Local Whittle is not normal above d = 3/4 and not consistent above 1: there, trust the "
    'p-values but take d and bse from estimator="felw".'
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LongMemoryResult(HypothesisTest):
    """What `long_memory` returns. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
        Fisher's statistic and its bootstrap p-value.
    units : DataFrame
        By entity: the estimate ``d``, its standard error ``bse``, the bootstrap ``pvalue`` of
        d = 1 against d < 1 (not adjusted for the number of units), and the ``nobs`` periods and
        the ``frequencies`` used.
    estimator : str
        As passed.
    seed : int
        Repeats the run when passed as ``rng``.
    """

    units: pd.DataFrame
    estimator: str
    seed: int
    _facts: tuple[tuple[str, Any], ...]

    def summary(self) -> Summary:
        """Return the test, and the spread of the estimates over units."""
        spread = self.units["d"].describe().drop(["count", "std"]).to_frame().T
        lines = verdict("every unit has a unit root (d = 1)", "some units have d < 1", self.pvalue)
        lines[-1] = qualified(lines[-1], self.notes)
        notes = [*lines, f"Assumes that {ASSUMPTION}.", *self.notes]
        facts = [*self.sample.facts(), *self._facts]
        return build_summary("Long memory: Fisher test", facts, [self.statistics, spread], notes)

    def to_frame(self) -> pd.DataFrame:
        """Return a copy of `units`."""
        return self.units.copy()

    def plot(self, ax: Any = None) -> Figure:
        """Draw the estimates of d in sorted order, with 95% intervals from ``bse``.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        Figure
        """
        d, margin = self.units["d"], ndtri(0.975) * self.units["bse"]
        return plot_unit_statistics(
            d,
            references={"unit root": 1.0, "stationary below": 0.5},
            lower=d - margin,
            upper=d + margin,
            title=f"Order of integration, {ESTIMATORS[self.estimator]}",
            ax=ax,
        )


def long_memory(
    data: Any,
    estimator: MemoryEstimator = "felw",
    *,
    trend: Trend = "c",
    bandwidth: float = 0.65,
    reps: int = 999,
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
    ``classify(data, test="felw")`` says which.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted result
        A wide frame or array (periods in rows), a Series with a two-level index, a long frame
        with `variable`, or a result whose residuals are tested. A unit with gaps is cut to its
        longest run of consecutive periods, which must number at least 20.
    estimator : {"felw", "elw", "lw"}
        Two-step exact local Whittle [3]_, exact local Whittle [2]_ or local Whittle [1]_.
    trend : {"c", "ct", "n"}
        Allow for an unknown level, a level and a linear trend, or neither.
    bandwidth : float
        A unit of T periods uses its ``floor(T ** bandwidth)`` lowest Fourier frequencies.
    reps : int
        Bootstrap draws.
    block_size : int, optional
        The default is ``floor(1.75 * T ** (1 / 3))``, for the median unit's T.
    bootstrap : {"block", "wild"}, optional
        Moving blocks, or the dependent wild bootstrap. The default is blocks if the panel is
        balanced.
    rng : int or Generator, optional
        If left out, a seed is drawn and kept as ``seed``.
    n_jobs : int, optional
        Workers for the bootstrap; -1 uses every core. The result does not depend on it.
    progress : bool, optional
        Show a progress bar. By default one appears at a terminal or in a notebook, on long runs.
    variable, entity, time : optional
        The column or formula term to test, and what identifies the rows of a long frame.

    Returns
    -------
    LongMemoryResult

    References
    ----------
    The test is that of section 4.3 of [4]_.

    .. [1] Robinson, P. M. (1995). Gaussian semiparametric estimation of long range dependence.
       Annals of Statistics 23, 1630-1661.
    .. [2] Shimotsu, K. and Phillips, P. C. B. (2005). Exact local Whittle estimation of
       fractional integration. Annals of Statistics 33, 1890-1933.
    .. [3] Shimotsu, K. (2010). Exact local Whittle estimation of fractional integration with
       unknown mean and time trend. Econometric Theory 26, 501-540.
    .. [4] Zhao, C. (2013). Essays on Unit Root Testing in Panel Data. PhD thesis, University of
       Birmingham.
    """
    choose("estimator", estimator, ESTIMATORS)
    choose("trend", trend, TRENDS)
    bandwidth = number_between("bandwidth", bandwidth)
    options = BootstrapOptions.read(bootstrap, block_size, reps, rng, n_jobs, progress)
    series = read_series(data, variable, entity, time)
    fit = MemoryEstimates.fit(series, estimator, trend, bandwidth)
    plan = options.plan(fit.series, alpha=0.05)
    draws = fit.draws(plan, False, options.n_jobs, options.progress)[0]
    statistic = fisher_statistic(fit.statistics)
    pvalue = left_pvalues(-statistic, -fisher_statistic(draws))
    units = fit.columns()
    units.insert(2, "pvalue", left_pvalues(fit.statistics, draws))
    doubts, notes = fit.remarks(plan.seed)
    for doubt in doubts:
        warn(doubt, InferenceWarning)
    return LongMemoryResult(
        sample=Sample.of(fit.series),
        notes=all_notes(fit.series, doubts, [*notes, *[_LW_NOTE] * (estimator == "lw")]),
        statistics=statistics_frame({"Fisher": (float(statistic), float(pvalue))}),
        units=units,
        estimator=estimator,
        seed=plan.seed,
        _facts=(*fit.facts(), *bootstrap_facts(plan)),
    )


def fisher_statistic(z: FloatArray) -> FloatArray:
    """Return -2 times the sum, over the last axis, of the logs of left-tailed normal p-values."""
    return -2 * log_ndtr(z).sum(axis=-1)
