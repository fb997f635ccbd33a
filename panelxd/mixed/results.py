"""The result of classifying units by one method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
from statsmodels.iolib.summary import Summary

from ..exceptions import OptionError
from ..notes import qualified
from ..numerics.arrays import FloatArray
from ..panel.options import listing, number_between
from ..report.plots_units import plot_unit_statistics
from ..report.results import Diagnostic
from ..report.summary import build_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FWER, FDR = "familywise error rate", "false discovery rate"
STOREY_CUT = 0.5

_MOST_STEPS = 12


class Classifier(NamedTuple):
    key: str
    title: str
    #: What is held at `alpha`.
    controls: str
    #: Completes "The units".
    dependence: str = "may depend on one another in any way"
    #: What ``units["statistic"]`` holds.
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

    See Also
    --------
    classify : Makes this result.

    Examples
    --------
    >>> import panelxd as pxd
    >>> panel = pxd.simulate.zhao_2013_mixed(10, 100, theta=0.5, rng=1)
    >>> res = pxd.classify(panel.data["y"], reps=199)
    >>> res.units.index[res.units["rejected"]].tolist()
    [5, 7, 8, 9]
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
    _alternative: str = "stationary"

    def estimated_fdr(self, level: float = 0.05) -> float:
        """Estimate the false discovery rate of testing each unit at a fixed `level`.

        This turns the question round: it keeps the units whose own p-value is at most `level`,
        and asks what share of them are likely to have a unit root all the same.

        Parameters
        ----------
        level : float
            The level of each unit's test.

        Returns
        -------
        float
            The estimated number of unit roots times `level`, over the number of rejections (or
            one, if there is none). It is reliable when the units are at most weakly dependent.

        References
        ----------
        Storey, J. D., Taylor, J. E. and Siegmund, D. (2004). Strong control, conservative point
        estimation and simultaneous conservative consistency of false discovery rates. Journal of
        the Royal Statistical Society B 66, 187-205.

        Examples
        --------
        >>> import panelxd as pxd
        >>> panel = pxd.simulate.zhao_2013_mixed(20, 100, theta=0.5, rng=1)
        >>> res = pxd.classify(panel.data["y"], reps=199)
        >>> round(res.estimated_fdr(0.10), 2)
        0.16
        """
        level = number_between("level", level)
        if "pvalue" not in self.units:
            raise OptionError(
                f"method={self.method!r} gives the units no p-values of their own, so there is no "
                "rate to estimate. Use method='fdr'."
            )
        pvalues = self.units["pvalue"].to_numpy()
        expected = min(null_share(pvalues), 1) * len(pvalues) * level
        return min(expected / max(int((pvalues <= level * (1 + 1e-12)).sum()), 1), 1.0)

    def summary(self) -> Summary:
        """Return a statsmodels summary, which converts to text, HTML, LaTeX and CSV."""
        found = self.units[self.units["rejected"]].sort_values("statistic", kind="stable")
        n_units = len(self.units)
        table = pd.DataFrame(
            {"units": [len(found), n_units - len(found)]},
            [self._alternative, "unit root not rejected"],
        )
        table["share"] = table["units"] / n_units
        frames = [table]
        if self.steps is not None:
            frames.append(self.steps.tail(_MOST_STEPS))
        answer = (
            f"{len(found) or 'None'} of the {n_units} units {'are' if len(found) > 1 else 'is'} "
            f"found to be {self._alternative}, with the {self._method.controls} at "
            f"{100 * self.alpha:g}%."
        )
        notes = [
            *[f"Found, strongest first: {listing(found.index, 20)}"] * bool(len(found)),
            f"Assumes that {self._assumption}. The units {self._method.dependence}.",
            *self.notes,
        ]
        facts = [*self.sample.facts(), *self._facts]
        return build_summary(self._method.title, facts, frames, notes, qualified(answer, notes))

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
        return plot_unit_statistics(
            self.units["statistic"].rename(self._method.statistic or "statistic"),
            rejected=self.units["rejected"],
            classes=(self._alternative, "unit root not rejected"),
            title=self._method.title,
            ax=ax,
        )


def null_share(pvalues: FloatArray) -> float:
    """Return Storey's estimate of the share of true null hypotheses, which may exceed one."""
    return float(((pvalues > STOREY_CUT).sum() + 1) / (1 - STOREY_CUT) / len(pvalues))
