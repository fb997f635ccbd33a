"""The result of `diagnose`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd
from statsmodels.iolib.summary import Summary

from ..dependence import CDTestResult, ExponentResult
from ..report.results import Diagnostic
from ..report.summary import build_summary
from ..specification.homogeneity import HomogeneityResult
from ..unitroot import UnitRootResult


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Diagnosis(Diagnostic):
    """The main diagnostics and what follows from them. A part that was skipped is None.

    Attributes
    ----------
    dependence : CDTestResult or None
        The first test of cross-sectional dependence that is valid for the series.
    exponent : ExponentResult or None
        The strength of the dependence.
    n_factors : dict or None
        The number of factors by each criterion.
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
    """

    dependence: CDTestResult | None
    exponent: ExponentResult | None
    n_factors: dict[str, int] | None
    homogeneity: HomogeneityResult | None
    unit_roots: dict[str, UnitRootResult]
    skipped: dict[str, str]
    advice: tuple[str, ...]
    seed: int
    _table: pd.DataFrame
    _facts: tuple[tuple[str, Any], ...]

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each check: its ``statistic``, ``pvalue`` and ``finding``."""
        return self._table.copy()

    def summary(self) -> Summary:
        """Return a statsmodels summary."""
        notes = [*self.notes, *(f"Skipped {part}: {why}" for part, why in self.skipped.items())]
        notes += ["What follows:", *(f"{n}. {text}" for n, text in enumerate(self.advice, 1))]
        facts = [*self.sample.facts(), *self._facts, ("Seed", self.seed)]
        return build_summary("Panel diagnosis", facts, [self._table], notes)
