"""The diagnostics as methods of models and results."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .. import dependence, diagnosis, memory, mixed, unitroot
from ..causality import granger_causality
from ..cointegration import cointegration
from ..panel.series import PanelSeries
from ..specification.homogeneity import HomogeneityResult, SlopeTestName


class Diagnostics:
    """Each method looks at the residuals, unless ``variable=`` names a column or a term."""

    _panel_series: Callable[[Any], PanelSeries]
    _homogeneity: Callable[[str | None], HomogeneityResult]

    # As methods, these functions take the model or the result for their data.
    cd_test = dependence.cd_test
    exponent = dependence.exponent
    rolling_exponent = dependence.rolling_exponent
    unit_root = unitroot.unit_root
    classify = mixed.classify
    long_memory = memory.long_memory
    cointegration = cointegration
    granger_causality = granger_causality
    diagnose = diagnosis.diagnose

    def slope_homogeneity(self, test: SlopeTestName | None = None) -> HomogeneityResult:
        """Test whether all units have the same slopes, to choose between pooling and averaging.

        Each unit keeps its own constant and, in a factor model, its own coefficients on the
        trend and the common effects.

        Parameters
        ----------
        test : {"split_scores", "pesaran_yamagata"}, optional
            The default, ``"split_scores"``, is this package's own. It allows for common factors
            and for errors that are persistent, heavy-tailed or changing in size. Pesaran and
            Yamagata's test needs independent errors with one variance in each unit.

        Returns
        -------
        HomogeneityResult
            A small ``pvalue`` says that the slopes differ.

        See Also
        --------
        panelxd.hausman : Whether pooling and averaging give different estimates.

        References
        ----------
        Pesaran, M. H. and T. Yamagata (2008). Testing slope homogeneity in large panels.
        Journal of Econometrics 142, 50-93.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data = pxd.datasets.load_pwt()
        >>> model = pxd.latent_factor_panel("lgdp ~ lcap", data, entity="country", time="year")
        >>> model.slope_homogeneity().pvalue < 0.05
        True
        """
        return self._homogeneity(test)
