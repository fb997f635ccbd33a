"""The coefficients of each unit or period, as part of a fit's results."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..estimators.estimator import Fitted
from ..estimators.parts.unit_intervals import unit_margins
from ..estimators.records import Estimate, Fit, Groups
from ..exceptions import NotAvailableError
from ..panel.options import choose, number_between
from ..report.plots_units import plot_coefficients

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class GroupResults:
    """What an estimator that averages has besides its averages."""

    method: str
    params: Any
    conf_int: Any
    _estimate: Estimate
    _stored_fit: Fit | None
    _fitted: Any

    @property
    def _groups(self) -> Groups:
        if (groups := self._estimate.groups) is None:
            raise NotAvailableError(f"{self.method} pools its slopes, so it has no group_params.")
        return groups

    def _by_group(self, values: np.ndarray) -> pd.DataFrame:
        groups = self._groups
        values = np.where(groups.identified, values, np.nan)
        return pd.DataFrame(values[:, groups.reported], groups.labels, self._estimate.names)

    @property
    def group_params(self) -> pd.DataFrame:
        """The coefficients of each unit or period; NaN where it does not identify one."""
        return self._by_group(self._groups.coefficients)

    def _margins(self, alpha: float) -> pd.DataFrame | None:
        fitted: Fitted = self._fitted
        margins = unit_margins(fitted, alpha)
        return None if margins is None else self._by_group(margins)

    def group_conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give an interval for each unit's own coefficients, after a mean group fit.

        The intervals allow for persistent errors of changing variance. They rest on one unit's
        periods, so they are wide. Read them as a rough guide: in simulations 95% intervals cover
        about 90% of the time, and about 80% after CCE, whose averages miss part of the factors.

        Parameters
        ----------
        alpha : float
            One less the coverage.

        Returns
        -------
        DataFrame
            A row for each unit, and the columns ``lower`` and ``upper`` under each coefficient.

        See Also
        --------
        plot_group_params : The same as a picture.

        References
        ----------
        Lazarus, E., D. J. Lewis, J. H. Stock and M. W. Watson (2018). HAR inference:
        recommendations for practice. Journal of Business and Economic Statistics 36, 541-559.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data = pxd.datasets.load_pwt()
        >>> model = pxd.latent_factor_panel("lgdp ~ lcap", data, entity="country", time="year")
        >>> model.fit().group_conf_int()["lcap"].loc["JPN"].round(1).to_dict()
        {'lower': 0.5, 'upper': 0.9}
        """
        centres = self.group_params
        if (margins := self._margins(number_between("alpha", alpha))) is None:
            raise NotAvailableError(
                "Intervals for single units need a plain regression for each unit: a mean group "
                "without weights, time effects, instruments, pooled slopes or a bias correction."
            )
        ends = pd.concat({"lower": centres - margins, "upper": centres + margins}, axis=1)
        return ends.swaplevel(axis=1)[list(centres.columns)]

    def plot_group_params(
        self, names: Any = None, *, intervals: bool = True, ax: Any = None
    ) -> Figure:
        """Plot the coefficients of each unit or period, with their average and its interval.

        Parameters
        ----------
        names : str or list of str, optional
            The coefficients to draw, each in a panel of its own; by default, the first nine slopes.
        intervals : bool
            Draw each unit's 95% interval, where `group_conf_int` gives one.
        ax : Axes or sequence of Axes, optional
            One for each coefficient.

        Returns
        -------
        Figure

        Examples
        --------
        >>> import panelxd as pxd
        >>> data = pxd.datasets.load_pwt()
        >>> model = pxd.latent_factor_panel("lgdp ~ lcap", data, entity="country", time="year")
        >>> figure = model.fit().plot_group_params("lcap")
        """
        table, constant = self.group_params, self._estimate.constant
        if names is None:
            slopes = table.columns if constant is None else table.columns[constant == 0]
            names = list(slopes if len(slopes) else table.columns)[:9]
        names = [names] if isinstance(names, str) else list(names)
        return plot_coefficients(
            table[[choose("names", name, self._estimate.names) for name in names]],
            pd.Series(self.params, self._estimate.names),
            self.conf_int(),
            margins=self._margins(0.05) if intervals and self._stored_fit else None,
            by_time=self._groups.by == "time",
            ax=ax,
        )
