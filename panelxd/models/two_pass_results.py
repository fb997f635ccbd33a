"""The results of `two_pass`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..diagnosis.findings import Findings
from ..estimators.pricing.fitting import INTERCEPT
from ..estimators.pricing.premia import SecondPass
from ..estimators.records import Estimate
from ..exceptions import OptionError, PanelDataError, quiet
from ..notes import qualified
from ..panel.factors import read_columns
from ..panel.options import flag, listing, read_draws
from ..panel.series import PanelSeries
from ..report.results import Sample
from ..report.summary import Facts, build_summary
from ..specification.alphas import GRSResult, alpha_test
from . import storage
from .base import DataRemovedError, ModelData
from .diagnostics import Diagnostics
from .group_results import GroupResults
from .inference import CoefficientResults, labelled
from .long_run import Names
from .regression import PanelRegression
from .regression_results import PanelRegressionResults

_RESPONSE = "returns"


class _WideData(ModelData):
    """Residuals and fitted values are frames already."""

    def wrap_output(self, values: Any, how: str = "columns") -> Any:
        return values if how == "rows" else super().wrap_output(values, how)


class TwoPassResults(Diagnostics, GroupResults, CoefficientResults):
    """The results of `two_pass`.

    `params` are the premia, with ``bse``, ``conf_int`` and the tests of any fit. `group_params` are
    each period's estimates. ``cd_test``, ``exponent`` and ``unit_root`` look at `resid`, the errors
    of the first pass: what they find is what the factors have missed.

    Attributes
    ----------
    nobs, n_entities, n_periods : int
        The numbers of returns, assets and periods.

    See Also
    --------
    two_pass

    Examples
    --------
    >>> import numpy as np, pandas as pd, panelxd as pxd
    >>> rng = np.random.default_rng(0)
    >>> market = pd.Series(rng.normal(0.5, 4, size=600), name="market")
    >>> returns = np.outer(market, [0.5, 1, 1.5]) + rng.normal(size=(600, 3))
    >>> pxd.two_pass(returns, market).betas["market"].round(1).tolist()
    [0.5, 1.0, 1.5]
    """

    method = "two-pass"
    _stored_fit = None

    def __init__(
        self,
        estimate: Estimate,
        coefficients: pd.DataFrame,
        pricing_errors: pd.Series,
        sample: Sample,
        data: dict[str, Any] | None,
        use_t: bool,
    ) -> None:
        super().__init__(Names(_WideData(estimate.names, _RESPONSE)), estimate, use_t)
        self._coefficients, self._pricing_errors = coefficients, pricing_errors
        self._sample, self._stored_data = sample, data
        self.nobs, self.n_entities, self.n_periods = (
            sample.nobs,
            sample.n_entities,
            sample.n_periods,
        )

    @classmethod
    def _of(
        cls,
        estimate: Estimate,
        second: SecondPass,
        returns: PanelSeries,
        factors: pd.DataFrame,
        use_t: bool,
    ) -> TwoPassResults:
        first, assets = second.first, returns.entities
        coefficients = pd.DataFrame(first.coefficients, assets, [INTERCEPT, *factors.columns])
        counts = first.present[second.used].sum(axis=0)
        errors = pd.Series(second.resid.sum(axis=0) / np.where(counts, counts, np.nan), assets)
        data = {"returns": returns.values, "axis": returns.axis, "factors": factors}
        return cls(estimate, coefficients, errors, Sample.of(returns), data, use_t)

    @property
    def _inputs(self) -> tuple[PanelSeries, pd.DataFrame]:
        if (data := self._stored_data) is None:
            raise DataRemovedError
        series = PanelSeries(data["returns"], self._coefficients.index, data["axis"], _RESPONSE)
        return series, data["factors"]

    @property
    def alphas(self) -> pd.Series:
        """Each asset's intercept in the first pass."""
        return self._coefficients[INTERCEPT].rename("alpha").copy()

    @property
    def betas(self) -> pd.DataFrame:
        """Each asset's slopes on the factors."""
        return self._coefficients.iloc[:, 1:].copy()

    @property
    def pricing_errors(self) -> pd.Series:
        """Each asset's mean residual in the second pass: the return that its betas leave."""
        return self._pricing_errors.rename("pricing error").copy()

    @property
    def expected_returns(self) -> pd.Series:
        """The mean return that each asset's betas and the premia imply."""
        return self.predict(betas=self.betas)

    @property
    def rsquared(self) -> float:
        """The share of the spread in the assets' mean returns that the betas explain."""
        errors = self._pricing_errors.dropna()
        means = (self.expected_returns + errors).dropna()
        return float(1 - (errors**2).mean() / means.var(ddof=0))

    @property
    def resid(self) -> pd.DataFrame | None:
        """The residuals of the first pass, periods by assets; None after `remove_data`."""
        if self._stored_data is None:
            return None
        returns, factors = self._inputs
        return returns.values - self.predict(factors)

    @property
    def fittedvalues(self) -> pd.DataFrame | None:
        """The returns less `resid`."""
        return None if self._stored_data is None else self.predict()

    @cached_property
    def first_pass(self) -> PanelRegressionResults:
        """The first pass as a mean group fit, with intervals and plots for single betas."""
        returns, factors = self._inputs
        period, asset = np.nonzero(~np.isnan(returns.values))
        index = pd.MultiIndex.from_arrays([returns.entities[asset], returns.axis.labels[period]])
        exog = pd.DataFrame({INTERCEPT: 1.0, **factors.iloc[period].set_axis(index)}, index)
        name = _RESPONSE + "_" * (_RESPONSE in factors.columns)
        endog = pd.Series(returns.values[period, asset], index, name=name)
        with quiet():
            return PanelRegression(endog, exog).fit("mg")

    def predict(self, exog: Any = None, *, betas: Any = None) -> Any:
        """Predict the assets' returns from the factors, or mean returns from betas.

        Parameters
        ----------
        exog : DataFrame or array, optional
            Values of the factors, a row for each period; by default, those that were fitted.
        betas : DataFrame or array, optional
            In place of `exog`: the betas of any assets, a row for each.

        Returns
        -------
        DataFrame or Series
            Each asset's alpha plus its betas times the factors, periods by assets. For `betas`, the
            mean return that the premia give each row.

        Examples
        --------
        >>> import numpy as np, pandas as pd, panelxd as pxd
        >>> rng = np.random.default_rng(0)
        >>> market = pd.Series(rng.normal(0.5, 4, size=600), name="market")
        >>> returns = np.outer(market, [0.5, 1, 1.5]) + rng.normal(size=(600, 3))
        >>> pxd.two_pass(returns, market).predict(betas={"market": [0, 2]}).round(1).tolist()
        [-0.1, 0.9]
        """
        if betas is not None:
            if exog is not None:
                raise OptionError("Give factors or betas, not both.")
            rows = self._by_factor(betas, "betas")
            premia = pd.Series(self.params, self._estimate.names)
            return (rows @ premia[rows.columns] + premia.get(INTERCEPT, 0.0)).rename("expected")
        if exog is None:
            returns, factors = self._inputs
            return self.predict(factors).where(~np.isnan(returns.values))
        return self._by_factor(exog, "exog") @ self.betas.T + self._coefficients[INTERCEPT]

    def _by_factor(self, values: Any, role: str) -> pd.DataFrame:
        names = list(self._coefficients.columns[1:])
        if isinstance(values, pd.DataFrame) and set(names) <= set(map(str, values.columns)):
            values = values.rename(columns=str)[names]
        rows = read_columns(values, role)
        if not isinstance(values, pd.DataFrame | pd.Series | dict) and rows.shape[1] == len(names):
            return rows.set_axis(names, axis=1)
        if not set(names) <= set(rows.columns):
            raise PanelDataError(
                f"{role} needs the columns {listing(names, 10)}, "
                f"but has {listing(rows.columns, 10)}."
            )
        return rows[names]

    def grs_test(
        self,
        *,
        robust: bool | None = None,
        reps: int | None = None,
        rng: Any = None,
        n_jobs: int | None = None,
    ) -> GRSResult:
        """Test whether the factors price all the assets, so that every alpha is zero.

        The returns must be excess returns, and so must the factors.

        Parameters
        ----------
        robust : bool, optional
            False gives the F test of Gibbons, Ross and Shanken, which needs a balanced panel with
            more periods than assets, and errors without autocorrelation. True gives this package's
            own test, which needs none of that but has less power when errors move together. By
            default the paper's is used if it exists and the errors have little autocorrelation.
        reps, rng, n_jobs : optional
            The number of draws, the seed and the workers of the robust test's bootstrap.

        Returns
        -------
        GRSResult

        References
        ----------
        Gibbons, M. R., S. A. Ross and J. Shanken (1989). A test of the efficiency of a given
        portfolio. Econometrica 57, 1121-1152.

        Examples
        --------
        >>> import numpy as np, panelxd as pxd
        >>> rng = np.random.default_rng(0)
        >>> market = rng.normal(0.5, 4, size=(240, 1))
        >>> returns = market * np.linspace(0.5, 1.5, 10) + rng.normal(size=(240, 10))
        >>> returns[:, 0] += 0.5
        >>> pxd.two_pass(returns, market).grs_test().pvalue < 0.01
        True
        """
        robust = None if robust is None else flag("robust", robust)
        return alpha_test(*self._inputs, robust, read_draws(reps, rng, n_jobs, None))

    def _panel_series(self, variable: Any) -> PanelSeries:  # type: ignore[override]
        return self.first_pass._panel_series(variable)

    def _panel_variables(self) -> list[PanelSeries]:
        return [self._inputs[0]]

    def _homogeneity(self, test: Any = None) -> Any:  # type: ignore[override]
        return self.first_pass.slope_homogeneity(test)

    def _advise(self, findings: Findings) -> Iterator[str]:
        """Replace the advice of ``diagnose``, which is about regressions' slopes."""
        if findings.pervasive:
            yield (
                "The residuals share a factor that the model lacks. If it earns a premium, these "
                "premia are biased: see grs_test(), and try further factors."
            )
        else:
            yield "No further factor shows in the residuals."
        if findings.serial:
            yield "The residuals persist, so use cov_type='HAC' and grs_test(robust=True)."
        else:
            yield "The standard errors of the premia allow for any dependence across assets."

    def cointegration(self, *args: Any, **options: Any) -> NoReturn:  # type: ignore[override]
        """Refuse, as returns have no unit root."""
        raise OptionError(
            "Returns have no unit root, so they cannot be cointegrated. For prices, call "
            "pxd.cointegration(data, formula='y ~ x')."
        )

    def granger_causality(self, *args: Any, **options: Any) -> Any:  # type: ignore[override]
        """Test whether the factors' past predicts the returns; see `panelxd.granger_causality`."""
        return self.first_pass.granger_causality(*args, **options)

    def _margins(self, alpha: float) -> None:
        return None

    def _facts(self, slim: bool) -> Facts:
        fit = ("R-squared (means)", self.rsquared)
        return [*self._sample.shape_facts(), *self._estimate.facts, fit]

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        slim: bool = False,
    ) -> Summary:
        """Return which factors earn a premium, in a sentence, and the table."""
        table, notes = self._table(xname, alpha), self._notes()
        factors = table.iloc[-self.betas.shape[1] :]
        priced = factors["coef"][factors.iloc[:, 3] <= alpha]
        named = listing([f"{name} ({premium:.3g} a period)" for name, premium in priced.items()], 6)
        answer = f"At the {100 * alpha:g}% level, " + (
            f"the premium differs from zero for {named}."
            if named
            else "no premium differs from zero."
        )
        facts, title = self._head(yname, slim), title or self._estimate.title
        return build_summary(title, facts, [table], notes, qualified(answer, notes))

    def remove_data(self) -> None:
        """Drop the returns and the factors, to make `save` write a small file."""
        self._stored_data = None
        self.__dict__.pop("first_pass", None)

    def _saved(self) -> tuple[Any, ...]:
        state = {
            "estimate": self._estimate,
            "coefficients": self._coefficients,
            "pricing_errors": self._pricing_errors,
            "sample": self._sample,
            "data": self._stored_data,
            "use_t": self.use_t,
        }
        return storage.reduced(self.method, state)


def _restored(state: storage.State) -> TwoPassResults:
    return labelled(TwoPassResults(**{key: value for key, value in state.items() if key != "kind"}))


storage.register(TwoPassResults.method, _restored)
