"""Every method side by side, on the same bootstrap draws."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
from statsmodels.iolib.summary import Summary

from ..notes import Note, as_notes, qualified
from ..panel.options import choose
from ..report.plots_units import plot_unit_statistics
from ..report.results import Diagnostic
from ..report.summary import build_summary
from .ng import ShareResult
from .results import ClassificationResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ClassificationComparison(Diagnostic):
    """What ``classify(method="all")`` returns. Index it by a method's name for its own result.

    Attributes
    ----------
    results : dict
        Each method's result, as a call for that method alone with the same seed gives it. The
        quantile tests are ``"bsqt"``, ``"bsqt2"``, ``"ibsqt"`` and ``"ibsqt2"``.
    table : DataFrame
        By method: the number of units ``rejected``, ``share_unit_root``, and what it ``controls``.
    units : DataFrame
        By entity: the ``statistic``, and for each method whether it rejects the unit root.
    share_unit_root : Series
        By method.
    seed : int
        Repeats the run when passed as ``rng``.

    See Also
    --------
    classify : Makes this result.

    Examples
    --------
    >>> import panelxd as pxd
    >>> panel = pxd.simulate.zhao_2013_mixed(10, 100, theta=0.5, rng=1)
    >>> every = pxd.classify(panel.data["y"], "all", reps=199)
    >>> every.table.loc[["fdr", "stepm", "bonferroni"], "rejected"].tolist()
    [4, 4, 4]
    """

    results: dict[str, ClassificationResult]
    seed: int

    def __getitem__(self, method: str) -> ClassificationResult:
        return self.results[choose("method", method, self.results)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    @property
    def table(self) -> pd.DataFrame:
        rows = [
            (int(result.units["rejected"].sum()), result.share_unit_root, result._method.controls)
            for result in self.results.values()
        ]
        methods = pd.Index(list(self.results), name="method")
        return pd.DataFrame(rows, methods, ["rejected", "share_unit_root", "controls"])

    @property
    def units(self) -> pd.DataFrame:
        statistics = self["fdr"].units[["statistic"]]
        decisions = {
            name: result.units["rejected"].reindex(statistics.index, fill_value=False)
            for name, result in self.results.items()
        }
        return statistics.assign(**decisions)

    @property
    def share_unit_root(self) -> pd.Series:
        return self.table["share_unit_root"]

    def summary(self) -> Summary:
        """Return a statsmodels summary, which converts to text, HTML, LaTeX and CSV."""
        first, table = self["fdr"], self.table
        facts = dict(self.sample.facts()) | {"Level": first.alpha}
        for result in self.results.values():
            facts |= dict(result._facts)
        fewest, most = table["rejected"].agg(["min", "max"])
        answer = (
            f"The methods find {fewest}{f' to {most}' * (most > fewest)} of the "
            f"{self.sample.n_entities} units to be {first._alternative}."
        )
        notes = [
            f"Assumes that {first._assumption}. For a method's own assumptions and notes, print "
            'its result, as in res["bsqt"].'
        ]
        if isinstance(share := self.results.get("ng"), ShareResult):
            notes.append(f"Ng's share has a standard error of {share.bse:.2f}.")
        title = "Classification of units: all methods"
        notes += self.notes
        return build_summary(title, list(facts.items()), [table], notes, qualified(answer, notes))

    def to_frame(self) -> pd.DataFrame:
        """Return `table`."""
        return self.table

    def plot(self, ax: Any = None) -> Figure:
        """Draw, for each unit, how many of the methods reject its unit root.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default, in a new figure.

        Returns
        -------
        Figure
        """
        votes = self.units.drop(columns="statistic").sum(axis=1)
        return plot_unit_statistics(
            votes.rename(f"methods that reject the unit root, of {len(self.results)}"),
            rejected=2 * votes > len(self.results),
            classes=("most methods reject", "at most half reject"),
            title="Agreement between the methods",
            ax=ax,
        )


def compare(
    results: dict[str, ClassificationResult], refusals: dict[str, str], seed: int
) -> ClassificationComparison:
    """Collect the results. Remarks on one method stay with it; other notes name their methods."""
    owners: dict[Note, list[str]] = {}
    for name, result in results.items():
        for note in as_notes(result.notes):
            owners.setdefault(note, []).append(name)
    notes: list[str] = [
        note if len(names) == len(results) else Note(f"{note} ({', '.join(names)})", note.kind)
        for note, names in owners.items()
        if len(names) == len(results) or note.kind != "remark"
    ]
    notes += [f"Left out {name}: {reason}" for name, reason in refusals.items()]
    sample = results["fdr"].sample
    return ClassificationComparison(sample=sample, notes=tuple(notes), results=results, seed=seed)
