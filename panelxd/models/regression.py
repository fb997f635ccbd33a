"""`PanelRegression`: least squares, GLS and Fama-MacBeth."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..exceptions import OptionError
from ..numerics.arrays import FloatArray
from ..panel.arrays import source_from_arrays
from ..panel.design import Design, Source, read_design
from ..panel.dynamics import is_dynamic, own_lags
from ..panel.options import choose, flag
from ..panel.series import Residuals
from . import least_squares
from .base import PanelModel
from .cautions import short_panel_bias
from .compare import Comparison, compare
from .covariance import covariance_option
from .estimate import Facts, Fit, Request
from .fama_macbeth import fit_fama_macbeth
from .gls import WEIGHTINGS, fit_generalised
from .homogeneity import HomogeneityResult, after_effects
from .inference import labelled
from .regression_results import PanelRegressionResults
from .within import DIMENSIONS

_ESTIMATORS = {
    "ls": least_squares.fit_least_squares,
    "fm": fit_fama_macbeth,
    "mg": fit_fama_macbeth,
    "gls": fit_generalised,
    "gfm": fit_generalised,
}
# The default comes first.
_COVARIANCES: dict[tuple[str, str | None], tuple[str, ...]] = {
    ("ls", None): least_squares.COVARIANCES,
    ("fm", "time"): ("nonrobust", "HAC"),
    ("fm", "entity"): ("nonrobust",),
    ("mg", "entity"): ("nonrobust",),
    ("gls", "entity"): ("cluster", "nonrobust"),
    ("gls", "time"): ("driscoll-kraay", "hac-groupsum", "cluster", "nonrobust"),
    ("gfm", "entity"): ("nonrobust",),
    ("gfm", "time"): ("HAC", "nonrobust"),
}


class PanelRegression(PanelModel):
    """A linear panel regression, with or without fixed effects.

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
        Observation weights, as in ``WLS``, for the methods ``ls``, ``fm`` and ``mg``.
    missing : {"drop", "raise"}
        What to do with rows that have a missing value.

    References
    ----------
    Skoulakis, G. (2006). Panel data inference in finance: least-squares vs Fama-MacBeth.
    Working paper, University of Maryland.
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        effects: str | None = None,
        weights: Any = None,
        missing: str = "drop",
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
        effects: str | None = None,
        weights: Any = None,
        subset: Any = None,
        missing: str = "drop",
    ) -> PanelRegression:
        """Build a panel regression from a formula.

        Parameters
        ----------
        formula : str
            A patsy formula, which may also use ``lag(x, k=1)``, ``diff(x, k=1)`` and
            ``csa(x, group=None)``. It is Python code: take none from strangers.
        data : DataFrame
            One row for each entity and period.
        entity, time : str or array_like, optional
            Columns, index levels or arrays; by default, the two levels of the index.
        effects : {None, "entity", "time", "twoway"}
            The fixed effects, which take the place of the intercept.
        weights : str or array_like, optional
            Observation weights, as in ``WLS``, for the methods ``ls``, ``fm`` and ``mg``.
        subset : array_like, optional
            A mask or row labels. Lags are taken before it applies.
        missing : {"drop", "raise"}
            What to do with rows that have a missing value.

        Returns
        -------
        PanelRegression
        """
        model = cls.__new__(cls)
        source = Source.from_formula(formula, data, entity, time, subset)
        model._read(source, effects, weights, missing)
        return model

    def _read(self, source: Source, effects: str | None, weights: Any, missing: str) -> None:
        choose("effects", effects, DIMENSIONS)
        self._attach(read_design(source, missing, weights), effects is not None, effects=effects)

    @property
    def effects(self) -> str | None:
        """The fixed effects."""
        return self._settings["effects"]

    @property
    def weights(self) -> FloatArray | None:
        """The weights of the rows used, if there are any."""
        return None if self._stored_design is None else self._design.weights

    def fit(
        self,
        method: str = "ls",
        *,
        by: str | None = None,
        cov_type: str | None = None,
        cov_kwds: dict[str, Any] | None = None,
        use_t: bool | None = None,
        weighting: str = "leave-one-out",
    ) -> PanelRegressionResults:
        """Estimate the coefficients.

        Parameters
        ----------
        method : {"ls", "fm", "mg", "gls", "gfm"}
            Least squares; Fama-MacBeth; mean group, which is Fama-MacBeth by entity; feasible
            GLS; or generalised Fama-MacBeth. The last two need a balanced panel.
        by : {"entity", "time"}, optional
            The replicates, for all but ``ls``. The default is ``"time"`` for ``fm``, and for
            ``gls`` and ``gfm`` whichever there are more of.
        cov_type : str, optional
            For ``ls``: ``"nonrobust"`` (default), ``"HC0"``, ``"HC1"``, ``"cluster"``,
            ``"driscoll-kraay"`` (or ``"hac-groupsum"``), ``"hac-panel"`` or ``"pcse"``. For ``fm``
            and ``gfm``: ``"nonrobust"`` or, by time, ``"HAC"``, which is the default of ``gfm``.
            For ``gls``: ``"cluster"`` (default by entity), ``"driscoll-kraay"`` (default by
            time) or ``"nonrobust"``.
        cov_kwds : dict, optional
            ``groups`` (``"entity"``, ``"time"``, ``"twoway"``, a column, an array, or two of
            them), ``use_correction``, ``maxlags`` (automatic if left out), ``kernel``
            (``"bartlett"``, ``"parzen"``, ``"qs"``) and ``prewhiten``.
        use_t : bool, optional
            Use Student's t, not the normal. As in statsmodels, ``ls`` does so only with
            ``"nonrobust"``; the other methods always do.
        weighting : {"leave-one-out", "sample"}
            For ``gls`` and ``gfm``: weight each replicate by the others' residuals, or by
            everyone's, which makes tests reject too often unless replicates are very many.

        Returns
        -------
        PanelRegressionResults
        """
        choose("method", method, _ESTIMATORS)
        choose("weighting", weighting, WEIGHTINGS)
        by = self._replicates(method, by)
        label = f"method={method!r}" + f" by {by}" * (by is not None)
        kind, options = covariance_option(cov_type, cov_kwds, _COVARIANCES[method, by], label)
        generalised = method in ("gls", "gfm")
        if generalised and kind in ("HAC", "driscoll-kraay", "hac-groupsum"):
            options.setdefault("prewhiten", "maxlags" not in options)
        default = method != "ls" or kind == "nonrobust"
        use_t = default if use_t is None else flag("use_t", use_t)
        request = Request(method, by, kind, options, weighting if generalised else None)
        fit = self._estimate(self._design, request)
        if "entity" in fit.estimate.effects or by == "entity":
            way_out = "It fades only as T grows; LatentFactorPanel has a jackknife for it."
            notes = short_panel_bias(fit, own_lags(fit.design), way_out)
            fit = replace(fit, estimate=replace(fit.estimate, notes=(*fit.estimate.notes, *notes)))
        return labelled(PanelRegressionResults._of(self, fit, request, use_t))

    def compare(self, by: str, *, weighting: str = "leave-one-out") -> Comparison:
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
        """
        choose("by", by, ("entity", "time"))
        demeaned = {*DIMENSIONS[self.effects], "time" if by == "entity" else "entity"}
        effects = "twoway" if len(demeaned) == 2 else demeaned.pop()
        model = type(self).__new__(type(self))
        model._attach(self._design, True, effects=effects)
        return compare(model, by, choose("weighting", weighting, WEIGHTINGS))

    def _replicates(self, method: str, by: str | None) -> str | None:
        choose("by", by, (None, "entity", "time"))
        if method == "ls" and by is not None:
            raise OptionError("method='ls' takes no by=. To cluster, use cov_type='cluster'.")
        if method == "mg" and by == "time":
            raise OptionError("method='mg' averages over entities. By time, use method='fm'.")
        index = self._design.index
        larger = "entity" if index.n_entities > index.n_periods else "time"
        return by or {"ls": None, "fm": "time", "mg": "entity"}.get(method, larger)

    def _estimate(self, design: Design, request: Request) -> Fit:
        fit = _ESTIMATORS[request.method](design, DIMENSIONS[self.effects], request)
        estimate, index = fit.estimate, fit.design.index
        level = sum(
            np.average(effect.values, weights=np.bincount(index.codes(by), fit.design.weights))
            for by, effect in estimate.effects.items()
        )
        measures = estimate.measures | {"level": float(level)}
        return replace(fit, estimate=replace(estimate, measures=measures))

    def _facts(self, request: Request) -> Facts:
        return [("Effects", self.effects or "none")]

    def _origin(self, fit: Fit, request: Request) -> Residuals:
        design, estimate = fit.design, fit.estimate
        by = estimate.groups.by if estimate.groups else None
        removed = "time effects" if "time" in estimate.effects or by == "time" else None
        own_average = re.compile(rf"\bcsa\(\s*{re.escape(design.formula.response)}\s*[,)]")
        if not removed and any(own_average.search(name) for name in estimate.names):
            removed = "cross-section averages"
        plain = by == "entity" and request.method != "gfm" and "time" not in estimate.effects
        plain = plain and design.weights is None
        has_constant = estimate.constant is not None
        return Residuals(
            request.method,
            slopes=len(estimate.params) > has_constant,
            by_unit=by == "entity",
            entity_effects="entity" in estimate.effects or (plain and has_constant),
            common_removed=removed,
            dynamic=is_dynamic(design),
            regressors=partial(_unit_regressors, fit) if plain else None,
        )

    def _test_slopes(self, fit: Fit | None, request: Request | None) -> HomogeneityResult:
        return after_effects(self._design, DIMENSIONS[self.effects])


def _unit_regressors(fit: Fit) -> FloatArray:
    design, groups = fit.design, fit.estimate.groups
    assert groups is not None
    constant = [np.ones(len(design.y))] * ("entity" in fit.estimate.effects)
    columns = [*constant, *(design.x[:, j] for j in groups.columns)]
    return design.index.wide(np.reshape(columns, (len(columns), len(design.y))).T, 0.0)
