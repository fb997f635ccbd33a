"""Skoulakis's four estimators side by side."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd
from statsmodels.iolib.summary import Summary

from ..estimators.table import REGRESSIONS
from ..exceptions import OptionError, PanelError
from ..panel.options import choose
from ..report.results import Diagnostic
from ..report.summary import build_summary, number, p_value
from .regression_results import PanelRegressionResults

_METHODS = ("ls", "gls", "fm", "gfm")
#: His covariances, by the replicates: the first of them that an estimator has.
_COVARIANCES = {"entity": ("cluster", "nonrobust"), "time": ("driscoll-kraay", "HAC")}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Comparison(Diagnostic):
    """Four fits of one model. ``comparison["fm"]`` is one of them.

    Attributes
    ----------
    results : dict
        The results by method. One that the panel cannot support is left out, with a note.
    by : str
        The replicates.
    params, bse, tvalues, pvalues : DataFrame
        A row for each coefficient and a column for each method.

    See Also
    --------
    panelxd.PanelRegression.compare, panelxd.model_table

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> table = pxd.panel_regression("diff(lgdp) ~ diff(lcap)", data, **ids).compare("entity")
    >>> list(table), table["fm"].method
    (['ls', 'gls', 'fm', 'gfm'], 'fm')
    """

    results: dict[str, PanelRegressionResults]
    by: str
    #: Why each missing method could not be fitted.
    _refusals: dict[str, str]

    def __getitem__(self, method: str) -> PanelRegressionResults:
        if choose("method", method, _METHODS) not in self.results:
            raise OptionError(self._refusals[method])
        return self.results[method]

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    def _table(self, field: str) -> pd.DataFrame:
        return pd.concat({m: getattr(fit, field) for m, fit in self.results.items()}, axis=1)

    @property
    def params(self) -> pd.DataFrame:
        return self._table("params")

    @property
    def bse(self) -> pd.DataFrame:
        return self._table("bse")

    @property
    def tvalues(self) -> pd.DataFrame:
        return self._table("tvalues")

    @property
    def pvalues(self) -> pd.DataFrame:
        return self._table("pvalues")

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return a row for each method and coefficient."""
        frames = {method: fit.to_frame(alpha) for method, fit in self.results.items()}
        return pd.concat(frames, names=["method", "coefficient"])

    def summary(self) -> Summary:
        """Return a statsmodels summary."""
        params, bse, pvalues = self.params, self.bse, self.pvalues
        rows: list[tuple[str, Any]] = []
        for name in params.index:
            rows.append((name, params.loc[name].map(number)))
            rows.append(("  std err", bse.loc[name].map(number)))
            rows.append(("  P>|t|", pvalues.loc[name].map(p_value)))
        fits = self.results.values()
        rows.append(("Covariance", [fit.cov_type for fit in fits]))
        if self.by == "time":
            rows.append(("Lags", [str(fit.cov_kwds.get("maxlags", "")) for fit in fits]))
        factors = [fit._estimate.covariance.factor for fit in fits]
        rows.append(("Small-sample factor", factors))
        labels = [label for label, _ in rows]
        table = pd.DataFrame([list(cells) for _, cells in rows], labels, list(self.results))
        facts = [("Dep. variable", self.sample.series), *self.sample.shape_facts()]
        facts += {label: (label, v) for fit in fits for label, v in fit._estimate.facts}.values()
        title = f"Least squares, GLS and Fama-MacBeth by {self.by}"
        return build_summary(title, facts, [table], self.notes)


def compare(fit: Callable[..., PanelRegressionResults], by: str, weighting: str) -> Comparison:
    """Call the `fit` of a model that already has his effects with every method that works."""
    results: dict[str, PanelRegressionResults] = {}
    refusals, notes = {}, list[str]()
    for method in _METHODS:
        offered = REGRESSIONS[method].covariances
        replicates = by if by in offered else None
        try:
            results[method] = fit(
                method,
                by=replicates,
                cov_type=next(kind for kind in _COVARIANCES[by] if kind in offered[replicates]),
                cov_kwds={"prewhiten": True} if by == "time" else None,
                use_t=True,
                weighting=weighting,
            )
        except PanelError as error:
            if not results:
                raise
            refusals[method] = f"{method} is left out: {error}"
            notes.append(refusals[method])
        else:
            notes += results[method]._notes()
    if by == "time":
        notes.append("Lags are by Newey and West (1994), with a prewhitened Bartlett kernel.")
    sample, once = results[_METHODS[0]]._sample, tuple(dict.fromkeys(notes))
    return Comparison(results=results, by=by, sample=sample, notes=once, _refusals=refusals)
