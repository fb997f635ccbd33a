"""The result of `long_memory`, whose tests combine the units' p-values as Fisher did."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
from scipy.special import ndtri
from statsmodels.iolib.summary import Summary

from ..report.plots_units import plot_unit_statistics
from ..report.results import HypothesisTest
from ..report.summary import build_summary
from .table import ESTIMATORS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LongMemoryResult(HypothesisTest):
    """What `long_memory` returns. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
        The first row of `statistics`: the test that every unit has d = 1.
    statistics : DataFrame
        ``Score``, the default test, unless an estimator was named; ``Fisher``, the test from the
        estimates of d, with a bootstrap p-value; and ``Fisher_chi2``, the same statistic with the
        chi-squared p-value that holds for independent units and long series.
    units : DataFrame
        By entity: the estimate ``d``, its standard error ``bse``, the bootstrap ``pvalue`` of
        d = 1 against d < 1 (from the first test, and not adjusted for the number of units), and
        the ``nobs`` periods and the ``frequencies`` used.
    estimator : str
        The estimator of d.
    seed : int
        Repeats the run when passed as ``rng``.

    See Also
    --------
    long_memory : Makes this result.

    Examples
    --------
    >>> import panelxd as pxd
    >>> panel = pxd.simulate.zhao_2013_fractional(8, 100, theta=0.5, d=0.4, rng=1)
    >>> res = pxd.long_memory(panel.data["y"], reps=99)
    >>> res.statistics.index.tolist()
    ['Score', 'Fisher', 'Fisher_chi2']
    >>> res.units["d"].round(1).tolist()
    [1.3, 0.9, 1.0, 0.9, 0.5, 0.5, 0.7, 0.3]
    """

    units: pd.DataFrame
    estimator: str
    seed: int
    _facts: tuple[tuple[str, Any], ...]

    def summary(self) -> Summary:
        """Return the answer, the tests, and the spread of the estimates over units."""
        answer = self._answer(
            "a unit root (d = 1) in every unit",
            "Some units revert to their means",
            "There is no sign that any unit reverts to its mean",
        )
        spread = self.units["d"].describe().drop(["count", "std"]).to_frame().T
        error = [("Simulation error of p", f"{self.pvalue_error:.4f}")] * (not self._is_bound)
        facts = [*self.sample.facts(), *self._facts, *error]
        frames = [self._shown(self.statistics), spread]
        return build_summary("Long memory", facts, frames, self.notes, answer)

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
            title=f"Order of integration, {ESTIMATORS[self.estimator].title}",
            ax=ax,
        )
