"""The diagnostics as methods of models and results."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from .. import dependence, diagnosis, memory, mixed, unitroot
from ..dependence.cd.table import CDTestName
from ..numerics.pca import Criterion
from ..panel.reader import read_series
from ..panel.series import PanelSeries
from ..specification import HomogeneityResult, SlopeTestName


class Diagnostics:
    """Each method looks at the residuals, unless ``variable=`` names a column or a term."""

    #: Whether the residuals have had factors taken out, so that the plain CD test is biased.
    _has_factors = False

    _panel_series: Callable[[Any], PanelSeries]
    _homogeneity: Callable[[str | None], HomogeneityResult]

    # As methods, these functions take the model or the result for their data.
    exponent = dependence.exponent
    rolling_exponent = dependence.rolling_exponent
    unit_root = unitroot.unit_root
    classify = mixed.classify
    long_memory = memory.long_memory
    diagnose = diagnosis.diagnose

    def cd_test(
        self,
        test: CDTestName | None = None,
        *,
        variable: Any = None,
        entity: Any = None,
        time: Any = None,
        n_factors: int | Criterion | Sequence[int] | None = None,
        neighbors: Any = None,
        serial: bool = False,
        draws: int = 1,
        rng: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> dependence.CDTestResult:
        """Test for cross-sectional dependence; see `panelxd.cd_test` for the options.

        The default is ``"cd"``. For the residuals of a factor model it is ``"cd_star"``, or
        ``"cdw_plus"`` when the panel is unbalanced or `neighbors` is given.
        """
        series = read_series(self, variable, entity, time)
        run = partial(
            dependence.cd_test,
            series,
            n_factors=n_factors,
            neighbors=neighbors,
            serial=serial,
            draws=draws,
            rng=rng,
            n_jobs=n_jobs,
            progress=progress,
        )
        if test is not None or not self._has_factors or variable is not None:
            return run("cd" if test is None else test)
        if series.balanced and neighbors is None:
            return run("cd_star")
        result = run("cdw_plus")
        if result.statistics.index.nlevels > 1:
            return result
        reason = "needs a balanced panel" if neighbors is None else "has no local form"
        return replace(result, notes=(*result.notes, f"CD* {reason}, so CD_W+ is used."))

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
