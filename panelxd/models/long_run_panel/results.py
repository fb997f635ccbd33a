"""The results of `LongRunPanel`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.iolib.summary import Summary

from ...estimators.long_run.records import ADJUSTMENT, LongRunEstimate, LongRunFit
from ...exceptions import NotAvailableError, OptionError
from ...panel.options import flag
from ...report.summary import Facts, build_summary
from ..long_run import long_run_answer
from ..results import PanelResults
from .prediction import from_equations


class LongRunPanelResults(PanelResults):
    """The results of `LongRunPanel.fit`. See `PanelResults` for all that they share.

    `params` are the long-run coefficients, and `group_params` are the units' own where they
    differ. `resid` are the errors of the equation that was fitted: the period's shocks in an
    error-correction model, and lasting gaps after ``cs-dl``, ``fmols`` and ``dols``. A bias
    correction changes the coefficients, but not `resid`, `llf` or the predictions that use each
    unit's equation.

    See Also
    --------
    LongRunPanel.fit, hausman

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> result = pxd.long_run_panel("lgdp ~ lcap", data, **ids, order=(2, 1)).fit("pmg")
    >>> result.short_run["params"].round(2).to_dict()
    {'adjustment': 0.08, 'lag(diff(lgdp))': 0.11, 'diff(lcap)': 0.53, 'Intercept': 0.32}
    """

    _kind = "long-run panel"
    _estimate: LongRunEstimate

    @property
    def order(self) -> tuple[int, ...]:
        """The lags of the response, and then the number of changes of each regressor."""
        return (self._estimate.layout.p, *self._estimate.layout.q)

    @property
    def adjustment(self) -> float:
        """The share of a gap from the long run that closes in one period, on average."""
        if not self._estimate.layout.p:
            raise NotAvailableError(
                f"{self.method} does not model the path to the long run, so it has no speed of "
                "adjustment. Use 'pmg', 'mg' or 'cs-ardl'."
            )
        return float(self._estimate.short_run.loc[ADJUSTMENT, "params"])

    @property
    def short_run(self) -> pd.DataFrame:
        """The mean speed of adjustment and short-run coefficients, laid out as by `to_frame`."""
        return self._short_run(0.05)

    def _short_run(self, alpha: float) -> pd.DataFrame:
        stored = self._estimate.short_run
        params, errors = stored["params"], stored["bse"]
        law = stats.t(stored["df"]) if self.use_t else stats.norm
        reach, t = law.isf(alpha / 2) * errors, params / errors
        return stored[["params", "bse"]].assign(
            tvalues=t, pvalues=2 * law.sf(np.abs(t)), lower=params - reach, upper=params + reach
        )

    @property
    def group_short_run(self) -> pd.DataFrame:
        """Each unit's speed of adjustment and short-run coefficients."""
        return self._estimate.group_short_run.copy()

    def _searched(self, name: str) -> dict[str, float]:
        if self._estimate.maxima is None:
            raise NotAvailableError(
                f"{self.method} has no {name}; only pmg maximises a likelihood."
            )
        return self._estimate.measures

    @property
    def llf(self) -> float:
        """The normal log-likelihood of ``pmg``."""
        return self._searched("llf")["llf"]

    @property
    def converged(self) -> bool:
        """Whether the search of ``pmg`` ended at a maximum; the others need no search."""
        return bool(self._estimate.measures.get("converged", True))

    @property
    def maxima(self) -> pd.DataFrame:
        """The maxima that ``pmg`` found, the best first, and how many starts led to each."""
        self._searched("maxima")
        return pd.DataFrame(self._estimate.maxima, copy=True)

    def long_run(self, method: Any = None) -> Any:
        """Refuse, as `params` are the long-run coefficients already."""
        raise OptionError("These params are the long-run coefficients already.")

    def predict(
        self,
        exog: Any = None,
        transform: bool = True,
        *,
        effects: bool = True,
        entity: Any = None,
        time: Any = None,
    ) -> pd.Series:
        """Predict the level of the response.

        Parameters
        ----------
        exog : DataFrame, optional
            New rows with the formula's columns; by default, the rows that were fitted.
        transform : bool
            If False, `exog` already has a column for each of `params`; this needs
            ``effects=False``.
        effects : bool
            Use each unit's own equation, which looks one period ahead: the lags come from the
            unit's earlier rows in `exog`, so include those, with the response. Cross-section
            averages are known only for the periods of the data. If False, give the long-run level
            that the regressors imply for an average unit.
        entity, time : str or array, optional
            The rows' identifiers, if they are not named as in the fitted data.

        Returns
        -------
        Series
            NaN where a regressor or a lag is missing.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
        >>> result = pxd.long_run_panel("lgdp ~ lcap", data[data.year < 2017], **ids).fit()
        >>> japan = data[(data.country == "JPN") & (data.year >= 2016)]
        >>> result.predict(japan).round(2).tolist()
        [nan, 11.2]
        """
        if exog is None or not flag("effects", effects):
            return super().predict(exog, transform, effects=effects, entity=entity, time=time)
        if not flag("transform", transform):
            raise OptionError("transform=False gives no lags to predict from. Add effects=False.")
        return from_equations(self._estimate, self.model._formula, exog, entity, time)

    @property
    def _influence(self) -> LongRunFit | None:
        """The shares in the estimates' error, from which `hausman` finds that of a difference."""
        return self._stored_fit if isinstance(self._stored_fit, LongRunFit) else None

    def _margins(self, alpha: float) -> pd.DataFrame | None:
        fit, groups = self._fit, self._groups
        assert isinstance(fit, LongRunFit)
        units = fit.design.index.entity
        squares = np.column_stack([np.bincount(units, row**2) for row in fit.row_influence.T])
        df = np.maximum(np.bincount(units) - self._estimate.layout.n_terms, 1)[:, None]
        errors = np.sqrt(squares) * groups.identified.sum(axis=0)
        return self._by_group(stats.t.isf(alpha / 2, df) * errors)

    def _fit_facts(self) -> Facts:
        what = "changes" if self._estimate.layout.p else "within"
        likelihood = [] if self._estimate.maxima is None else [("Log-likelihood", self.llf)]
        return [(f"R-squared ({what})", self.rsquared), *likelihood]

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        slim: bool = False,
    ) -> Summary:
        """Return the long run in a sentence, and its table; unless `slim`, the short run too."""
        table, short, notes = self._table(xname, alpha), self._short_run(alpha), self._notes()
        speed = self.adjustment if self._estimate.layout.p else None
        answer = long_run_answer(yname or self._data.ynames, table["coef"], speed, notes)
        tables = [table.rename_axis("Long run")]
        if len(short) and not slim:
            tables.append(short.set_axis(table.columns, axis=1).rename_axis("Short run"))
        title = title or self._estimate.title
        return build_summary(title, self._head(yname, slim), tables, notes, answer)
