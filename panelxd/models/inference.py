"""Coefficients with a covariance: statsmodels' tests, and the table in a summary."""

from __future__ import annotations

import copy
import sys
from collections.abc import Sequence
from typing import Any, ClassVar, NoReturn, TypeVar, cast

import numpy as np
import pandas as pd
import patsy
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.iolib import summary2
from statsmodels.iolib.summary import Summary
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from ..estimators.records import Estimate
from ..exceptions import InsufficientDataError, OptionError
from ..notes import Note, as_notes
from ..numerics.arrays import FloatArray
from ..panel.options import flag, listing, number_between
from ..report.summary import Facts, build_summary, number
from .base import ModelData
from .regression_parts.stand_in import Reader, reader_of, refusal

R = TypeVar("R", bound="CoefficientResults")

# Below this eigenvalue of their correlation matrix, estimates have no joint distribution.
_SINGULAR = 1e-11


class CoefficientResults(LikelihoodModelResults):
    """Estimates and their inference. Users see it through `Labelled`."""

    def __init__(self, model: Any, estimate: Estimate, use_t: bool) -> None:
        super().__init__(model, estimate.params)
        covariance = estimate.covariance
        self._estimate, self.use_t = estimate, use_t
        self.cov_type, self.cov_kwds = covariance.kind, dict(covariance.options)
        self.cov_params_default = covariance.matrix
        self.df_resid = estimate.df_resid
        self.df_resid_inference = int(max(covariance.df, default=estimate.df_resid))

    @property
    def _data(self) -> ModelData:
        return self.model.data

    @property
    def _law(self) -> Any:
        covariance = self._estimate.covariance
        if self.use_t:
            return stats.t(covariance.df)
        if covariance.few is None:
            return stats.norm
        return stats.t(np.where(covariance.few, covariance.df, np.inf))

    @property
    def tvalues(self) -> pd.Series:
        """The coefficients over their standard errors; zero where a perfect fit makes both zero."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self.params == 0, 0.0, self.params / self.bse)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values."""
        return 2 * self._law.sf(np.abs(self.tvalues))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the lower and the upper limits of the ``1 - alpha`` intervals."""
        reach = self._law.isf(number_between("alpha", alpha) / 2) * self.bse
        return self._data.wrap_output(np.column_stack([self.params - reach, self.params + reach]))

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """Return the covariance of the coefficients, or of linear combinations of them."""
        if scale is not None and cov_p is None:
            cov_p = self._unscaled() * scale
        matrix = self._for(None).cov_params(r_matrix, column, None, cov_p, other)
        whole = r_matrix is None and column is None
        return self._data.wrap_output(matrix, "cov") if whole else matrix

    def _seen_by(self, reader: Reader) -> Any:
        """Return the results that answer a function of statsmodels, or None if these do."""
        raise refusal(reader, "needs the rows of a least-squares fit, which these results lack")

    def _unscaled(self) -> FloatArray:
        raise OptionError("This covariance is no multiple of a residual variance. Leave scale out.")

    def _constraints(self, hypotheses: Any) -> tuple[FloatArray, FloatArray]:
        try:
            found = patsy.DesignInfo(self._data.xnames).linear_constraint(hypotheses)
        except (patsy.PatsyError, ValueError, TypeError) as error:
            reason = str(error).splitlines()[0]
            raise OptionError(
                f"Cannot read the hypotheses {hypotheses!r}: {reason}. The coefficients are "
                f"{listing(self._data.xnames, 15)}."
            ) from None
        return found.coefs, found.constants

    def _for(self, r_matrix: FloatArray | None) -> LikelihoodModelResults:
        """Return plain results with the fewest degrees of freedom that the constraints touch."""
        view = LikelihoodModelResults(self.model, self.params)
        view.cov_params_default, view.use_t = self.cov_params_default, self.use_t
        if r_matrix is not None:
            covariance, touched = self._estimate.covariance, r_matrix.any(axis=0)
            df = float(min(covariance.df[touched], default=self.df_resid_inference))
            view.df_resid = int(df) if df.is_integer() else df
            view.use_t |= covariance.few is not None and bool(covariance.few[touched].any())
        return view

    def t_test(
        self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear hypotheses one by one, given as text (``"x1 = x2"``) or as a matrix."""
        left, right = self._constraints(r_matrix)
        cov_p = None if cov_p is None else np.asarray(cov_p)
        return self._for(left).t_test((left, right), cov_p=cov_p, use_t=use_t)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool = True,
    ) -> ContrastResults:
        """Test linear hypotheses jointly, given as text (``"x1 = 0, x2 = 0"``) or as a matrix."""
        left, right = self._constraints(r_matrix)
        cov_p = self.cov_params_default if cov_p is None else np.asarray(cov_p)
        if invcov is None:
            left, right = _standardised(left, right, cov_p)
        return self._for(left).wald_test(
            (left, right),
            cov_p=cov_p,
            invcov=invcov,
            use_f=use_f,
            df_constraints=df_constraints,
            scalar=scalar,
        )

    def t_test_pairwise(self, *args: Any, **options: Any) -> NoReturn:
        raise OptionError("t_test_pairwise is not offered. Write the contrasts out for t_test.")

    def _terms(self) -> list[str]:
        return self._data.xnames

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Any]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool = True,
    ) -> WaldTestResults:
        """Test that all the coefficients of each term are zero, as in statsmodels."""
        terms, identity = self._terms(), np.eye(len(self.params))
        tests = [(term, identity[[t == term for t in terms]]) for term in dict.fromkeys(terms)]
        tests = [(term, rows) for term, rows in tests if len(rows) > 1 or not skip_single]
        tests += [(part, identity[[part in t for t in terms]]) for part in combine_terms or ()]
        rows = {}
        for name, constraint in [*tests, *(extra_constraints or ())]:
            test = self.wald_test(constraint, use_f=self.use_t)
            # The p-value is from F wherever a coefficient rests on few groups.
            pvalue = self.wald_test(constraint).pvalue
            sizes = (int(test.df_num), test.df_denom) if self.use_t else (int(test.df_denom),)
            rows[name] = (float(test.statistic), float(pvalue), *sizes)
        columns = ["statistic", "pvalue", "df_constraint", "df_denom"][: 3 + self.use_t]
        table = pd.DataFrame(list(rows.values()), list(rows), columns)
        return WaldTestResults(None, "F" if self.use_t else "chi2", None, table=table)

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return ``params``, ``bse``, ``tvalues``, ``pvalues``, ``lower`` and ``upper``."""
        columns = {name: getattr(self, name) for name in ("params", "bse", "tvalues", "pvalues")}
        frame = pd.DataFrame(columns, self._data.xnames)
        return frame.join(self.conf_int(alpha).set_axis(["lower", "upper"], axis=1))

    def _facts(self, slim: bool) -> Facts:
        return self._estimate.facts

    def _notes(self) -> list[Note]:
        return list(as_notes((*self._estimate.notes, *self._estimate.covariance.notes)))

    def _table(self, xname: Sequence[str] | None, alpha: float) -> pd.DataFrame:
        table, letter = self.to_frame(alpha), "t" if self.use_t else "z"
        limits = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        table.columns = ["coef", "std err", letter, f"P>|{letter}|", *limits]
        if xname is not None:
            if len(xname) != len(table):
                raise OptionError(f"xname needs {len(table)} names, but has {len(xname)}.")
            table.index = list(xname)
        return table

    def _head(self, yname: str | None, slim: bool) -> Facts:
        facts = [("Dep. variable", yname or self._data.ynames), *self._facts(slim)]
        if len(self.params):
            facts += [("Covariance", self.cov_type), *self._estimate.covariance.facts]
            if factor := self._estimate.covariance.factor:
                facts.append(("Small-sample factor", factor))
            facts += [("Df of t tests", self.df_resid_inference)] * self.use_t
        return facts

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        slim: bool = False,
    ) -> Summary:
        """Return a statsmodels summary, which converts to text, HTML, LaTeX and CSV."""
        table, facts = self._table(xname, alpha), self._head(yname, slim)
        tables = [table] if len(table) else []
        return build_summary(title or self._estimate.title, facts, tables, self._notes())

    def summary2(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        float_format: str = "%.4f",
    ) -> summary2.Summary:
        """Return statsmodels' second kind of summary, whose ``tables`` are frames."""
        summary, table = summary2.Summary(), self._table(xname, alpha)
        summary.add_dict({f"{label}:": number(value) for label, value in self._head(yname, False)})
        table = table.rename(columns={"coef": "Coef.", "std err": "Std.Err."})
        summary.add_df(table, float_format=float_format)
        summary.add_title(title or self._estimate.title)
        for note in self._notes():
            summary.add_text(note)
        return summary


