"""What the two models share: their data, and statsmodels' view of it."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from statsmodels.base.model import Model

from ..exceptions import PanelDataError, quiet
from ..numerics.arrays import FloatArray
from ..panel.columns import term_name
from ..panel.design import Design, Formula
from ..panel.series import PanelSeries, Residuals, from_rows, zero_perfect_fits
from .diagnostics import Diagnostics
from .estimate import Facts, Fit, Request

if TYPE_CHECKING:
    from .homogeneity import HomogeneityResult

M = TypeVar("M", bound="PanelModel")


class DataRemovedError(PanelDataError, AttributeError):
    """`remove_data` has removed what is needed. As an `AttributeError` it suits ``hasattr``."""

    def __init__(self, *_: Any) -> None:
        super().__init__("This needs the data, which remove_data() has removed. Refit.")


@dataclass(frozen=True, eq=False)
class ModelData:
    """The names that statsmodels looks for in ``model.data``."""

    xnames: list[str]
    ynames: str

    @property
    def param_names(self) -> list[str]:
        return self.xnames

    @property
    def cov_names(self) -> list[str]:
        return self.xnames

    def wrap_output(self, values: Any, how: str = "columns") -> Any:
        """Label an array that has a row for each coefficient."""
        if np.shape(values)[:1] != (len(self.xnames),):
            return values
        if np.ndim(values) == 1:
            return pd.Series(values, self.xnames)
        return pd.DataFrame(values, self.xnames, self.xnames if how == "cov" else None)


class PanelModel(Diagnostics, Model):
    """A response, regressors and a panel index. Subclasses say how to estimate."""

    _formula: Formula
    _stored_design: Design | None
    #: The design's columns that have coefficients.
    _columns: list[int]
    #: The constructor's arguments that shape a fit, as plain values.
    _settings: dict[str, Any]

    def _attach(self, design: Design, without_constant: bool, **settings: Any) -> None:
        skipped = design.constant if without_constant else None
        self._formula, self._stored_design, self._settings = design.formula, design, settings
        self._columns = [j for j in range(len(design.names)) if j != skipped]

    @classmethod
    def _restored(
        cls: type[M],
        formula: Formula,
        design: Design | None,
        columns: list[int],
        settings: dict[str, Any],
    ) -> M:
        model = cls.__new__(cls)
        model._formula, model._stored_design = formula, design
        model._columns, model._settings = columns, settings
        return model

    def _as_fitted(self: M, fit: Fit) -> M:
        """Return this model, or a copy without the rows and columns that the fit left out."""
        if fit.design is self._design and fit.estimate.columns == self._columns:
            return self
        model = copy.copy(self)
        model._stored_design, model._columns = fit.design, fit.estimate.columns
        return model

    @property
    def _design(self) -> Design:
        if self._stored_design is None:
            raise DataRemovedError
        return self._stored_design

    @property
    def formula(self) -> str | None:
        """The formula, if the model was built from one."""
        return self._formula.text

    @property
    def data(self) -> ModelData:
        """The names of the response and the coefficients."""
        return ModelData(self.exog_names, self.endog_names)

    @property
    def endog_names(self) -> str:
        """The name of the response."""
        return self._formula.response

    @property
    def exog_names(self) -> list[str]:
        """The names of the regressors."""
        return [self._formula.recipe.names[j] for j in self._columns]

    @property
    def endog(self) -> FloatArray | None:
        """The response in the rows used."""
        return None if self._stored_design is None else self._design.y

    @property
    def exog(self) -> FloatArray | None:
        """The regressors in the rows used."""
        return None if self._stored_design is None else self._design.x[:, self._columns]

    def predict(self, params: Any, exog: Any = None) -> FloatArray:
        """Return ``exog @ params``. For new rows and effects use the result's ``predict``."""
        exog = self._design.x[:, self._columns] if exog is None else np.asarray(exog, float)
        return exog @ np.asarray(params, float)

    def __repr__(self) -> str:
        terms = " + ".join(self.exog_names) or "1"
        return f"<{type(self).__name__}: {self.formula or f'{self.endog_names} ~ {terms}'}>"

    def _estimate(self, design: Design, request: Request) -> Fit:
        raise NotImplementedError

    def _origin(self, fit: Fit, request: Request) -> Residuals:
        """Describe how the residuals of a fit came about."""
        raise NotImplementedError

    def _facts(self, request: Request) -> Facts:
        """Describe the settings for a summary."""
        raise NotImplementedError

    def _test_slopes(self, fit: Fit | None, request: Request | None) -> HomogeneityResult:
        raise NotImplementedError

    def _homogeneity(self) -> HomogeneityResult:  # type: ignore[override]
        return self._test_slopes(None, None)

    def _panel_series(self, variable: Any) -> PanelSeries:  # type: ignore[override]
        if variable is None:
            return self.fit()._panel_series(None)
        design = self._design
        return from_rows(design.variable(variable), design.index, term_name(variable))

    def _residuals(self, fit: Fit, request: Request) -> PanelSeries:
        index = fit.design.index
        values = zero_perfect_fits(index.wide(fit.resid), index.wide(fit.design.y))
        plain = replace(request, cov_type=None, cov_kwds={})
        origin = replace(self._origin(fit, request), refit=_Refit(self, fit.design, plain))
        return PanelSeries(
            values, index.entities, index.axis, f"{request.method} residuals", origin
        )


@dataclass(frozen=True, eq=False)
class _Refit:
    """Fits a model again on some of a sample's periods and units."""

    model: PanelModel
    design: Design
    request: Request

    def __call__(self, periods: np.ndarray, units: np.ndarray) -> PanelSeries:
        index = self.design.index
        rows = np.isin(index.time, periods) & np.isin(index.entity, units)
        with quiet():
            fit = self.model._estimate(self.design.take(rows), self.request)
        return self.model._residuals(fit, self.request)
