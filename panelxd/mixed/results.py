"""The result of classifying units by one method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
from statsmodels.iolib.summary import Summary

from ..notes import qualified
from ..panel.options import listing
from ..report.plots_units import plot_unit_statistics
from ..report.results import Diagnostic
from ..report.summary import build_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FWER, FDR = "familywise error rate", "false discovery rate"
ADF_ASSUMPTION = (
    "the lags capture each unit's dynamics; they do not when a random walk lies under much "
    "stationary noise, as when the unit root is only in the factors or only in the idiosyncratic "
    "parts, and then too many units are called stationary"
)

_MOST_STEPS = 12


class Classifier(NamedTuple):
    key: str
    title: str
    #: What is held at `alpha`.
    controls: str
    #: Completes "The units".
    dependence: str = "may depend on one another in any way"
    #: What ``units["statistic"]`` holds, unless it is the statistic of the unit test.
    statistic: str = ""
    needs_independence: bool = False


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ClassificationResult(Diagnostic):
    """Which units one method of `classify` finds stationary.

    Attributes
    ----------
    units : DataFrame
        By entity: the ``statistic``, whether its unit root is ``rejected``, and, as the method
        has them, ``critical_value``, ``pvalue``, ``pvalue_adjusted`` and details of the fit.
    share_unit_root : float
        The share of units whose unit root is not rejected.
    steps : DataFrame or None
        The sequence of tests, for ``"bsqt"`` and ``"spsm"``.
    method, test : str
        As passed.
    alpha : float
        As passed.
    seed : int or None
        Repeats the run when passed as ``rng``; None if the method draws nothing.
    notes : tuple of str
        What was chosen automatically, left out, or is in doubt.
    """

    method: str
    test: str
    alpha: float
    units: pd.DataFrame
    share_unit_root: float
    steps: pd.DataFrame | None = None
    seed: int | None = None
    _method: Classifier
    _assumption: str
    _facts: tuple[tuple[str, Any], ...]
    #: The notes that are also warnings.
    _doubts: tuple[str, ...]

    def summary(self) -> Summary:
        """Return a statsmodels summary, which converts to text, HTML, LaTeX and CSV."""
        found = self.units[self.units["rejected"]].sort_values("statistic", kind="stable")
        n_units = len(self.units)
        table = pd.DataFrame(
            {"units": [len(found), n_units - len(found)]},
            [alternative(self.test), "unit root not rejected"],
        )
        table["share"] = table["units"] / n_units
        frames = [table]
        if self.steps is not None:
            frames.append(self.steps.tail(_MOST_STEPS))
        conclusion = (
            f"Conclusion: H0 is rejected for {len(found)} of {n_units} units, with the "
            f"{self._method.controls} at {100 * self.alpha:g}%."
        )
        notes = [
            *hypotheses(self.test),
            qualified(conclusion, self.notes),
            *[f"Rejected, strongest first: {listing(found.index, 20)}"] * bool(len(found)),
            f"Assumes that {self._assumption}. The units {self._method.dependence}.",
            *self.notes,
        ]
        facts = [*self.sample.facts(), *self._facts]
        return build_summary(self._method.title, facts, frames, notes)

    def to_frame(self) -> pd.DataFrame:
        """Return a copy of `units`."""
        return self.units.copy()

    def plot(self, ax: Any = None) -> Figure:
        """Draw the units' statistics in sorted order, marked by their classification.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        Figure
        """
        label = self._method.statistic or ("ADF t-ratio" if self.test == "adf" else "(d - 1) / bse")
        return plot_unit_statistics(
            self.units["statistic"].rename(label),
            rejected=self.units["rejected"],
            classes=(alternative(self.test), "unit root not rejected"),
            title=self._method.title,
            ax=ax,
        )


def alternative(test: str) -> str:
    return "stationary" if test == "adf" else "mean-reverting (d < 1)"


def hypotheses(test: str) -> list[str]:
    return ["H0, for each unit: it has a unit root.", f"H1: it is {alternative(test)}."]
