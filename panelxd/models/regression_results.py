"""The results of `PanelRegression`."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..estimators.parts.within import codes_of
from ..estimators.records import GROUP_NAMES, Specification
from ..exceptions import InferenceWarning, NotAvailableError, PanelDataError, warn
from ..panel.design import Design
from ..panel.groupings import Grouping
from ..panel.new_rows import NewRows
from ..panel.options import listing
from ..report.summary import Facts, p_value
from ..specification import instruments
from ..specification.outcome import SpecificationResult
from . import prediction
from .regression_parts.checks import RegressionTests
from .regression_parts.measures import other_rsquared
from .results import PanelResults
from .saving.encoding import register_record

register_record("grouping", Grouping)

_BRACKETS = "Give the formula instruments, as in 'y ~ x + [w ~ z1 + z2]'."


class PanelRegressionResults(RegressionTests, PanelResults):
    """The results of `PanelRegression.fit`. See `PanelResults` for all that they share.

    It adds the estimated effects, the variances of random effects, and the tests of instruments.

    See Also
    --------
    panelxd.PanelRegression.fit, panelxd.model_table

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> model = pxd.panel_regression("lgdp ~ lcap", data, **ids, effects="twoway")
    >>> result = model.fit(cov_type="cluster")
    >>> result.conf_int().round(2).to_numpy().tolist()
    [[0.58, 0.74]]
    """

    _kind = "regression"

    @cached_property
    def _measures(self) -> dict[str, float]:
        return other_rsquared(self._fit)

    @property
    def rsquared_within(self) -> float:
        """How well `params` fit the deviations from the units' means."""
        return self._measures["rsquared_within"]

    @property
    def rsquared_between(self) -> float:
        """How well `params` fit the units' means."""
        return self._measures["rsquared_between"]

    @property
    def rsquared_overall(self) -> float:
        """How well `params` fit the response, without the effects."""
        return self._measures["rsquared_overall"]

    @property
    def rsquared_inclusive(self) -> float:
        """How well `fittedvalues`, effects included, fit the response."""
        return self._measures["rsquared_inclusive"]

    def _effect(self, by: str) -> pd.Series:
        if by not in self._estimate.effects:
            raise NotAvailableError(f"The model has no {by} effects. Build it with effects={by!r}.")
        effects = self._estimate.effects
        levels = sum(len(effect.labels) - 1 for effect in effects.values()) + 1
        if self.model._formula.absorbed and levels > self._estimate.measures["absorbed"]:
            warn(
                "The effects overlap, so only their sum in each row, estimated_effects, has a "
                "meaning. These values are one of many ways to split it.",
                InferenceWarning,
            )
        return pd.Series(effects[by].values, effects[by].labels, name=f"{by}_effects", copy=True)

    @property
    def entity_effects(self) -> pd.Series:
        """Each unit's effect, which includes the constant; for ``re``, its best predictor."""
        return self._effect("entity")

    @property
    def time_effects(self) -> pd.Series:
        """Each period's effect. Beside entity effects, they average zero over the rows."""
        return self._effect("time")

    @property
    def absorbed_effects(self) -> dict[str, pd.Series]:
        """The effects of each term in ``absorb``."""
        return {name: self._effect(name) for name in self.model._formula.absorbed}

    @property
    def estimated_effects(self) -> pd.Series:
        """The sum of the effects in each row."""
        design, total = self._fit.design, np.zeros(self.nobs)
        for by, effect in self._estimate.effects.items():
            total += effect.values[codes_of(design, by)]
        return self._rows(total).rename("estimated_effects")

    def _own_table(self, name: str, needs: str) -> pd.DataFrame:
        if name not in self._estimate.tables:
            raise NotAvailableError(f"This fit ({self._estimate.title}) has no {name}. {needs}")
        return self._estimate.tables[name].copy()

    @property
    def variance_components(self) -> pd.DataFrame:
        """For ``re``, the variances of the effects and of the errors, and their shares."""
        return self._own_table("variances", "They come with method='re'.")

    @property
    def theta(self) -> pd.Series:
        """For ``re``, the share of each group's means taken out: 0 is pooling, 1 fixed effects."""
        return self._own_table("theta", "It comes with method='re'.")["theta"]

    @property
    def first_stage(self) -> pd.DataFrame:
        """How well the instruments explain each endogenous regressor.

        ``F`` tests the excluded instruments under the fit's own covariance, with its ``pvalue``,
        ``df_num`` and ``df_denom``. ``partial_rsquared`` is the share that they explain of what the
        other regressors leave. ``effective_F`` is the measure of strength: under 10 is weak. Unlike
        ``F`` it stays low when several regressors rest on the same instrument.
        """
        return self._own_table("first stage", _BRACKETS)

    def overidentification_test(self) -> SpecificationResult:
        """Test whether the instruments agree with each other.

        With more instruments than endogenous regressors, each would give its own estimate. If the
        estimates differ, some instrument is related to the error. Agreement does not prove that
        they are valid.

        Returns
        -------
        SpecificationResult
            Sargan's statistic after ``cov_type="nonrobust"``, and otherwise Hansen's J under the
            fit's covariance. The p-value allows for the degrees of freedom that effects use up.

        See Also
        --------
        first_stage, endogeneity_test

        References
        ----------
        Hansen, L. P. (1982). Large sample properties of generalized method of moments estimators.
        Econometrica 50, 1029-1054.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
        >>> formula = "lgdp ~ [lcap ~ lag(lcap, 5) + lag(lcap, 10)]"
        >>> model = pxd.panel_regression(formula, data, **ids, effects="twoway")
        >>> round(model.fit(cov_type="cluster").overidentification_test().pvalue, 2)
        0.46
        """
        self._own_table("first stage", _BRACKETS)
        return instruments.overidentification_test(self._estimate, self._sample)

    def endogeneity_test(self) -> SpecificationResult:
        """Test whether the regressors in brackets need instruments at all.

        It adds the first stage's residuals to the ordinary regression, and tests them under the
        fit's covariance. A small p-value says that ordinary least squares is biased, provided that
        the instruments are valid.

        Returns
        -------
        SpecificationResult
            Wu and Hausman's F statistic.

        See Also
        --------
        first_stage, overidentification_test

        References
        ----------
        Wu, D.-M. (1973). Alternative tests of independence between stochastic regressors and
        disturbances. Econometrica 41, 733-750.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
        >>> formula = "lgdp ~ [lcap ~ lag(lcap, 5)]"
        >>> model = pxd.panel_regression(formula, data, **ids, effects="twoway")
        >>> round(model.fit(cov_type="cluster").endogeneity_test().pvalue, 2)
        0.01
        """
        self._own_table("first stage", _BRACKETS)
        return instruments.endogeneity_test(self._estimate, self._sample)

    def _regression(self) -> tuple[Design, Specification]:  # type: ignore[override]
        return self.model._regression()

    def _predict(self, rows: NewRows) -> pd.Series:
        effects, absorbed = self._estimate.effects, np.zeros(len(rows.x))
        for name in self.model._formula.absorbed:
            absorbed += _absorbed_in(rows, name, effects[name].labels, effects[name].values)
        own = replace(
            self._estimate, effects={by: effects[by] for by in GROUP_NAMES if by in effects}
        )
        return prediction.with_effects(own, self.model._formula, rows) + absorbed

    def _fit_facts(self) -> Facts:
        label = "R-squared" if self._estimate.groups is None else "Average R-squared"
        facts: Facts = [(label, self.rsquared)]
        for name in ("within", "overall"):
            if np.isfinite(value := self._measures[f"rsquared_{name}"]):
                facts.append((f"R-squared ({name})", value))
        if np.isfinite(self.fvalue):
            facts.append(("F statistic", self.fvalue))
            facts.append(("P>F", p_value(self.f_pvalue)))
        return facts

    def _derived(self) -> dict[str, Any]:
        return super()._derived() | {"measures": self._measures}

    def _adopt(self, derived: dict[str, Any]) -> None:
        super()._adopt(derived)
        self._measures = derived["measures"]


def _absorbed_in(rows: NewRows, name: str, labels: pd.Index, values: np.ndarray) -> np.ndarray:
    """Look up the effect of each new row's group; NaN where the group is missing."""
    way_out = "Pass effects=False for a prediction from the regressors alone."
    if name not in rows.groups:
        raise PanelDataError(f"The prediction depends on {name!r}, which needs a frame. {way_out}")
    groups = rows.groups[name]()
    known = pd.Index(labels.to_flat_index().to_numpy(object), tupleize_cols=False)
    found = known.get_indexer(groups)
    if len(unseen := groups[(found < 0) & groups.notna()].unique()):
        raise PanelDataError(f"No effect was estimated for {name} {listing(unseen, 5)}. {way_out}")
    return np.append(values, np.nan)[found]
