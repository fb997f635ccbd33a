"""The result of `diagnose`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd
from statsmodels.iolib.summary import Summary

from ..dependence import CDTestResult, ExponentResult
from ..report.results import Diagnostic
from ..report.summary import build_summary, p_bound
from ..specification.homogeneity import HomogeneityResult
from ..unitroot import UnitRootResult
from .rows import CheckRow


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Diagnosis(Diagnostic):
    """The main diagnostics and what follows from them. A part that was skipped is None.

    Attributes
    ----------
    dependence : CDTestResult or None
        The default test of cross-sectional dependence.
    exponent : ExponentResult or None
        The strength of the dependence.
    n_factors : dict or None
        The number of factors by this package's count, ``"default"``, and by each criterion.
    homogeneity : HomogeneityResult or None
        The test of equal slopes.
    unit_roots : dict
        The CIPS test of each variable, and of the ``"residuals"``.
    skipped : dict
        Why each missing part could not be computed.
    advice : tuple of str
        What follows for the estimator and the standard errors.
    seed : int
        Pass it as ``rng`` to repeat the run.

    See Also
    --------
    panelxd.diagnose : Makes this result.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt().set_index(["country", "year"])
    >>> found = pxd.diagnose(data, variable="diff(lgdp)")
    >>> found.n_factors["default"] > 0, found.unit_roots["diff(lgdp)"].pvalue < 0.05
    (True, True)
    """

    dependence: CDTestResult | None
    exponent: ExponentResult | None
    n_factors: dict[str, int] | None
    homogeneity: HomogeneityResult | None
    unit_roots: dict[str, UnitRootResult]
    skipped: dict[str, str]
    advice: tuple[str, ...]
    seed: int
    _rows: tuple[CheckRow, ...]
    _headline: str
    _facts: tuple[tuple[str, Any], ...]

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each check: its ``statistic``, ``pvalue`` and ``finding``.

        The label of the dependence row names the test that suited the data, so it varies. A script
        should read `dependence` instead.
        """
        values = [(row.statistic, row.pvalue, row.finding) for row in self._rows]
        labels = [row.label for row in self._rows]
        return pd.DataFrame(values, labels, ["statistic", "pvalue", "finding"])

    def summary(self) -> Summary:
        """Return the main findings, the checks, and what follows from them."""
        notes = [*self.notes, *(f"Skipped {part}: {why}" for part, why in self.skipped.items())]
        notes += ["What follows:", *(f"{n}. {text}" for n, text in enumerate(self.advice, 1))]
        facts = [*self.sample.facts(), *self._facts, ("Seed", self.seed)]
        shown = [p_bound(r.pvalue) if r.test and r.test._is_bound else r.pvalue for r in self._rows]
        table = self.to_frame().assign(pvalue=shown)
        return build_summary("Panel diagnosis", facts, [table], notes, self._headline)
