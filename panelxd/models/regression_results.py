"""The results of `PanelRegression`."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import NotAvailableError
from ..report.summary import Facts, p_value
from .regression_parts.measures import other_rsquared
from .results import PanelResults


class PanelRegressionResults(PanelResults):
    """The results of `PanelRegression.fit`. See `PanelResults` for all that they share."""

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
        effect = self._estimate.effects[by]
        return pd.Series(effect.values, effect.labels, name=f"{by}_effects", copy=True)

    @property
    def entity_effects(self) -> pd.Series:
        """Each unit's effect, which includes the constant."""
        return self._effect("entity")

    @property
    def time_effects(self) -> pd.Series:
        """Each period's effect. Beside entity effects, they average zero over the rows."""
        return self._effect("time")

    @property
    def estimated_effects(self) -> pd.Series:
        """The sum of the effects in each row."""
        index, total = self._fit.design.index, np.zeros(self.nobs)
        for by, effect in self._estimate.effects.items():
            total += effect.values[index.codes(by)]
        return self._rows(total).rename("estimated_effects")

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
