"""`LatentFactorPanel`: regressions whose errors share unobserved factors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from ..estimators.covariance.options import CovType
from ..estimators.dynamic_bias import fit_with_correction
from ..estimators.estimator import Estimator, Fitted
from ..estimators.options import (
    BiasCorrection,
    read_csa_lags,
    read_request,
    read_use_t,
    require_support,
)
from ..estimators.parts.augmented import Terms, replaced_constant
from ..estimators.parts.cautions import short_panel_bias
from ..estimators.parts.dummies import as_effects
from ..estimators.records import DIMENSIONS, Fit, Request, Specification
from ..estimators.table import FACTOR_MODELS, FactorMethod
from ..exceptions import InferenceWarning, OptionError, warn
from ..numerics.pca import Criterion
from ..panel.arrays import source_from_arrays, with_columns
from ..panel.design import Design, Source, read_design
from ..panel.dynamics import own_lags, shapes
from ..panel.formulas.terms import Term, parse_formula
from ..panel.options import (
    TRENDS,
    FixedEffects,
    Missing,
    Trend,
    choose,
    factor_option,
    listing,
)
from ..panel.series import Removed
from ..report.summary import Facts
from ..specification.homogeneity import HomogeneityResult, after_factors
from . import storage
from .base import PanelModel
from .inference import labelled
from .latent_results import LatentFactorResults


class LatentFactorPanel(PanelModel):
    """A panel regression whose errors, and perhaps regressors, load on unobserved factors.

    Use it when shocks that nobody measures, such as world demand, hit all units with different
    strength and move the regressors too. Fixed effects are biased then.

    Parameters
    ----------
    endog : array_like
        The response, one value for each entity and period.
    exog : array_like, optional
        The regressors. A constant among them is replaced by `trend`, unless that is ``"n"``.
    entity, time : str or array_like, optional
        Columns of `exog`, index levels or arrays; by default, the two levels of the index.
    n_factors, trend, effects, pooled, common, csa, csa_lags, missing
        As in `from_formula`; `common` and `csa` may also be arrays or frames.

    See Also
    --------
    PanelRegression : Fixed effects and mean groups, without factors.
    LongRunPanel : Long-run coefficients of variables with unit roots.

    References
    ----------
    Pesaran, M. H. (2006). Estimation and inference in large heterogeneous panels with a
    multifactor error structure. Econometrica 74, 967-1012.

    Chudik, A. and M. H. Pesaran (2015). Common correlated effects estimation of heterogeneous
    dynamic panel data models with weakly exogenous regressors. Journal of Econometrics 188,
    393-420.

    Bai, J. (2009). Panel data models with interactive fixed effects. Econometrica 77, 1229-1279.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> model = pxd.LatentFactorPanel.from_formula("diff(lgdp) ~ diff(lcap)", data, **ids)
    >>> print(f"{model.fit().params['diff(lcap)']:.2f}")
    0.64
    """

    _estimators = FACTOR_MODELS

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        n_factors: int | Criterion | None = None,
        trend: Trend | None = None,
        effects: FixedEffects | None = None,
        pooled: str | Sequence[str] | None = None,
        common: Any = None,
        csa: Any = None,
        csa_lags: int | Mapping[str, int] = 0,
        missing: Missing = "drop",
    ) -> None:
        source = source_from_arrays(endog, exog, entity, time)
        self._read(source, n_factors, trend, effects, pooled, common, csa, csa_lags, missing)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        *,
        entity: Any = None,
        time: Any = None,
        n_factors: int | Criterion | None = None,
        trend: Trend | None = None,
        effects: FixedEffects | None = None,
        pooled: str | Sequence[str] | None = None,
        common: str | Sequence[str] | None = None,
        csa: str | Sequence[str] | None = None,
        csa_lags: int | Mapping[str, int] = 0,
        subset: Any = None,
        missing: Missing = "drop",
    ) -> LatentFactorPanel:
        """Build a factor model from a formula.

        Parameters
        ----------
        formula : str
            A patsy formula, which may also use ``lag(x, k=1)``, ``diff(x, k=1)`` and
            ``csa(x, group=None)``. Its intercept is replaced by `trend`. In
            ``y ~ x + [w ~ z]``, w is endogenous and z is its instrument. A formula is Python code:
            take none from strangers.
        data : DataFrame
            One row for each entity and period.
        entity, time : str or array_like, optional
            Columns, index levels or arrays; by default, the two levels of the index.
        n_factors : int or {"ic1", "ic2", "ic3", "er", "gr"}, optional
            The number of factors, or the criterion that chooses it. Left out, they are counted
            by a parallel analysis that allows for persistence and unequal scales.
            The CCE slopes do not depend on it.
        trend : {"c", "ct", "n"}, optional
            Each unit's own deterministic terms: a constant, also a trend, or none. The default is
            a constant, unless ``effects="time"``.
        effects : {None, "entity", "time", "twoway"}
            Additive effects beside the factors. Entity effects are the units' constants. Time
            effects matter to ``ife``; cross-section averages absorb them anyway.
        pooled : str, optional
            A right-hand side of regressors whose slopes all units share in ``ccemg``, ``amg`` and
            ``pca``. The other slopes still differ by unit.
        common : str, optional
            A right-hand side of observed common effects, with coefficients for each unit.
        csa : str, optional
            A right-hand side of the variables to average: by default the response and the
            regressors, without lags of the response. A term such as ``csa(x, region)`` is an
            average already, and is used as it is.
        csa_lags : int or dict
            How many lags of the averages to add. A dynamic model needs about ``T ** (1/3)``. A
            dict such as ``{"y": 3, "x": 1}`` sets them by variable; one left out has none.
        subset : array_like, optional
            A mask or row labels. Lags are taken before it applies.
        missing : {"drop", "raise"}
            What to do with rows that have a missing value.

        Returns
        -------
        LatentFactorPanel

        See Also
        --------
        LatentFactorPanel.fit : The estimators.

        Examples
        --------
        The slope of ``lhc`` is common to all countries, and that of ``lcap`` is not:

        >>> import panelxd as pxd
        >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
        >>> model = pxd.latent_factor_panel("lgdp ~ lcap + lhc", data, **ids, pooled="lhc")
        >>> model.fit().group_params.nunique().to_dict()
        {'lcap': 83, 'lhc': 1}
        """
        model = cls.__new__(cls)
        source = Source.from_formula(formula, data, entity, time, subset)
        model._read(source, n_factors, trend, effects, pooled, common, csa, csa_lags, missing)
        return model

    def _read(
        self,
        source: Source,
        n_factors: int | str | None,
        trend: str | None,
        effects: str | None,
        pooled: Any,
        common: Any,
        csa: Any,
        csa_lags: Any,
        missing: str,
    ) -> None:
        n_factors, trend = factor_option(n_factors), _unit_terms(trend, effects)
        sides, shared = {}, list[Term]()
        if pooled is not None:
            source, shared = _right_side(source, pooled, "pooled")
            more = [term for term in shared if term and term not in source.regressors]
            source = replace(source, regressors=[*source.regressors, *more])
        for role, value in (("common", common), ("csa", csa)):
            if value is not None:
                source, sides[role] = _right_side(source, value, role)
        # The averages of the model's own variables are what absorbs time effects.
        if defaults := csa is None or "time" in DIMENSIONS[effects]:
            own = [*sides.get("csa", ()), *source.regressors, (source.response,)]
            sides["csa"] = list(dict.fromkeys(own))
        design = read_design(source, missing, sides=sides)
        design, timed = as_effects(
            design, Specification("entity" if trend != "n" else None), ["time"]
        )
        if "time" in timed.dimensions and "time" not in DIMENSIONS[effects]:
            effects = timed.effects
            if not defaults:
                return self._read(
                    source, n_factors, trend, effects, pooled, common, csa, csa_lags, missing
                )
        averaged = _default_averages(design) if defaults else design.blocks["csa"].names
        spec = Specification(
            effects,
            trend,
            tuple(averaged),
            csa is not None,
            read_csa_lags(csa_lags, averaged),
            n_factors,
            _columns_of(design, shared),
        )
        self._attach(design, spec, replaced_constant(design, trend) is not None)

    def fit(
        self,
        method: FactorMethod | None = None,
        *,
        cov_type: CovType | None = None,
        cov_kwds: dict[str, Any] | None = None,
        bias_correction: BiasCorrection | None = None,
        bias_kwds: dict[str, Any] | None = None,
        use_t: bool | None = None,
    ) -> LatentFactorResults:
        """Estimate the slopes.

        Parameters
        ----------
        method : {"ccemg", "ccep", "amg", "pca", "ife"}, optional
            Common correlated effects, averaged over units (the default) or pooled; the augmented
            mean group; OLS for each unit and then principal components (the default without
            regressors); or interactive fixed effects.
        cov_type : str, optional
            ``ccemg``, ``amg`` and ``pca`` use the spread of the units' slopes
            (``"nonparametric"``, or ``"nonrobust"`` as for ``mg``). ``ccep`` takes
            ``"nonparametric"`` (default), ``"cluster"`` or ``"nonrobust"``. ``ife`` takes
            ``"cluster"`` (default), ``"nonrobust"``, ``"HC0"``, ``"HC1"``, ``"driscoll-kraay"``
            or ``"hac-panel"``. All take ``"bootstrap"``, which resamples whole units.
        cov_kwds : dict, optional
            As in `PanelRegression.fit`; for the bootstrap, ``reps`` (299), ``rng`` and ``n_jobs``.
        bias_correction : {None, "bootstrap", "jackknife", "analytic"}
            With a lagged response the slopes have a bias of order 1/T, which ``"bootstrap"``
            removes best; the half-panel jackknife needs many more periods. Or Bai's formula
            for ``ife``, whose slopes are biased by errors of unequal variance or with memory.
        bias_kwds : dict, optional
            For the bootstrap correction: ``reps`` (20), ``rng``, ``n_jobs`` and ``progress``.
        use_t : bool, optional
            Use Student's t (the default), not the normal.

        Returns
        -------
        LatentFactorResults

        Examples
        --------
        >>> import panelxd as pxd
        >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
        >>> model = pxd.latent_factor_panel("diff(lgdp) ~ diff(lcap)", data, **ids)
        >>> print(model.fit("ccep").conf_int().round(2))
                       0    1
        diff(lcap)  0.54  0.7
        """
        spec = self._spec
        if choose("method", method, (None, *FACTOR_MODELS)) is None:
            method = "ccemg" if self._columns or spec.own_csa or spec.csa_lags else "pca"
        estimator, index = FACTOR_MODELS[str(method)], self._design.index
        require_support(estimator, self._design, FACTOR_MODELS.values())
        request = read_request(
            estimator,
            index,
            cov_type,
            cov_kwds,
            bias_correction=bias_correction,
            bias_kwds=bias_kwds,
        )
        use_t = read_use_t(use_t, estimator, request)
        fit = fit_with_correction(estimator, self._design, spec, request)
        estimate, design = fit.estimate, fit.design
        level = design.y.mean() - design.x.mean(axis=0)[estimate.columns] @ estimate.params
        estimate = replace(
            estimate,
            measures=estimate.measures | {"level": float(level) * (spec.trend != "n")},
            notes=(*estimate.notes, *self._cautions(estimator, fit, request)),
        )
        fit = replace(fit, estimate=estimate)
        return labelled(LatentFactorResults._of(self, fit, request, use_t))

    def _cautions(self, estimator: Estimator, fit: Fit, request: Request) -> list[str]:
        spec, averages, notes = self._spec, estimator.removes is Removed.AVERAGES, []
        if not averages and (spec.own_csa or spec.csa_lags):
            notes.append(f"{request.method} uses no averages, so csa and csa_lags play no part.")
        if not (own := own_lags(fit.design)):
            return notes
        if averages and not spec.csa_lags:
            lags = max(int(fit.design.index.n_periods ** (1 / 3)), 1)
            message = (
                "With a lagged response, CCE is inconsistent unless the averages are lagged too. "
                f"Use csa_lags={lags}."
            )
            notes.append(warn(message, InferenceWarning))
        if request.bias_correction == "bootstrap":
            return notes
        if request.jackknife:
            return [
                *notes,
                "The jackknife leaves a bias of order 1/T^2, which can matter if N > T.",
            ]
        return [*notes, *short_panel_bias(fit, own)]

    def _facts(self, request: Request) -> Facts:
        facts: Facts = [("Unit terms", TRENDS[self._spec.trend])]
        if block := self._design.blocks.get("common"):
            facts.append(("Common effects", listing(block.names)))
        facts += [("Time effects", "yes")] * ("time" in self._spec.dimensions)
        name = "half-panel jackknife" if request.jackknife else request.bias_correction
        return facts + [("Bias correction", name)] * bool(name)

    def _test_slopes(self, fitted: Fitted | None, test: str | None = None) -> HomogeneityResult:
        if fitted is None:
            return after_factors(self._design, Terms.of(self._spec, Removed.AVERAGES), None, test)
        terms = Terms.of(self._spec, fitted.estimator.removes)
        return after_factors(self._design, terms, fitted.fit.factors, test)


def _unit_terms(trend: str | None, effects: str | None) -> str:
    """Check `trend` and `effects`, which both can give each unit a constant."""
    dimensions = DIMENSIONS[choose("effects", effects, DIMENSIONS)]
    if trend is None:
        return "n" if dimensions == ("time",) else "c"
    if choose("trend", trend, TRENDS) == "n" and "entity" in dimensions:
        raise OptionError(f"effects={effects!r} gives each unit a constant. Leave out trend='n'.")
    return trend


def _columns_of(design: Design, terms: list[Term]) -> tuple[str, ...]:
    """Name the design's columns that belong to some terms."""
    wanted, recipe = {":".join(term) for term in terms}, design.formula.recipe
    pairs = zip(recipe.names, recipe.terms, strict=True)
    return tuple(name for name, term in pairs if term in wanted)


