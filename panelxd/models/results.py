"""The results of a fitted panel model."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.linalg import null_space

from ..estimators.estimator import Fitted
from ..estimators.records import Estimate, Fit, Request
from ..exceptions import NotAvailableError, PanelError
from ..panel.dynamics import Dynamics, from_shapes, read_closely, variables_of
from ..panel.new_rows import NewRows, read_new_rows
from ..panel.options import flag
from ..panel.series import PanelSeries
from ..report.results import Sample
from ..report.summary import Facts
from ..specification.homogeneity import HomogeneityResult
from . import prediction, storage
from .base import PanelModel
from .diagnostics import Diagnostics
from .group_results import GroupResults
from .inference import labelled
from .long_run import LongRunMethod, LongRunResults, long_run
from .regression_parts.ols_interface import OLSInterface


class PanelResults(Diagnostics, GroupResults, OLSInterface):
    """A fitted panel model.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        The coefficients and their inference.
    nobs, n_entities, n_periods : int
        The size of the sample that was fitted.
    method, cov_type : str
        The estimator and the covariance.
    cov_kwds : dict
        The covariance's options, with the automatic ones resolved.
    df_resid, df_resid_inference : int
        Rows less parameters, effects included; and the degrees of freedom of t and F tests.

    See Also
    --------
    panelxd.model_table : Several fits side by side.
    panelxd.diagnose : Checks the residuals, and says what follows.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> fit = pxd.latent_factor_panel("diff(lgdp) ~ diff(lcap)", data, **ids).fit()
    >>> fit.method, fit.n_entities, fit.n_periods
    ('ccemg', 83, 57)
    >>> bool(fit.t_test("diff(lcap) = 1/3").pvalue < 0.05)
    True
    """

    _kind: ClassVar[str]
    model: PanelModel

    def __init__(
        self,
        model: PanelModel,
        estimate: Estimate,
        fit: Fit | None,
        request: Request,
        sample: Sample,
        use_t: bool,
    ) -> None:
        super().__init__(model, estimate, use_t)
        self._stored_fit, self._sample = fit, sample
        self._request = replace(request, cov_kwds={}, bias_kwds={})
        self.method, self.nobs = request.method, sample.nobs
        self.n_entities, self.n_periods = sample.n_entities, sample.n_periods
        self.k_constant = int(estimate.constant is not None)
        self.df_model = len(estimate.params) - self.k_constant
        self.ssr = estimate.measures["ssr"]
        self.scale = self.mse_resid = self.ssr / self.df_resid

    @classmethod
    def _of(cls, model: PanelModel, fit: Fit, request: Request, use_t: bool) -> Any:
        facts = [*model._facts(request), *fit.estimate.facts]
        estimate = replace(
            fit.estimate, facts=facts, notes=(*fit.design.notes, *fit.estimate.notes)
        )
        sample = Sample.of_rows(model.endog_names, fit.design.index)
        fit = replace(fit, estimate=estimate)
        return cls(model._as_fitted(fit), estimate, fit, request, sample, use_t)

    @classmethod
    def _restored(cls, model_class: type[PanelModel], state: dict[str, Any]) -> PanelResults:
        """Undo `_saved`."""
        estimate, fit = state["estimate"], state["fit"]
        design = fit and fit.design
        model = model_class._restored(state["formula"], design, estimate.columns, state["spec"])
        results = cls(model, estimate, fit, state["request"], state["sample"], state["use_t"])
        results._adopt(state["derived"])
        return labelled(results)

    @property
    def _fitted(self) -> Fitted:
        return Fitted(self._estimator, self.model._spec, self._request, self._fit)

    def _rows(self, values: np.ndarray) -> pd.Series:
        return pd.Series(values, self._fit.design.row_labels, copy=True)

    @property
    def resid(self) -> Any:
        """The residuals, labelled like the rows of the data; None after `remove_data`."""
        return self._stored_fit and self._fit.resid.copy()

    @property
    def fittedvalues(self) -> Any:
        """The response less `resid`, so effects and factors are included."""
        return self._stored_fit and self._fit.design.y - self._fit.resid

    @property
    def rsquared(self) -> float:
        """The share explained of what the effects leave; for ``fm``, the groups' average."""
        return self._estimate.measures["rsquared"]

    @property
    def rsquared_adj(self) -> float:
        """`rsquared`, adjusted for the degrees of freedom."""
        return self._estimate.measures["rsquared_adj"]

    @cached_property
    def _joint(self) -> tuple[float, float]:
        constant = self._estimate.constant
        slopes = np.eye(len(self.params))
        if constant is not None:
            sizes = np.where(self.bse > 0, self.bse, 1.0)
            single = np.count_nonzero(constant) == 1
            slopes = slopes[constant == 0] if single else null_space([constant / sizes]).T / sizes
        try:
            test = self.f_test(slopes)
        except PanelError:
            return np.nan, np.nan
        return float(test.fvalue), float(test.pvalue)

    @property
    def fvalue(self) -> float:
        """The F statistic that all slopes are zero; NaN if their covariance is singular."""
        return self._joint[0]

    @property
    def f_pvalue(self) -> float:
        """The p-value of `fvalue`."""
        return self._joint[1]

    @property
    def llf(self) -> float:
        """The normal log-likelihood, for ``ls``."""
        if "llf" not in self._estimate.measures:
            raise NotAvailableError(f"{self.method} has no likelihood; only ls has.")
        return self._estimate.measures["llf"]

    def predict(
        self,
        exog: Any = None,
        transform: bool = True,
        *,
        effects: bool = True,
        entity: Any = None,
        time: Any = None,
    ) -> pd.Series:
        """Predict the response.

        Parameters
        ----------
        exog : DataFrame or dict, optional
            New rows with the formula's columns; by default, the rows that were fitted. ``lag``,
            ``diff`` and ``csa`` are computed within these rows.
        transform : bool
            If False, `exog` already has a column for each of `params`, as ``model.exog`` has.
        effects : bool
            Use all that was estimated for each row's unit and period: effects, factors, and its
            own coefficients if the estimator averages. If False, use `params` and the average
            effect, which also serves units and periods that are new.
        entity, time : str or array, optional
            The rows' identifiers, if they are not named as in the fitted data.

        Returns
        -------
        Series
            NaN where a regressor is missing.
        """
        effects = flag("effects", effects)
        if exog is not None and not flag("transform", transform):
            rows = prediction.as_given(self._estimate, self.model._formula, exog, entity, time)
        elif exog is not None:
            rows = read_new_rows(self.model._formula, exog, entity, time)
        elif effects:
            return self._rows(self._fit.design.y - self._fit.resid)
        else:
            rows = NewRows(self._fit.design.x, self._fit.design.row_labels, {})
        return self._predict(rows) if effects else prediction.from_regressors(self._estimate, rows)

    def _predict(self, rows: NewRows) -> pd.Series:
        return prediction.with_effects(self._estimate, self.model._formula, rows)

    @cached_property
    def _dynamics(self) -> Dynamics:
        return read_closely(self._fit.design)

    @property
    def _dummies(self) -> list[str]:
        """The coefficients of the dummies for units or periods."""
        fit, estimate = self._stored_fit, self._estimate
        numbers = self._dynamics.effects if fit is None else fit.design.dummies.numbers
        return [n for n, j in zip(estimate.names, estimate.columns, strict=False) if j in numbers]

    def long_run(self, method: LongRunMethod | None = None) -> LongRunResults:
        """Estimate the long-run effect of each variable in a model with lags or differences.

        For ``y ~ lag(y) + x + lag(x)`` it is the sum of the coefficients of x over one less that
        of ``lag(y)``. Error-correction forms are solved likewise.

        Parameters
        ----------
        method : {"mean-group", "delta"}, optional
            Average the units' own ratios, or take the ratio of `params` with the delta method.
            The first is the default where units have their own slopes and no bias correction.

        Returns
        -------
        LongRunResults

        References
        ----------
        Chudik, A., K. Mohaddes, M. H. Pesaran and M. Raissi (2016). Long-run effects in large
        heterogeneous panel data models with cross-sectionally correlated errors. Advances in
        Econometrics 36, 85-135.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
        >>> formula = "diff(lgdp) ~ lag(diff(lgdp)) + diff(lcap)"
        >>> model = pxd.latent_factor_panel(formula, data, **ids, csa_lags=3)
        >>> print(f"{model.fit(bias_correction='bootstrap').long_run().params.iloc[0]:.1f}")
        0.7
        """
        corrected, facts = bool(self._request.bias_correction), self._sample.shape_facts()
        return long_run(self._estimate, self._dynamics, method, corrected, self.use_t, facts)

    def _terms(self) -> list[str]:
        return [self.model._formula.recipe.terms[j] for j in self._estimate.columns]

    def _fit_facts(self) -> Facts:
        return [("R-squared", self.rsquared)]

    def _facts(self, slim: bool) -> Facts:
        facts = [("Method", self.method), *self._sample.shape_facts(), *self._estimate.facts]
        return [*facts, *self._fit_facts()[: 1 if slim else None]]

    def _panel_series(self, variable: Any) -> PanelSeries:  # type: ignore[override]
        if variable is not None:
            return self.model._panel_series(variable)
        return self._fitted.residuals()

    def _panel_variables(self) -> list[PanelSeries]:
        return variables_of(self._fit.design, self._estimate.columns)

    def _homogeneity(self, test: str | None = None) -> HomogeneityResult:  # type: ignore[override]
        return self.model._test_slopes(self._fitted, test)

    def _derived(self) -> dict[str, Any]:
        """Work out the cached values that must outlive the data."""
        return {"dynamics": self._dynamics.stored()}

    def _adopt(self, derived: dict[str, Any]) -> None:
        if "dynamics" in derived:
            self._dynamics = Dynamics(**derived["dynamics"])
        elif self._stored_fit is None:
            self._dynamics = from_shapes(self.model._formula, derived["shapes"])

    def remove_data(self) -> None:
        """Drop all that has a value for each row, to make `save` write a small file.

        Inference, summaries, effects, `group_params` and predictions for new rows remain.
        """
        if self._stored_fit is None:
            return
        self._derived()
        formula, n_rows = self.model._formula, len(self._fit.design.panel.frame)
        self.model = copy.copy(self.model)
        self.model._formula = replace(formula, scope=formula.scope.without_rows(n_rows))
        self.model._stored_design = self._stored_fit = None

    def _saved(self) -> tuple[Any, ...]:
        fit, model = self._stored_fit, self.model
        state = {
            "formula": model._formula,
            "spec": model._spec,
            "estimate": self._estimate,
            "fit": fit and replace(fit, design=fit.design.slim()),
            "request": self._request,
            "sample": self._sample,
            "use_t": self.use_t,
            "derived": self._derived(),
        }
        return storage.reduced(self._kind, state)
