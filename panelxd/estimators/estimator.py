"""What describes an estimator, and a fit together with all that made it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..exceptions import quiet
from ..panel.design import Design
from ..panel.series import PanelSeries, Removed, Residuals, zero_perfect_fits
from .records import Fit, Request, Specification


@dataclass(frozen=True, eq=False)
class Estimator:
    """All that the rest of the package knows of an estimator."""

    name: str
    fit: Callable[[Design, Specification, Request], Fit]
    #: For each value of ``by`` that it takes, its covariances. The defaults come first.
    covariances: Mapping[str | None, tuple[str, ...]]
    #: Says how the residuals of a fit came about, which decides the tests that suit them.
    origin: Callable[[Fitted], Residuals]
    #: What it takes out of the residuals period by period, besides the model's effects.
    removes: Removed | None = None
    #: Completes the refusal of a ``by`` that it does not take.
    other_by: str = ""
    #: It weights its replicates, which are by default whichever there are more of.
    generalised: bool = False
    #: With a robust covariance its tests are normal, as in statsmodels, and not Student's.
    normal_if_robust: bool = False
    #: It has a formula for its bias.
    analytic_correction: bool = False
    #: It minimises the sum of squared residuals, so that the theory of OLS applies.
    ordinary: bool = False
    #: It uses the instruments of a formula with brackets, and the effects of ``absorb=``.
    instrumented: bool = False
    absorbs: bool = False
    #: What a lagged response does to it is a bias of order 1/T, which a bootstrap can remove.
    correctable: bool = True
    #: The covariances that go with a bias correction, if not all do.
    corrected_covariances: tuple[str, ...] | None = None
    #: It has a regression for each unit or period, in which dummies for them have no place.
    by_group: bool = False


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fit with its estimator and options, so that a test can describe it or fit it again."""

    estimator: Estimator
    spec: Specification
    request: Request
    fit: Fit

    def refit(self, design: Design) -> Fitted:
        """Fit other data in the same way, silently and with the default covariance."""
        kind = self.estimator.covariances[self.request.by][0]
        request = replace(self.request, cov_type=kind, cov_kwds={})
        with quiet():
            fit = self.estimator.fit(design, self.spec, request)
        return replace(self, request=request, fit=fit)

    def residuals(self) -> PanelSeries:
        """Lay the residuals out for the diagnostics."""
        design, index = self.fit.design, self.fit.design.index
        values = zero_perfect_fits(index.wide(self.fit.resid), index.wide(design.y))
        origin = replace(self.estimator.origin(self), refit=self._residuals_within)
        name = f"{self.estimator.name} residuals"
        return PanelSeries(values, index.entities, index.axis, name, origin)

    def _residuals_within(self, periods: np.ndarray, units: np.ndarray) -> PanelSeries:
        design = self.fit.design
        rows = np.isin(design.index.time, periods) & np.isin(design.index.entity, units)
        return self.refit(design.take(rows)).residuals()
