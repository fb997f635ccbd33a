"""What a model fitted to a series, in a form that a bootstrap can fit to its null panels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...estimators.parts.regions import averaged_groups
from ...numerics.arrays import FloatArray, IntArray
from ...numerics.factor_count import fit_factors
from ...numerics.null_panels import recolour
from ...numerics.weighted_factors import FactorFit, Filtered, off_bases, orthonormal
from ...numerics.whitening import common_root, products, unit_length
from ...panel.equation import PanelEquation
from ...panel.series import PanelSeries
from ..prewhitening import n_common_regressors
from ..subject import AVERAGES, TIME_EFFECTS, Subject, spaced

# The filter is chosen again if the errors' root is this far from that of the whole series.
_OTHER_ROOT = 0.25
# A fit by region and period shrinks the residuals' eigenvalues, but not those that they are
# compared with. A further factor then needs only this share of the usual limit.
_REGIONAL_LIMIT = 0.9


@dataclass(frozen=True, eq=False)
class Structure:
    """Series, (T, N) over consecutive periods, and what is to be fitted to them."""

    values: FloatArray
    #: Regressors with a coefficient for each unit, and with one for each period and group.
    own: Sequence[FloatArray] = ()
    known: Sequence[FloatArray] = ()
    groups: IntArray | None = None
    #: The series still hold the factors that their model took out.
    latent: bool = False
    #: Which of `own` are averages over units, and each unit's coefficients on them. An average
    #: spreads the units' errors over its group in proportion to these, so they are `known` too.
    averages: tuple[int, ...] = ()
    slopes: Sequence[FloatArray] = ()
    #: The coefficients on `own` may have absorbed part of a factor: some are on `averages`, or
    #: the model has fewer proxies for the factors than it has variables.
    confounded: bool = False

    def filtered(self, root: float | None = None) -> Filtered:
        return Filtered.of(self.values, self.own, [*self.known, *self.slopes], self.groups, root)

    def with_slopes(self, root: float, factors: FloatArray) -> Structure:
        """Estimate `slopes` after the filter with this `root`, given the filtered factors."""
        stack = np.array([x[1:] - root * x[:-1] if root else x for x in (self.values, *self.own)])
        present = np.asarray(np.isfinite(stack).all(axis=0), float)
        response, *own = np.nan_to_num(stack) * present
        common, slopes = factors[:, :, None] * present, []
        for j in self.averages:
            others = np.reshape([*own[:j], *own[j + 1 :], *common], (-1, *present.shape))
            rest = off_bases(unit_length(own[j], present), orthonormal(others, present))
            size = np.where(products(rest, rest) > 1e-14, products(rest, own[j]), np.inf)
            slopes.append(np.broadcast_to(products(rest, response) / size, self.values.shape))
        return replace(self, slopes=slopes)

    def fit(self, data: Filtered, n_factors: int, count: bool) -> FactorFit:
        """Fit `n_factors` factors or, if `count`, as many of them as stand out."""
        fit = self._counted(data, n_factors) if count else FactorFit.of(data, n_factors)
        if self.averages and len(fit.factors):
            self = self.with_slopes(data.root, fit.factors)
            fit = FactorFit.started(self.filtered(data.root), fit.factors)
        if (
            data.root
            and not fit.exact
            and abs((root := _errors_root(fit)) - data.root) > _OTHER_ROOT
        ):
            other = self.filtered(root)
            if len(other.units) >= len(data.units):
                return FactorFit.of(other, len(fit.factors))
        return fit

    def _counted(self, data: Filtered, most: int) -> FactorFit:
        # The count is that of a model's `n_factors`, which leaves the regressors aside.
        fit = fit_factors(replace(data, own=data.own[:0]), most)[0]
        if not len(data.own):
            return fit
        limit = _REGIONAL_LIMIT if self.averages and self.groups is not None else 1
        while self.confounded and len(fit.factors) < most and not fit.exact:
            # Coefficients that are fitted beside one more factor leave that factor whole.
            freed = self._less_regressors(data, fit.with_another().factors)
            again, ratios = fit_factors(freed, len(fit.factors))
            if len(again.factors) < len(fit.factors) or ratios[-1] <= limit:
                break
            fit = again.with_another()
        return FactorFit.started(
            data if self.confounded else replace(fit.data, own=data.own), fit.factors
        )

    def _less_regressors(self, data: Filtered, factors: FloatArray) -> Filtered:
        """Fit the regressors together with factors, and leave the factors in."""
        if self.averages:
            data = self.with_slopes(data.root, factors).filtered(data.root)
        fit = FactorFit.started(data, factors)
        common = fit.factors.T @ fit.loadings
        common = common if data.present is None else common * data.present
        return replace(fit.data, values=fit.resid + common, own=data.own[:0])


def _errors_root(fit: FactorFit) -> float:
    """Undo the filter in the residuals, and return their root."""
    present = fit.data.present
    errors = recolour(fit.resid.copy(), np.array([fit.data.root]))
    return common_root(
        unit_length(errors if present is None else errors * present, present), present
    )


def structure_of(subject: Subject, own_factors: bool) -> Structure:
    """Describe a series and its model. With `own_factors` the user has set their number."""
    series, origin, removed = subject.series, subject.series.residuals, subject.common_removed
    latent = origin is not None and origin.composite is not None
    latent = latent and (own_factors or removed is not TIME_EFFECTS)
    values = series.composite() if latent else series.values
    known: list[FloatArray] = [np.ones(values.shape)] if removed and not latent else []
    structure = Structure(values, known=known, latent=latent)
    if (equation := series.equation()) is not None:
        own = list(equation.own)
        if latent and len(columns := _apart_from_averages(series)) > len(own):
            # An error-correction model has more regressors than its long-run relation.
            own = columns
        if equation.trend == "ct":
            own.append(np.broadcast_to(series.axis.positions[:, None], values.shape).astype(float))
        if equation.by_period:
            known += equation.shared
        known += map(series._cut, equation.indicators)
        if (groups := equation.groups) is not None and series.cut is not None:
            groups = groups[series.cut[1]]
        structure = Structure(values, own, known, groups, latent)
        if removed is not None:
            structure = _with_averages(structure, subject, equation)
    structure = replace(
        structure,
        values=spaced(series, structure.values),
        own=[spaced(series, x) for x in structure.own],
        known=[spaced(series, x) for x in structure.known],
    )
    if not structure.averages:
        return structure
    # Until the factors are fitted, the mean of all the units stands in for them.
    data = Filtered.of(structure.values)
    return structure.with_slopes(data.root, data.values.mean(axis=1)[None][: int(structure.latent)])


def _with_averages(plain: Structure, subject: Subject, equation: PanelEquation) -> Structure:
    """Allow for the averages over units that stand among the regressors."""
    values, own, known, latent = plain.values, plain.own, plain.known, plain.latent
    regions = subject.series.groups()
    found = _averaged_groups(subject.series, equation) if regions is None else None
    if found is not None and found.any():
        regions = found
    national, n_proxies = _averages_among(own, None, values), n_common_regressors(equation)
    n_regressors = len(own) - len(national)
    averages = () if regions is None else _averages_among(own, regions, values)
    by_hand = subject.common_removed is AVERAGES and not latent and not equation.time_effects
    if latent and found is not None:
        # A model that took these for observed effects left them out of its composite residuals.
        if regions is None:
            averages = tuple(j for j in national if j < len(equation.own))
        values = values + _explained(equation.response - values, own, equation.shared, averages)
        known = known if averages else [*known, np.ones(values.shape)]
    elif by_hand and (taken := (*national, *averages)):
        # A regression for each unit on averages is CCE by hand, and is tested as that is.
        values = values + _explained(equation.response - values, own, equation.shared, taken)
        own = [x for j, x in enumerate(own) if j not in national]
        known, latent, n_proxies = [], True, n_proxies + len(national)
        averages = () if regions is None else _averages_among(own, regions, values)
    groups = regions if plain.groups is None else plain.groups
    confounded = bool(averages) or n_proxies <= n_regressors
    return Structure(values, own, known, groups, latent, averages, confounded=confounded)


def _explained(
    fitted: FloatArray,
    own: Sequence[FloatArray],
    shared: Sequence[FloatArray],
    taken: tuple[int, ...],
) -> FloatArray | float:
    """Return the part of a regression's fitted values that is due to some of `own`."""
    whole = Structure(fitted, [*own, *shared], averages=taken)
    slopes = whole.with_slopes(0.0, np.empty((0, len(fitted)))).slopes
    return sum((b * own[j] for j, b in zip(taken, slopes, strict=True)), 0.0)