def _standardised(left: FloatArray, right: FloatArray, cov: FloatArray) -> tuple[Any, Any]:
    """Scale constraints to unit variance, so that a test does not depend on the units of x."""
    spread = left @ cov @ left.T
    sizes = np.sqrt(np.maximum(np.diag(spread), np.finfo(float).tiny))[:, None]
    scaled = left * np.sqrt(np.abs(np.diag(cov))) / sizes
    rank = int((np.linalg.eigvalsh(spread / sizes / sizes.T) > _SINGULAR).sum())
    if rank < max(np.linalg.matrix_rank(scaled), 1):
        raise InsufficientDataError(
            f"The covariance of these {len(left)} constraint(s) is singular or indefinite, so they "
            "have no joint test. There may be too few clusters or periods: test fewer at a time."
        )
    return left / sizes, right / sizes


class Labelled(ResultsWrapper):
    """statsmodels' wrapper, which puts the coefficients' names on arrays."""

    _wrap_attrs: ClassVar = {
        **dict.fromkeys(("params", "bse", "tvalues", "pvalues"), "columns"),
        **dict.fromkeys(("resid", "fittedvalues", "wresid"), "rows"),
        "normalized_cov_params": "cov",
    }

    def __getattribute__(self, name: str) -> Any:
        if reader := reader_of(sys._getframe(1)):
            other = object.__getattribute__(self, "_results")._seen_by(reader)
            if other is not None and hasattr(other, name):
                return getattr(other, name)
        return super().__getattribute__(name)

    def __repr__(self) -> str:
        return self._results.summary().as_text()

    def _repr_html_(self) -> str:
        return self._results.summary().as_html()

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "use_t":
            self._results.use_t = flag("use_t", value)
        else:
            object.__setattr__(self, name, value)

    def __copy__(self) -> Labelled:
        return Labelled(copy.copy(self._results))

    def __deepcopy__(self, memo: dict[int, Any]) -> Labelled:
        # Pickling would drop the columns that the model did not read, and the user's functions.
        if formula := getattr(self._results.model, "_formula", None):
            memo[id(formula.scope)] = formula.scope
        return Labelled(copy.deepcopy(self._results, memo))

    def __reduce__(self) -> tuple[Any, ...]:
        return self._results._saved()


def labelled(results: R) -> R:
    """Wrap results. The wrapper has all their attributes, so it goes by their type."""
    return cast(R, Labelled(results))
