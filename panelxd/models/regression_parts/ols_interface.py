"""What users of statsmodels' OLS reach for: each works, or is refused with the reason."""

from __future__ import annotations

from typing import Any, Literal
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression._prediction import PredictionResults

from ...estimators.estimator import Estimator
from ...estimators.least_squares import pooled, scores_of
from ...estimators.parts.within import sweep
from ...estimators.records import Fit, Request
from ...exceptions import NotAvailableError, OptionError, quiet
from ...numerics.arrays import FloatArray
from ...panel.new_rows import read_new_rows
from ...panel.options import choose, flag
from .. import prediction
from ..base import DataRemovedError
from ..inference import CoefficientResults
from . import nested, stand_in

_STAND_INS: WeakKeyDictionary[Fit, dict[bool, Any]] = WeakKeyDictionary()


def _of_plain_ols(name: str, doc: str) -> property:
    return property(lambda self: getattr(self._plain_ols(name), name), doc=doc)


class OLSInterface(CoefficientResults):
    """The part of a fitted panel model that follows ``OLSResults``."""

    _stored_fit: Fit | None
    _request: Request

    @property
    def _fit(self) -> Fit:
        if self._stored_fit is None:
            raise DataRemovedError
        return self._stored_fit

    @property
    def _estimator(self) -> Estimator:
        return self.model._estimators[self.method]

    def _require_ordinary(self, name: str) -> None:
        if not self._estimator.ordinary or self._request.bias_correction:
            raise NotAvailableError(
                f"{name} rests on the theory of ordinary least squares, which does not hold for "
                f"this fit ({self._estimate.title}). To test coefficients, use f_test."
            )

    def _require_no_effects(self, name: str) -> None:
        if self._estimate.effects:
            raise NotAvailableError(
                f"{name} needs the sampling error of the effects, which is not estimated here. "
                "Write them into the formula as dummies, such as C(firm)."
            )

    @property
    def wresid(self) -> Any:
        """The residuals times the roots of the weights."""
        weights = self._fit.design.weights
        return self._fit.resid * (1.0 if weights is None else np.sqrt(weights))

    @property
    def resid_pearson(self) -> FloatArray:
        """`wresid`, scaled to a variance of one."""
        return self.wresid / np.sqrt(self.scale)

    @property
    def centered_tss(self) -> float:
        """The sum of squares of the response about its mean, or about the effects."""
        self._require_ordinary("centered_tss")
        if self._estimate.effects or self.k_constant:
            return self._estimate.measures.get("tss") or self.ssr / (1 - self.rsquared)
        y, weights = self._fit.design.y, self._fit.design.weights
        return self._squares(y - np.average(y, weights=weights))

    @property
    def uncentered_tss(self) -> float:
        """The sum of squares of the response."""
        return self._squares(self._fit.design.y)

    def _squares(self, values: FloatArray) -> float:
        weights = self._fit.design.weights
        return float(values @ (values if weights is None else values * weights))

    @property
    def ess(self) -> float:
        """The sum of squares that the regressors explain, of what the effects leave."""
        self._require_ordinary("ess")
        centred = self._estimate.effects or self.k_constant
        return (self.centered_tss if centred else self.uncentered_tss) - self.ssr

    @property
    def mse_model(self) -> float:
        """`ess` for each slope."""
        return self.ess / self.df_model if self.df_model else np.nan

    @property
    def mse_total(self) -> float:
        """The variance of the response, or of what the effects leave of it."""
        return (self.ess + self.ssr) / (self.df_resid + self.df_model)

    def _bread(self, name: str) -> FloatArray:
        """Return B, where B B' inverts the regressors' cross-products."""
        self._require_ordinary(name)
        with quiet():
            within, solution, _ = pooled(sweep(self._fit.design, self.model._spec.dimensions))
        return scores_of(within, solution).back

    def _unscaled(self) -> FloatArray:
        if self.cov_type != "nonrobust":
            return super()._unscaled()
        self._require_ordinary("scale")
        return self.cov_params_default / self.scale

    @property
    def normalized_cov_params(self) -> FloatArray:
        """The inverse of X'X, after the effects are taken out."""
        if self.cov_type == "nonrobust" and self._estimator.ordinary:
            return self._unscaled()
        bread = self._bread("normalized_cov_params")
        return bread @ bread.T

    @normalized_cov_params.setter
    def normalized_cov_params(self, _: None) -> None:
        """Ignore the None that statsmodels' constructor assigns."""

    @property
    def eigenvals(self) -> FloatArray:
        """The eigenvalues of X'X after the effects are taken out, the largest first."""
        return np.linalg.svd(self._bread("eigenvals"), compute_uv=False)[::-1] ** -2.0

    @property
    def condition_number(self) -> float:
        """The root of the largest of `eigenvals` over the smallest."""
        return float(np.linalg.cond(self._bread("condition_number")))

    def info_criteria(self, crit: Literal["aic", "bic", "hqic"], dk_params: int = 0) -> float:
        """Return an information criterion; the effects and `dk_params` count as parameters."""
        penalties = {"aic": 2, "bic": np.log(self.nobs), "hqic": 2 * np.log(np.log(self.nobs))}
        penalty = penalties[choose("crit", str(crit).lower(), penalties)]
        return float(-2 * self.llf + penalty * (self.nobs - self.df_resid + dk_params))

    @property
    def aic(self) -> float:
        """Akaike's criterion, for ``ls``; the effects count as parameters."""
        return self.info_criteria("aic")

    @property
    def bic(self) -> float:
        """Schwarz's criterion, for ``ls``; the effects count as parameters."""
        return self.info_criteria("bic")

    def get_robustcov_results(
        self, cov_type: str = "HC1", use_t: bool | None = None, **cov_kwds: Any
    ) -> Any:
        """Fit again with another covariance; the keywords are those of ``cov_kwds``."""
        if self._stored_fit is None:
            raise DataRemovedError
        if self._request.bias_correction == "bootstrap":
            raise NotAvailableError("This would draw the correction anew. Pass cov_type to fit.")
        asked = {key: getattr(self._request, key) for key in ("by", "weighting", "bias_correction")}
        return self.model.fit(
            self.method,
            cov_type=cov_type,
            cov_kwds=cov_kwds,
            use_t=self.use_t if use_t is None else use_t,
            **{key: value for key, value in asked.items() if value is not None},
        )

    def _white(self, kind: str) -> Any:
        self._require_ordinary(f"The {kind} covariance")
        return self.get_robustcov_results(kind)

    cov_HC0 = property(lambda self: self._white("HC0").cov_params(), doc="White's covariance.")
    cov_HC1 = property(lambda self: self._white("HC1").cov_params(), doc="`cov_HC0` times n/(n-k).")
    HC0_se = property(lambda self: self._white("HC0").bse, doc="The errors from `cov_HC0`.")
    HC1_se = property(lambda self: self._white("HC1").bse, doc="The errors from `cov_HC1`.")

    def _plain_ols(self, name: str) -> Any:
        """Fit statsmodels' own OLS to the weighted rows, for what needs each row's leverage."""
        self._require_ordinary(name)
        self._require_no_effects(name)
        return stand_in.refit(self._fit, whitened=True)

    def _seen_by(self, reader: stand_in.Reader) -> Any:
        if (fit := self._stored_fit) is None:
            raise stand_in.refusal(reader, "needs the data, which remove_data() has removed")
        if not self._estimator.ordinary or self._request.bias_correction:
            reason: str | None = (
                "rests on the theory of ordinary least squares, which does not hold for this fit "
                f"({self._estimate.title})"
            )
        else:
            reason = stand_in.obstacle(fit, reader)
        if reason and reader.draws:
            return None
        if reason:
            raise stand_in.refusal(reader, reason)
        made, whitened = _STAND_INS.setdefault(fit, {}), reader.needs_leverage
        if whitened not in made:
            made[whitened] = stand_in.stand_in(fit, whitened)
        return made[whitened]

    cov_HC2 = _of_plain_ols("cov_HC2", "As in statsmodels, for ``ls`` without effects.")
    cov_HC3 = _of_plain_ols("cov_HC3", "As in statsmodels, for ``ls`` without effects.")
    HC2_se = _of_plain_ols("HC2_se", "The errors from `cov_HC2`.")
    HC3_se = _of_plain_ols("HC3_se", "The errors from `cov_HC3`.")

    def get_influence(self) -> Any:
        """Return statsmodels' measures of each row's influence, for ``ls`` without effects."""
        return self._plain_ols("get_influence").get_influence()

    def outlier_test(
        self,
        method: str = "bonf",
        alpha: float = 0.05,
        labels: Any = None,
        order: bool = False,
        cutoff: float | None = None,
    ) -> pd.DataFrame:
        """Test each row's studentised residual, for ``ls`` without effects."""
        return self._plain_ols("outlier_test").outlier_test(method, alpha, labels, order, cutoff)

    @property
    def el_test(self) -> Any:
        """Not offered: empirical likelihood needs independent rows."""
        raise NotAvailableError(
            "Empirical likelihood takes the rows for independent draws, which those of a panel are "
            "not. Use t_test or conf_int with cov_type='cluster'."
        )

    conf_int_el = el_test

    def get_prediction(
        self, exog: Any = None, transform: bool = True, weights: Any = None, row_labels: Any = None
    ) -> PredictionResults:
        """Predict with intervals, for a regression with common slopes and no effects.

        Parameters
        ----------
        exog, transform
            As in `predict`.
        weights : array_like, optional
            The weights of the new rows, which set the variance of their errors.
        row_labels : array_like, optional
            Labels for the rows, in place of their own.

        Returns
        -------
        statsmodels' PredictionResults
            Its ``summary_frame()`` has intervals for the mean and for a new observation.
        """
        estimate, formula = self._estimate, self.model._formula
        if estimate.groups is not None or self._estimator.removes is not None:
            raise NotAvailableError(
                f"The predictions of {self.method} use each group's own coefficients or factors, "
                "whose sampling error is not estimated. predict gives them without intervals."
            )
        self._require_no_effects("get_prediction")
        if exog is None:
            x, labels = self._fit.design.x, self._fit.design.row_labels
            weights = self._fit.design.weights if weights is None else weights
        else:
            if flag("transform", transform):
                rows = read_new_rows(formula, exog, None, None)
            else:
                rows = prediction.as_given(estimate, formula, exog, None, None)
            x, labels = rows.x, rows.labels
        x = x[:, estimate.columns]
        law = self._for(np.ones((1, x.shape[1])))
        return PredictionResults(
            x @ self.params,
            ((x @ self.cov_params_default) * x).sum(axis=1),
            self.scale / (1.0 if weights is None else np.asarray(weights, float)),
            df=law.df_resid,
            dist="t" if law.use_t else "norm",
            row_labels=labels if row_labels is None else row_labels,
        )

    def _restriction(self, restricted: Any, name: str) -> nested.Restriction:
        self._require_ordinary(name)
        return nested.read_restriction(self._fit, restricted)

    def _require_plain_errors(self, name: str) -> None:
        if self.cov_type != "nonrobust":
            raise OptionError(
                f"{name} needs independent errors of equal variance, which "
                f"cov_type={self.cov_type!r} doubts. Use compare_f_test, which allows for it."
            )

    def compare_f_test(self, restricted: Any) -> tuple[float, float, float]:
        """Test a smaller model, fitted to the same rows, against this one.

        With a robust covariance it is the Wald test under that covariance, which statsmodels'
        is not. The two models must then have the same effects.

        Returns
        -------
        F, pvalue, df : float
            The statistic, its p-value and the number of restrictions.
        """
        found = self._restriction(restricted, "compare_f_test")
        if self.cov_type != "nonrobust":
            test = self.f_test(nested.constraints(self._fit, restricted, found.count))
            return float(test.fvalue), float(test.pvalue), float(found.count)
        value = (found.ssr - self.ssr) / found.count / self.scale
        return value, float(stats.f.sf(value, found.count, self.df_resid)), float(found.count)

    def compare_lr_test(
        self, restricted: Any, large_sample: bool = False
    ) -> tuple[float, float, float]:
        """Test a smaller model by the likelihood ratio; the arguments are statsmodels'.

        Returns
        -------
        LR, pvalue, df : float
            With effects the p-value is that of `compare_f_test`: chi-squared would be too small.
        """
        if large_sample:
            return self.compare_lm_test(restricted, use_lr=True)
        found = self._restriction(restricted, "compare_lr_test")
        self._require_plain_errors("compare_lr_test")
        return nested.chi_squared(self.nobs * np.log(found.ssr / self.ssr), found, self._fit)

    def compare_lm_test(
        self, restricted: Any, demean: bool = True, use_lr: bool = False
    ) -> tuple[float, float, float]:
        """Test a smaller model by its scores; the arguments are statsmodels'.

        Returns
        -------
        LM, pvalue, df : float
            With effects the p-value is that of `compare_f_test`: chi-squared would be too small.
        """
        found = self._restriction(restricted, "compare_lm_test")
        self._require_plain_errors("compare_lm_test")
        value = self.nobs * (found.ssr - self.ssr) / (self.ssr if use_lr else found.ssr)
        return nested.chi_squared(value, found, self._fit)
