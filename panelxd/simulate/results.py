"""The outcome of a Monte Carlo experiment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..report.results import Printable
from ..report.summary import build_summary

_TABLES = (
    ["mean", "mean_se", "std"],
    ["truth", "bias", "bias_se", "rmse", "rmse_se"],
    ["rejection", "rejection_se"],
    ["coverage", "coverage_se"],
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MonteCarloResult(Printable):
    """The draws of `monte_carlo`. Each frame has a row for a replication, a column for a name.

    Attributes
    ----------
    estimates : DataFrame
        The numbers, coefficients and test statistics.
    pvalues : DataFrame
        The tests' p-values.
    truth : DataFrame
        The true values of the estimates that have one.
    covered : DataFrame
        One where a coefficient's interval held the true value, and zero where it did not.
    alpha : float
        The level of the tests, and one minus that of the intervals.
    seed : int
        Pass it as ``rng`` to repeat the experiment.

    See Also
    --------
    monte_carlo : Makes this result.

    Examples
    --------
    >>> from functools import partial
    >>> import panelxd as pxd
    >>> design = partial(pxd.simulate.pesaran_2015, 20, 20)
    >>> res = pxd.simulate.monte_carlo(design, lambda p: p.data["y"].mean(), reps=20, rng=1)
    >>> res.estimates.shape
    (20, 1)
    >>> res.to_frame().dropna(axis=1).columns.tolist()
    ['mean', 'mean_se', 'std']
    """

    estimates: pd.DataFrame
    pvalues: pd.DataFrame
    truth: pd.DataFrame
    covered: pd.DataFrame
    alpha: float
    seed: int
    notes: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """Return the figures by name, each beside its simulation standard error (``_se``).

        The columns are ``mean`` and ``std``; ``truth``, ``bias`` and ``rmse``; ``rejection``; and
        ``coverage``. A figure that does not apply to a name is missing.
        """
        errors = self.estimates[self.truth.columns] - self.truth
        rmse = np.sqrt((errors**2).mean())
        rejected = (self.pvalues <= self.alpha).astype(float).where(self.pvalues.notna())
        columns = {
            "mean": self.estimates.mean(),
            "mean_se": self.estimates.sem(),
            "std": self.estimates.std(),
            "truth": self.truth.mean(),
            "bias": errors.mean(),
            "bias_se": errors.sem(),
            "rmse": rmse,
            "rmse_se": (errors**2).sem() / (2 * rmse.where(rmse > 0, 1.0)),
        }
        for name, events in (("rejection", rejected), ("coverage", self.covered)):
            rate = events.mean()
            columns |= {name: rate, f"{name}_se": np.sqrt(rate * (1 - rate) / events.count())}
        names = list(dict.fromkeys([*self.estimates, *self.pvalues]))
        return pd.DataFrame(columns, index=names, dtype=float)

    def summary(self) -> Summary:
        """Return the figures of `to_frame` that apply, as tables."""
        frame = self.to_frame()
        tables = [frame[columns].dropna(how="all") for columns in _TABLES]
        facts = [("Replications", len(self.estimates)), ("Seed", self.seed)]
        notes = ["Columns ending in _se are simulation standard errors."]
        if self.pvalues.shape[1]:
            notes.append(f"Tests reject at the {100 * self.alpha:g}% level.")
        if self.covered.shape[1]:
            notes.append(f"Intervals have a nominal coverage of {100 * (1 - self.alpha):g}%.")
        tables = [table for table in tables if len(table)]
        return build_summary("Monte Carlo experiment", facts, tables, [*notes, *self.notes])
