"""The diagnostics of one series, and what can be read from them."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy import stats

from ..dependence import CDTestResult, ExponentResult
from ..panel.series import PanelSeries
from ..report.results import Verdict
from ..specification.homogeneity import HomogeneityResult
from ..unitroot import UnitRootResult

# From this exponent on, dependence is pervasive enough to be modelled as factors.
_PERVASIVE = 0.75


class Outcome(Enum):
    REJECTED = auto()
    NOT_REJECTED = auto()
    #: The test could not be run, or could hardly have rejected.
    INCONCLUSIVE = auto()


def outcome(test: Verdict | None) -> Outcome:
    """Read a test at the 5% level, as its own summary does."""
    if test is not None and test.pvalue <= 0.05:
        return Outcome.REJECTED
    return Outcome.INCONCLUSIVE if test is None or test._powerless else Outcome.NOT_REJECTED


@dataclass(frozen=True, eq=False)
class Findings:
    """The diagnostics of one series; None where the panel could not support one."""

    series: PanelSeries
    serial: bool
    dependence: CDTestResult | None
    exponent: ExponentResult | None
    n_factors: dict[str, int] | None
    homogeneity: HomogeneityResult | None
    variable_roots: dict[str, UnitRootResult]
    residual_root: UnitRootResult | None

    @property
    def factor_model(self) -> bool:
        origin = self.series.residuals
        return origin is not None and origin.composite is not None

    @property
    def pervasive(self) -> bool:
        """Whether the series holds factors. Few periods hide them from the exponent alone."""
        if self.exponent is not None and self.exponent.estimate >= _PERVASIVE:
            return True
        return bool(self.n_factors and self.n_factors["default"]) and not self.factor_model

    @property
    def independence(self) -> Outcome:
        """Correlations of both signs cancel in CD, but not in the exponent or the factors."""
        if self.pervasive:
            return Outcome.REJECTED
        found = outcome(self.dependence)
        unchecked = found is Outcome.NOT_REJECTED and self.n_factors is None
        return Outcome.INCONCLUSIVE if unchecked else found

    @property
    def dependent(self) -> bool:
        """Whether to allow for dependence: it was found, or could not be ruled out."""
        return self.independence is not Outcome.NOT_REJECTED

    @property
    def unit_effects(self) -> bool:
        """Whether the units' mean residuals differ, by an F test at 0.1%."""
        values, counts = self.series.values, self.series.counts
        means = np.nanmean(values, axis=0)
        sizes = len(counts) - 1, counts.sum() - len(counts)
        between = counts @ (means - np.nanmean(values)) ** 2 / sizes[0]
        return bool(
            between > stats.f.isf(1e-3, *sizes) * np.nansum((values - means) ** 2) / sizes[1]
        )