def _right_side(source: Source, value: Any, role: str) -> tuple[Source, list[Term]]:
    """Read `common` or `csa`: a right-hand side, a list of terms, or columns of numbers."""
    if isinstance(value, list | tuple | pd.Index) and all(isinstance(v, str) for v in value):
        return source, [(), *((name,) for name in value)]
    if isinstance(value, str):
        left, right = parse_formula(value)
        if left:
            raise OptionError(f"{role} is a right-hand side, such as 'x + z', not {value!r}.")
        return source, right
    frame, terms = with_columns(source, value, role)
    return replace(source, data=frame), terms


def _default_averages(design: Design) -> list[str]:
    """Name the response and the regressors, but not lags of the response.

    The lagged level in an error-correction model stays, as the response there is a difference.
    """
    response, columns = shapes(design)
    lagged = {
        name
        for name, shape in zip(design.names, columns, strict=True)
        if shape.base == response.base and shape.lagged and shape.order >= response.order
    }
    constant = design.constant
    lagged |= set() if constant is None else {design.names[constant]}
    names = dict.fromkeys([design.formula.response, *design.blocks["csa"].names])
    return [name for name in names if name not in lagged]


storage.register(
    LatentFactorResults._kind, partial(LatentFactorResults._restored, LatentFactorPanel)
)
