"""`LongRunPanel`: a relation between levels that holds once all adjustment is over."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NoReturn

from ...estimators.estimator import Fitted
from ...estimators.long_run.equations import regressors_of
from ...estimators.long_run.records import (
    LEVELS,
    Layout,
    LongRunEstimate,
    LongRunFit,
    LongRunRequest,
    LongRunSpecification,
)
from ...estimators.long_run.table import LONG_RUN, METHODS, LongRunCovType, LongRunEstimator
from ...estimators.options import read_csa_lags
from ...estimators.records import Request
from ...estimators.resampled import fit_with_any_covariance
from ...exceptions import FormulaError, OptionError
from ...panel.arrays import source_from_arrays
from ...panel.design import Source, read_design
from ...panel.dynamics import own_lags
from ...panel.options import TRENDS, Missing, Trend, choose, flag, listing
from ...report.summary import Facts
from .. import storage
from ..base import PanelModel
from ..inference import labelled
from ..saving.encoding import register_record
from .options import LongRunCorrection, OrderCriterion, read_fit_options, read_order
from .results import LongRunPanelResults


class LongRunPanel(PanelModel):
    """A long-run relation between a response and its regressors, which units reach slowly.

    Use it for variables that trend or wander, once `cointegration` has found that they stay
    together, or for stationary ones whose effects build up over time.

    Parameters
    ----------
    endog : array_like
        The level of the response, one value for each entity and period.
    exog : array_like
        The levels of the regressors. A constant among them is replaced by `trend`.
    entity, time : str or array_like, optional
        Columns of `exog`, index levels or arrays; by default, the two levels of the index.
    order, trend, csa_lags, missing
        As in `from_formula`.

    See Also
    --------
    cointegration : Whether there is a long run to estimate.
    hausman : Whether all units share it.
    LatentFactorPanel : Regressions with common factors, whose lags you write out.

    References
    ----------
    Pesaran, M. H., Y. Shin and R. P. Smith (1999). Pooled mean group estimation of dynamic
    heterogeneous panels. Journal of the American Statistical Association 94, 621-634.

    Pedroni, P. (2001). Purchasing power parity tests in cointegrated panels. Review of Economics
    and Statistics 83, 727-731.

    Chudik, A., K. Mohaddes, M. H. Pesaran and M. Raissi (2016). Long-run effects in large
    heterogeneous panel data models with cross-sectionally correlated errors. Advances in
    Econometrics 36, 85-135.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt().set_index(["country", "year"])
    >>> result = pxd.LongRunPanel(data["lgdp"], data[["lcap"]], order=(0, 3)).fit("cs-dl")
    >>> result.params.round(2).to_dict()
    {'lcap': 0.61}
    """

    _estimators = LONG_RUN
    _spec: LongRunSpecification

    def __init__(
        self,
        endog: Any,
        exog: Any,
        *,
        entity: Any = None,
        time: Any = None,
        order: Sequence[int] | OrderCriterion = (1, 1),
        trend: Trend = "c",
        csa_lags: int | Mapping[str, int] | None = None,
        missing: Missing = "drop",
    ) -> None:
        self._read(source_from_arrays(endog, exog, entity, time), order, trend, csa_lags, missing)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        entity: Any = None,
        time: Any = None,
        order: Sequence[int] | OrderCriterion = (1, 1),
        trend: Trend = "c",
        csa_lags: int | Mapping[str, int] | None = None,
        subset: Any = None,
        missing: Missing = "drop",
    ) -> LongRunPanel:
        """Build a model of the long run from a formula in levels.

        Parameters
        ----------
        formula : str
            The long-run relation, such as ``"y ~ x1 + x2"``. Write no lags or changes of the
            response: `order` adds them. It is Python code: take none from strangers.
        data : DataFrame
            One row for each entity and period.
        entity, time : str or array_like, optional
            Columns, index levels or arrays; by default, the two levels of the index.
        order : tuple of int or {"aic", "bic", "hqic"}
            ``(p, q)``: the lags of the response and of the regressors, or ``(p, q1, q2, ...)``
            with one for each regressor. A criterion chooses one ``(p, q)`` for all units. For
            ``cs-dl``, q counts the changes in each regressor, and p plays no part.
        trend : {"c", "ct", "n"}
            Each unit's own deterministic terms: a constant, also a trend, or none.
        csa_lags : int or dict, optional
            The lags of the cross-section averages in ``cs-ardl`` and ``cs-dl``. A dict such as
            ``{"y": 0, "x": 3}`` sets them by variable; one left out has none. The default is the
            cube root of the number of periods, but none for the response in ``cs-dl``.
        subset : array_like, optional
            A mask or row labels. Lags are taken before it applies.
        missing : {"drop", "raise"}
            What to do with rows that have a missing value.

        Returns
        -------
        LongRunPanel

        See Also
        --------
        LongRunPanel.fit : The estimators.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
        >>> model = pxd.long_run_panel("lgdp ~ lcap", data, **ids, order="bic")
        >>> model.fit("pmg").order
        (1, 1)
        """
        model = cls.__new__(cls)
        source = Source.from_formula(formula, data, entity, time, subset)
        model._read(source, order, trend, csa_lags, missing)
        return model

    def _read(self, source: Source, order: Any, trend: str, csa_lags: Any, missing: str) -> None:
        choose("trend", trend, TRENDS)
        if (source.response,) in source.regressors:
            raise FormulaError(f"{source.response!r} is both the response and a regressor.")
        sides = {LEVELS: [*source.regressors, (source.response,)]}
        design = read_design(source, missing, sides=sides)
        if "time" in design.dummies.spanned:
            raise FormulaError(
                "Leave the dummies for periods out of the formula. fit('cs-ardl') and fit('cs-dl') "
                "take out the shocks that units share, and trend='ct' gives each unit a trend."
            )
        if "entity" in design.dummies.spanned:
            design = design.without(design.dummies.columns.get("entity", []))
            trend = "c" if trend == "n" else trend
        names = [design.names[j] for j in regressors_of(design)]
        if not names:
            raise FormulaError("A long-run relation needs a regressor, as in 'y ~ x'.")
        if own := [design.names[j] for j in own_lags(design)]:
            raise FormulaError(
                f"The formula is the relation between levels, but {listing(own)} holds the "
                "response's own past. Leave it out: order=(p, q) adds lags and changes."
            )
        averaged = (source.response, *names)
        spec = LongRunSpecification(
            trend=trend,
            averaged=averaged,
            own_csa=csa_lags is not None,
            csa_lags=0 if csa_lags is None else read_csa_lags(csa_lags, averaged),
            order=read_order(order, names),
        )
        self._attach(design, spec, without_constant=True)

    def fit(
        self,
        method: LongRunEstimator = "pmg",
        *,
        cov_type: LongRunCovType | None = None,
        cov_kwds: dict[str, Any] | None = None,
        bias_correction: LongRunCorrection | None = None,
        lags: int | None = None,
        leads: int | None = None,
        bandwidth: int | None = None,
        use_t: bool = True,
    ) -> LongRunPanelResults:
        """Estimate the long-run coefficients.

        Parameters
        ----------
        method : {"pmg", "mg", "dfe", "cs-ardl", "cs-dl", "fmols", "dols"}
            The pooled mean group gives all units one long run, and each its own short run. The
            mean group lets both differ, and dynamic fixed effects neither. ``cs-ardl`` and
            ``cs-dl`` are mean groups that allow for common factors. ``fmols`` and ``dols`` average
            the units' fully modified and dynamic regressions in levels.
        cov_type : str, optional
            ``"twoway"`` allows for units that differ and that share shocks; it is the default of
            ``pmg``, ``dfe``, ``fmols`` and ``dols``. ``"nonparametric"``, the spread of the units'
            estimates, is the default of the others. The papers' formulas are ``"nonrobust"`` for
            ``pmg`` and ``dfe``, and ``"HAC"`` for ``fmols`` and ``dols``. ``pmg`` and ``dfe`` also
            take ``"cluster"``, by unit, and all take ``"bootstrap"``, which resamples whole units.
        cov_kwds : dict, optional
            For the bootstrap covariance: ``reps`` (299), ``rng`` and ``n_jobs``.
        bias_correction : {None, "bootstrap", "jackknife"}
            Remove the bias that few periods cause, by measuring it in simulated panels like this
            one, or by the half-panel jackknife, which is noisier. Both give the same numbers
            every time.
        lags, leads : int, optional
            The past and future changes of the regressors in ``dols``. The defaults are the cube
            root of the number of periods, and 1.
        bandwidth : int, optional
            The lags in the long-run variances of ``fmols`` and ``dols``; by default
            ``int(4 * (T / 100) ** (2 / 9))``.
        use_t : bool
            Use Student's t, not the normal.

        Returns
        -------
        LongRunPanelResults

        See Also
        --------
        hausman : Choose between ``mg`` and ``pmg``.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
        >>> result = pxd.long_run_panel("lgdp ~ lcap", data, **ids, order=(2, 1)).fit("pmg")
        >>> round(float(result.params["lcap"]), 2), round(result.adjustment, 2)
        (0.54, 0.08)
        """
        name, use_t = choose("method", method, METHODS), flag("use_t", use_t)
        options = {"lags": lags, "leads": leads, "bandwidth": bandwidth}
        request = read_fit_options(
            METHODS[name], self._spec.order, cov_type, cov_kwds, bias_correction, options
        )
        fit = fit_with_any_covariance(LONG_RUN[name], self._design, self._spec, request)
        return labelled(LongRunPanelResults._of(self, fit, request, use_t))

    def _facts(self, request: Request) -> Facts:
        name = "half-panel jackknife" if request.jackknife else request.bias_correction
        return [("Unit terms", TRENDS[self._spec.trend]), *[("Bias correction", name)] * bool(name)]

    def _test_slopes(self, fitted: Fitted | None, test: str | None = None) -> NoReturn:
        raise OptionError(
            "Units that adjust at different speeds have different slopes even if they share a long "
            "run. To test that they do, use pxd.hausman(model.fit('mg'), model.fit('pmg'))."
        )


for _tag, _record in {
    "long-run specification": LongRunSpecification,
    "long-run request": LongRunRequest,
    "long-run layout": Layout,
    "long-run estimate": LongRunEstimate,
    "long-run fit": LongRunFit,
}.items():
    register_record(_tag, _record)
storage.register(LongRunPanelResults._kind, partial(LongRunPanelResults._restored, LongRunPanel))
