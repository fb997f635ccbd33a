"""The results of `LatentFactorPanel`."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..estimators.cce import FIRST_STAGE
from ..estimators.parts.factors import criteria_table, extract
from ..estimators.records import Factors
from ..exceptions import NotAvailableError
from ..notes import Note, as_notes
from ..numerics import pca
from ..numerics.arrays import FloatArray
from ..panel.new_rows import NewRows
from ..panel.options import flag, whole_number
from ..panel.series import Removed
from ..report.plots import plot_factors, plot_scree
from ..report.plots_units import plot_loadings
from ..report.summary import Facts
from ..specification.rank import RankCondition, rank_condition
from . import prediction
from .results import PanelResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SCREE = 12


class LatentFactorResults(PanelResults):
    """The results of `LatentFactorPanel.fit`. See `PanelResults` for all that they share.

    `resid` has the factors, or the cross-section averages, taken out. `rsquared` is the share
    explained of the response's variation within units. After ``ccemg`` and ``ccep``, which need no
    factors, these are estimated when first asked for.

    See Also
    --------
    PanelResults : Inference, prediction, diagnostics and saving.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> res = pxd.latent_factor_panel("diff(lgdp) ~ diff(lcap)", data, **ids, n_factors=2).fit()
    >>> res.factors.shape, res.loadings.shape
    ((57, 2), (83, 2))
    >>> figure = res.plot_factors()
    """

    _kind = "latent factors"

    @property
    def _composite(self) -> FloatArray:
        assert self._fit.composite is not None
        return self._fit.composite

    @cached_property
    def _factors(self) -> Factors:
        fit, asked = self._fit, self.model._spec.n_factors
        return fit.factors or extract(fit.design.index, self._composite, asked)

    @property
    def composite_resid(self) -> pd.Series | None:
        """The residuals with the factors left in; None after `remove_data`."""
        return self._stored_fit and self._rows(self._composite)

    @property
    def n_factors(self) -> int:
        """The number of factors."""
        return int(self._factors.factors.shape[1])

    @property
    def factors(self) -> pd.DataFrame:
        """The principal components of `composite_resid` by period, each with mean square 1."""
        return self._factors.factors.copy()

    @property
    def loadings(self) -> pd.DataFrame:
        """Each unit's loadings on `factors`."""
        return self._factors.loadings.copy()

    @cached_property
    def _common_params(self) -> pd.DataFrame:
        return self._fit.common_params

    @property
    def common_params(self) -> pd.DataFrame:
        """Each unit's constant, trend and coefficients on the observed common effects."""
        return self._common_params.copy()

    @property
    def first_stage(self) -> pd.DataFrame:
        """The strength ``F`` of the instruments for each regressor in brackets; over 10 is usual.

        After ``ccemg`` it is the median of the units' F statistics; after ``ccep``, the pooled
        one, clustered by unit.
        """
        measures = self._estimate.measures
        names = [name for name in self._estimate.names if FIRST_STAGE + name in measures]
        if not names:
            raise NotAvailableError("There is no first stage without brackets, as in [w ~ z].")
        return pd.DataFrame({"F": [measures[FIRST_STAGE + name] for name in names]}, names)

    def factor_criteria(
        self, max_factors: int | None = None, *, standardize: bool = False
    ) -> pd.DataFrame:
        """Tabulate the criteria for the number of factors in `composite_resid`.

        Parameters
        ----------
        max_factors : int, optional
            The most to consider: by default 8, or fewer in a small panel.
        standardize : bool
            Scale each unit to a variance of one first, so that large units do not dominate the
            named criteria. The default count does not depend on the scales.

        Returns
        -------
        DataFrame
            A row for each number of factors. Bai and Ng's ``ic1``, ``ic2`` and ``ic3`` choose
            their minimum, and Ahn and Horenstein's ``er`` and ``gr`` their maximum. ``default``
            is the largest eigenvalue left, over what chance explains; it chooses the first row
            where that is at most one, and is NaN below it. The choices
            are in the column ``chosen by`` and in ``attrs["n_factors"]``.

        References
        ----------
        Bai, J. and S. Ng (2002). Determining the number of factors in approximate factor models.
        Econometrica 70, 191-221.

        Ahn, S. C. and A. R. Horenstein (2013). Eigenvalue ratio test for the number of factors.
        Econometrica 81, 1203-1227.
        """
        most = None if max_factors is None else whole_number("max_factors", max_factors, 1)
        scaled = flag("standardize", standardize)
        return criteria_table(self._fit.design.index, self._composite, most, scaled)

    def rank_condition(self) -> RankCondition:
        """Check that the cross-section averages of a CCE fit can stand in for all the factors.

        CCE needs the averages to carry every factor. This counts the factors in the response and
        the regressors, and estimates how many of them show in the averages.

        Returns
        -------
        RankCondition

        References
        ----------
        De Vos, I., G. Everaert and V. Sarafidis (2024). A method to evaluate the rank condition
        for CCE estimators. Econometric Reviews 43, 123-155.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data = pxd.datasets.load_pwt()
        >>> model = pxd.latent_factor_panel("lgdp ~ lcap", data, entity="country", time="year")
        >>> model.fit().rank_condition().n_averages
        2
        """
        return rank_condition(self._fitted)

    def plot_scree(self, *, ax: Any = None) -> Figure:
        """Plot the share of `composite_resid` that each principal component explains."""
        grid = self._fit.design.index.wide(self._composite)
        left = pca.unexplained(grid, min(max(_SCREE, self.n_factors + 1), *grid.shape))
        return plot_scree(-np.diff(left), self.n_factors, total=left[0], ax=ax)

    def plot_factors(self, *, ax: Any = None) -> Figure:
        """Plot the factors over time."""
        return plot_factors(self.factors, ax=ax)

    def plot_loadings(self, *, ax: Any = None) -> Figure:
        """Plot the units' loadings."""
        return plot_loadings(self.loadings, ax=ax)

    def _predict(self, rows: NewRows) -> pd.Series:
        return prediction.with_factors(self._fit, rows)

    @property
    def _removed_factors(self) -> bool:
        return self._estimator.removes is Removed.COMPONENTS

    def _fit_facts(self) -> Facts:
        facts: Facts = [("R-squared (within)", self.rsquared)]
        if self._removed_factors:
            criterion = self._factors.criterion
            facts.append(("Factors", f"{self.n_factors}" + f" (by {criterion})" * bool(criterion)))
        return facts

    def _notes(self) -> list[Note]:
        return [*super()._notes(), *as_notes(self._factors.notes if self._removed_factors else ())]

    def _derived(self) -> dict[str, Any]:
        # Factors that nobody has asked for are not estimated just to be saved.
        known = self._removed_factors or "_factors" in vars(self)
        extra = {"factors": self._factors if known else None, "common": self._common_params}
        return super()._derived() | extra

    def _adopt(self, derived: dict[str, Any]) -> None:
        super()._adopt(derived)
        self._common_params = derived["common"]
        if derived["factors"] is not None:
            self._factors = derived["factors"]