def _averaged_groups(series: PanelSeries, equation: PanelEquation) -> IntArray | None:
    """Return the groups over which a regressor averages the response, if one does."""
    seen = np.isfinite(series.values + equation.response)
    time, entity = np.nonzero(seen)
    y, *columns = (x[seen] for x in equation.variables)
    return averaged_groups(y, series.values[seen], columns, entity, time)


def _apart_from_averages(series: PanelSeries) -> list[FloatArray]:
    """Return the columns of the units' own regressions, less those that all the units share."""
    if (regressors := series.regressors()) is None:
        return []
    columns = np.where(np.isnan(series.values), np.nan, np.moveaxis(regressors, -1, 0))
    everyone = np.zeros(series.n_units, int)
    return [x for x in columns if not _is_shared(np.diff(x, axis=0), everyone)]


def _averages_among(
    own: Sequence[FloatArray], regions: IntArray | None, values: FloatArray
) -> tuple[int, ...]:
    """Number the regressors that vary by region alone or, without regions, by period alone."""
    everyone = np.zeros(values.shape[1], int)
    columns = [np.where(np.isnan(values), np.nan, x) for x in own]
    return tuple(
        j
        for j, x in enumerate(columns)
        if _is_shared(x, everyone) == (regions is None)
        and (regions is None or _is_shared(x, regions))
    )


def _is_shared(x: FloatArray, groups: IntArray) -> bool:
    """Whether all the units of a group have one value in each period."""
    order = np.argsort(groups)
    starts = np.unique(groups[order], return_index=True)[1]
    high, low = (f.reduceat(x[:, order], starts, axis=1) for f in (np.fmax, np.fmin))
    return not (high - low > 1e-9 * np.fmax.reduce(np.abs(x), axis=None)).any()
