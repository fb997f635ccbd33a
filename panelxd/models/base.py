"""What the two models share: their data, and statsmodels' view of it."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from statsmodels.base.model import Model

from ..estimators.estimator import Estimator, Fitted
from ..estimators.records import Fit, Request, Specification
from ..exceptions import PanelDataError
from ..numerics.arrays import FloatArray
from ..panel.columns import term_name
from ..panel.design import Design, Formula
from ..panel.series import PanelSeries, from_rows
from ..report.summary import Facts
from ..specification.homogeneity import HomogeneityResult
from .diagnostics import Diagnostics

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
    design: Design | None = None

    @property
    def row_labels(self) -> pd.Index | None:
        return self.design and self.design.row_labels

    @property
    def orig_endog(self) -> pd.Series | None:
        return self.design and pd.Series(self.design.y, self.row_labels, name=self.ynames)

    @property
    def param_names(self) -> list[str]:
        return self.xnames

    @property
    def cov_names(self) -> list[str]:
        return self.xnames

    def wrap_output(self, values: Any, how: str = "columns") -> Any:
        """Label an array that has a row for each coefficient, or for each row of the data."""
        if how == "rows":
            return None if values is None else pd.Series(values, self.row_labels)
        if np.shape(values)[:1] != (len(self.xnames),):
            return values
        if np.ndim(values) == 1:
            return pd.Series(values, self.xnames)
        return pd.DataFrame(values, self.xnames, self.xnames if how == "cov" else None)


class PanelModel(Diagnostics, Model):
    """A response, regressors and a panel index. Subclasses read options and pick an estimator."""

    _formula: Formula
    _stored_design: Design | None
    #: The design's columns that have coefficients.
    _columns: list[int]
    _spec: Specification
    _estimators: ClassVar[dict[str, Estimator]]

    def _attach(self, design: Design, spec: Specification, without_constant: bool) -> None:
        skipped = design.constant if without_constant else None
        self._formula, self._stored_design, self._spec = design.formula, design, spec
        self._columns = [j for j in range(len(design.names)) if j != skipped]

    @classmethod
    def _restored(
        cls: type[M],
        formula: Formula,
        design: Design | None,
        columns: list[int],
        spec: Specification,
    ) -> M:
        model = cls.__new__(cls)
        model._formula, model._stored_design = formula, design
        model._columns, model._spec = columns, spec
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
        return ModelData(self.exog_names, self.endog_names, self._stored_design)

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

    def _facts(self, request: Request) -> Facts:
        """Describe the settings for a summary."""
        raise NotImplementedError

    def _test_slopes(self, fitted: Fitted | None, test: str | None = None) -> HomogeneityResult:
        raise NotImplementedError

    def _homogeneity(self, test: str | None = None) -> HomogeneityResult:  # type: ignore[override]
        return self._test_slopes(None, test)

    def _panel_series(self, variable: Any) -> PanelSeries:  # type: ignore[override]
        if variable is None:
            return self.fit()._panel_series(None)
        design = self._design
        return from_rows(design.variable(variable), design.index, term_name(variable))
