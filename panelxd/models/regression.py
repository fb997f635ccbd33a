"""`PanelRegression`: least squares, random effects, instruments, GLS and Fama-MacBeth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from ..estimators.covariance.options import CovType
from ..estimators.dynamic_bias import fit_with_correction
from ..estimators.estimator import Fitted
from ..estimators.options import Weighting, read_request, read_use_t, require_support
from ..estimators.parts.cautions import short_panel_bias
from ..estimators.parts.dummies import as_effects, dummies_for
from ..estimators.parts.within import absorbed_dimensions, codes_of
from ..estimators.records import DIMENSIONS, GROUP_NAMES, Fit, Request, Specification
from ..estimators.table import REGRESSIONS, RegressionMethod
from ..estimators.two_stage import TWO_STAGE
from ..exceptions import InsufficientDataError
from ..numerics.arrays import FloatArray
from ..panel.arrays import source_from_arrays
from ..panel.design import Design, Source, read_design
from ..panel.dynamics import own_lags
from ..panel.options import Dimension, FixedEffects, Missing, choose
from ..report.summary import Facts
from ..specification.homogeneity import HomogeneityResult, after_effects
from . import storage
from .base import PanelModel
from .compare import Comparison, compare
from .inference import labelled
from .regression_parts.checks import RegressionTests
from .regression_results import PanelRegressionResults


class PanelRegression(RegressionTests, PanelModel):
    """A linear panel regression, with fixed effects, random effects or none.

    Build it once, and `fit` it by any method and with any covariance. Most users build it from a
    formula, with `panelxd.panel_regression`.

    Parameters
    ----------
    endog : array_like
        The response, one value for each entity and period.
    exog : array_like, optional
        The regressors. As in statsmodels, no constant is added.
    entity, time : str or array_like, optional
        Columns of `exog`, index levels or arrays; by default, the two levels of the index.
    effects : {None, "entity", "time", "twoway"}
        The fixed effects, which take the place of the constant.
    weights : array_like, optional
        Observation weights, as in ``WLS``, for all methods but ``gls`` and ``gfm``.
    missing : {"drop", "raise"}
        What to do with rows that have a missing value.

    See Also
    --------
    LatentFactorPanel : For common shocks that hit the units with different force.

    References
    ----------
    Skoulakis, G. (2006). Panel data inference in finance: least-squares vs Fama-MacBeth.
    Working paper, University of Maryland.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt().set_index(["country", "year"])
    >>> model = pxd.PanelRegression(data["lgdp"], data[["lcap"]], effects="twoway")
    >>> model.fit(cov_type="cluster").params.round(2).to_dict()
    {'lcap': 0.66}
    """

    _estimators = REGRESSIONS

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        effects: FixedEffects | None = None,
        weights: Any = None,
        missing: Missing = "drop",
    ) -> None:
        self._read(source_from_arrays(endog, exog, entity, time), effects, weights, missing)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        entity: Any = None,
        time: Any = None,
        effects: FixedEffects | None = None,
        absorb: str | Sequence[str] | None = None,
        weights: Any = None,
        subset: Any = None,
        missing: Missing = "drop",
    ) -> PanelRegression:
        """Build a panel regression from a formula.

        Parameters
        ----------
        formula : str
            A patsy formula, which may also use ``lag(x, k=1)``, ``diff(x, k=1)`` and
            ``csa(x, group=None)``. In ``"y ~ x + [w ~ z1 + z2]"``, w is endogenous and z1 and z2
            are its instruments. A formula is Python code: take none from strangers.
        data : DataFrame
            One row for each entity and period.
        entity, time : str or array_like, optional
            Columns, index levels or arrays; by default, the two levels of the index.
        effects : {None, "entity", "time", "twoway"}
            The fixed effects, which take the place of the intercept.
        absorb : str or list of str, optional
            Further effects, as in ``"state + industry:year"``: one for each state, and one for
            each industry in each year. They need no dummies, however many they are.
        weights : str or array_like, optional
            Observation weights, as in ``WLS``, for all methods but ``gls`` and ``gfm``.
        subset : array_like, optional
            A mask or row labels. Lags are taken before it applies.
        missing : {"drop", "raise"}
            What to do with rows that have a missing value.

        Returns
        -------
        PanelRegression

        See Also
        --------
        fit : Estimate the model.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
        >>> formula = "lgdp ~ [lcap ~ lag(lcap, 5)]"
        >>> result = pxd.panel_regression(formula, data, **ids, effects="twoway").fit()
        >>> result.method, result.params.round(2).to_dict()
        ('2sls', {'lcap': 0.64})
        """
        model = cls.__new__(cls)
        source = Source.from_formula(formula, data, entity, time, subset)
        model._read(source, effects, weights, missing, absorb)
        return model

    def _read(
        self, source: Source, effects: str | None, weights: Any, missing: str, absorb: Any = None
    ) -> None:
        choose("effects", effects, DIMENSIONS)
        design = read_design(source, missing, weights, absorb=absorb)
        self._attach(design, Specification(effects), bool(effects or design.groupings))

    @property
    def effects(self) -> str | None:
        """The fixed effects."""
        return self._spec.effects

    @property
    def weights(self) -> FloatArray | None:
        """The weights of the rows used; ones if none were given, as statsmodels' plots expect."""
        if (design := self._stored_design) is None:
            return None
        return np.ones(len(design.y)) if design.weights is None else design.weights

    def fit(
        self,
        method: RegressionMethod = "ls",
        *,
        by: Dimension | None = None,
        cov_type: CovType | None = None,
        cov_kwds: dict[str, Any] | None = None,
        use_t: bool | None = None,
        weighting: Weighting = "leave-one-out",
        bias_correction: Literal["bootstrap"] | None = None,
        bias_kwds: dict[str, Any] | None = None,
    ) -> PanelRegressionResults:
        """Estimate the coefficients.

        Parameters
        ----------
        method : {"ls", "fm", "mg", "gls", "gfm", "re", "2sls"}
            Least squares; Fama-MacBeth; mean group, which is Fama-MacBeth by entity; feasible
            GLS; generalised Fama-MacBeth; random effects, for the one kind in ``effects``; or
            two-stage least squares, which ``"ls"`` becomes when the formula has brackets.
        by : {"entity", "time"}, optional
            The replicates, or groups that are averaged or weighted. The default is ``"time"``
            for ``fm``, and for ``gls`` and ``gfm`` whichever there are more of.
        cov_type : str, optional
            For ``ls``, ``re`` and ``2sls``: ``"nonrobust"`` (default), ``"HC0"``, ``"HC1"``,
            ``"cluster"``, ``"driscoll-kraay"`` (or ``"hac-groupsum"``), ``"hac-panel"`` or
            ``"pcse"``. Persistent errors need ``"cluster"``. For ``fm``
            and ``gfm``: ``"nonrobust"`` or, by time, ``"HAC"``, which is the default of ``gfm``.
            For ``gls``: ``"cluster"`` (default by entity), ``"driscoll-kraay"`` (default by
            time) or ``"nonrobust"``.
        cov_kwds : dict, optional
            ``groups`` (``"entity"``, ``"time"``, ``"twoway"``, a column, an array, or two of
            them), ``use_correction``, ``maxlags`` (automatic if left out), ``kernel``
            (``"bartlett"``, ``"parzen"``, ``"qs"``) and ``prewhiten``. ``adjust=False`` gives
            the textbook formula even for a coefficient that rests on one or a few clusters.
        use_t : bool, optional
            Use Student's t, not the normal. As in statsmodels, ``ls`` does so only with
            ``"nonrobust"``; the other methods always do.
        weighting : {"leave-one-out", "sample"}
            For ``gls`` and ``gfm``: weight each replicate by the others' residuals, or by
            everyone's, which makes tests reject too often unless replicates are very many.
        bias_correction : {None, "bootstrap"}
            Remove the bias of order 1/T that a lagged response brings beside effects of units.
        bias_kwds : dict, optional
            For the correction: ``reps`` (20), ``rng``, ``n_jobs`` and ``progress``.

        Returns
        -------
        PanelRegressionResults

        See Also
        --------
        compare : Four estimators side by side.
        mundlak_test : Whether random effects may be used.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
        >>> model = pxd.panel_regression("lgdp ~ lcap", data, **ids, effects="entity")
        >>> fits = [model.fit(cov_type="cluster"), model.fit("re"), model.fit("mg")]
        >>> [round(float(fit.params["lcap"]), 3) for fit in fits]
        [0.722, 0.724, 0.723]
        """
        estimator = REGRESSIONS[choose("method", method, REGRESSIONS)]
        if self._design.endogenous and estimator.ordinary:
            estimator = TWO_STAGE
        require_support(estimator, self._design, REGRESSIONS.values())
        index = self._design.index
        request = read_request(
            estimator,
            index,
            cov_type,
            cov_kwds,
            by=by,
            weighting=weighting,
            bias_correction=choose("bias_correction", bias_correction, (None, "bootstrap")),
            bias_kwds=bias_kwds,
        )
        use_t = read_use_t(use_t, estimator, request)
        model, (design, spec) = self, dummies_for(estimator, request, self._design, self._spec)
        if design is not self._design:
            model = type(self).__new__(type(self))
            model._attach(design, spec, spec.effects is not None)
        fit = _finished(fit_with_correction(estimator, design, spec, request), request)
        return labelled(PanelRegressionResults._of(model, fit, request, use_t))

    def compare(self, by: Dimension, *, weighting: Weighting = "leave-one-out") -> Comparison:
        """Fit Skoulakis's four estimators, with his demeaning and robust covariances.

        Parameters
        ----------
        by : {"entity", "time"}
            The replicates. ``"entity"`` suits large N: it takes out time effects, and allows
            any dependence within a unit. ``"time"`` suits large T: it takes out entity effects,
            and allows dependence across units and, through prewhitened HAC, over time.
        weighting : {"leave-one-out", "sample"}
            As in `fit`.

        Returns
        -------
        Comparison

        See Also
        --------
        panelxd.model_table : Any fits side by side.

        Examples
        --------
        >>> import panelxd as pxd
        >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
        >>> table = pxd.panel_regression("diff(lgdp) ~ diff(lcap)", data, **ids).compare("time")
        >>> round(float(table.params.loc["diff(lcap)", "ls"]), 2)
        0.57
        """
        choose("by", by, ("entity", "time"))
        design, spec = as_effects(self._design, self._spec)
        demeaned = {*spec.dimensions, "time" if by == "entity" else "entity"}
        effects = "twoway" if len(demeaned) == 2 else demeaned.pop()
        model = type(self).__new__(type(self))
        model._attach(design, replace(spec, effects=effects), True)
        return compare(model.fit, by, weighting)

    def _facts(self, request: Request) -> Facts:
        absorbed = " + ".join(self._formula.absorbed)
        facts: Facts = [("Effects", self.effects or "none")] * bool(self.effects or not absorbed)
        others = {"Absorbed": absorbed, "Bias correction": request.bias_correction}
        return facts + [(label, value) for label, value in others.items() if value]

    def _regression(self) -> tuple[Design, Specification]:  # type: ignore[override]
        return self._design, self._spec

    def _test_slopes(self, fitted: Fitted | None, test: str | None = None) -> HomogeneityResult:
        design, spec = as_effects(self._design, self._spec)
        return after_effects(design, spec.dimensions, test)


