"""The diagnostics as methods of models and results."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import dependence, memory, mixed, unitroot
from ..panel.reader import read_series
from ..panel.series import PanelSeries

if TYPE_CHECKING:
    from .diagnose import Diagnosis
    from .homogeneity import HomogeneityResult


class Diagnostics:
    """Each method looks at the residuals, unless ``variable=`` names a column or a term."""

    #: Whether the residuals have had factors taken out, so that the plain CD test is biased.
    _has_factors = False

    _panel_series: Callable[[Any], PanelSeries]
    _homogeneity: Callable[[], HomogeneityResult]

    def cd_test(self, test: str | None = None, **options: Any) -> dependence.CDTestResult:
        """Test for cross-sectional dependence; see `panelxd.cd_test` for the options.

        The default is ``"cd"``. For the residuals of a factor model it is ``"cd_star"``, or
        ``"cdw_plus"`` when the panel is unbalanced or `neighbors` is given.
        """
        if test is not None or not self._has_factors or options.get("variable") is not None:
            return dependence.cd_test(self, "cd" if test is None else test, **options)
        series = read_series(self, None, options.pop("entity", None), options.pop("time", None))
        local = options.get("neighbors") is not None
        if series.balanced and not local:
            return dependence.cd_test(series, "cd_star", **options)
        result = dependence.cd_test(series, "cdw_plus", **options)
        if np.ndim(options.get("n_factors", 0)):
            return result
        reason = "has no local form" if local else "needs a balanced panel"
        return replace(result, notes=(*result.notes, f"CD* {reason}, so CD_W+ is used."))

    def exponent(self, method: str = "threshold", **options: Any) -> dependence.ExponentResult:
        """Estimate the exponent of cross-sectional dependence; see `panelxd.exponent`."""
        return dependence.exponent(self, method, **options)

    def rolling_exponent(self, window: int, **options: Any) -> dependence.RollingExponentResult:
        """Refit in each window and estimate the exponent; see `panelxd.rolling_exponent`."""
        return dependence.rolling_exponent(self, window, **options)

    def unit_root(
        self, test: str = "cips", **options: Any
    ) -> unitroot.UnitRootResult | unitroot.UnitRootTable:
        """Test for a panel unit root; see `panelxd.unit_root`."""
        return unitroot.unit_root(self, test, **options)

    def classify(
        self, method: str = "fdr", **options: Any
    ) -> mixed.ClassificationResult | mixed.ClassificationComparison:
        """Find the stationary units; see `panelxd.classify`."""
        return mixed.classify(self, method, **options)

    def long_memory(self, estimator: str = "felw", **options: Any) -> memory.LongMemoryResult:
        """Estimate each unit's order of integration; see `panelxd.long_memory`."""
        return memory.long_memory(self, estimator, **options)

    def diagnose(self, **options: Any) -> Diagnosis:
        """Run the main diagnostics and say what follows; see `panelxd.diagnose`."""
        from .diagnose import diagnose

        return diagnose(self, **options)

    def slope_homogeneity(self) -> HomogeneityResult:
        """Test whether all units have the same slopes, to choose between pooling and averaging.

        Each unit keeps its own constant and, in a factor model, its own coefficients on the
        trend, the common effects, and the cross-section averages or the factors.

        Returns
        -------
        HomogeneityResult
            The rows are ``Delta_adj``, with the small-sample variance, and ``Delta``.

        References
        ----------
        Pesaran, M. H. and T. Yamagata (2008). Testing slope homogeneity in large panels.
        Journal of Econometrics 142, 50-93.
        """
        return self._homogeneity()