def _require_scatter(fit: Fit) -> None:
    """Refuse to average groups that are copies of each other, and so have no standard error."""
    estimate = fit.estimate
    if estimate.groups is None or not len(estimate.params):
        return
    copies = np.diag(estimate.covariance.matrix) <= (1e-11 * estimate.params) ** 2
    if copies.all() and estimate.measures["rsquared"] < 1 - 1e-9:
        group = GROUP_NAMES[estimate.groups.by]
        raise InsufficientDataError(
            f"Every {group} gives the same estimates, so their average has no standard error: the "
            f"variables do not differ between {group}s. Fit one {group}'s rows with statsmodels, "
            "or use method='ls' with errors clustered the other way."
        )


def _finished(fit: Fit, request: Request) -> Fit:
    """Add the average effect, and the caution on a lagged response."""
    estimate, notes = fit.estimate, []
    _require_scatter(fit)
    measures = dict(estimate.measures)
    if "level" not in measures or request.bias_correction:
        weights = fit.design.weights
        means = (
            np.average(effect.values, weights=np.bincount(codes_of(fit.design, by), weights))
            for by, effect in estimate.effects.items()
        )
        measures["level"] = float(sum(means))
    fitted = *estimate.effects, request.by, *fit.design.dummies.columns
    by_unit = "entity" in (*fitted, *absorbed_dimensions(fit.design))
    if by_unit and not request.bias_correction and REGRESSIONS[request.method].correctable:
        notes = short_panel_bias(fit, own_lags(fit.design))
    return replace(
        fit, estimate=replace(estimate, measures=measures, notes=(*estimate.notes, *notes))
    )


storage.register(
    PanelRegressionResults._kind, partial(PanelRegressionResults._restored, PanelRegression)
)
