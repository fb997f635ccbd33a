"""What a model fitted to a series, in a form that a bootstrap can fit to its null panels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import FloatArray, IntArray
from ...numerics.factor_count import fit_factors
from ...numerics.null_panels import recolour
from ...numerics.weighted_factors import FactorFit, Filtered, off_bases, orthonormal
from ...numerics.whitening import common_root, products, unit_length
from ...panel.series import PanelSeries
from ..subject import AVERAGES, TIME_EFFECTS, Subject, spaced

# The filter is chosen again if the errors' root is this far from that of the whole series.
_OTHER_ROOT = 0.25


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
        if count:
            # The count is that of a model's `n_factors`, which leaves the regressors aside.
            fit = fit_factors(replace(data, own=data.own[:0]), n_factors)[0]
            if len(data.own):
                fit = FactorFit.started(replace(fit.data, own=data.own), fit.factors)
        else:
            fit = FactorFit.of(data, n_factors)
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
    own, known, groups = list[FloatArray](), list[FloatArray](), None
    averages: tuple[int, ...] = ()
    if removed is not None and not latent:
        known.append(np.ones(values.shape))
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
        regions = series.groups()
        if removed is AVERAGES and not latent and not equation.time_effects:
            # A regression for each unit on averages is CCE by hand, and is tested as that is.
            national = _averages_among(own, None, values)
            regional = () if regions is None else _averages_among(own, regions, values)
            by_hand = Structure(equation.response, own, averages=(*national, *regional))
            if by_hand.averages:
                slopes = by_hand.with_slopes(0.0, np.empty((0, len(values)))).slopes
                values = values + sum(
                    b * own[j] for j, b in zip(by_hand.averages, slopes, strict=True)
                )
                own, known, latent = [x for j, x in enumerate(own) if j not in national], [], True
        if regions is not None:
            groups = regions if groups is None else groups
            averages = _averages_among(own, regions, values)
    own, known = ([spaced(series, x) for x in columns] for columns in (own, known))
    structure = Structure(spaced(series, values), own, known, groups, latent, averages)
    if not averages:
        return structure
    # Until the factors are fitted, the mean of all the units stands in for them.
    data = Filtered.of(structure.values)
    return structure.with_slopes(data.root, data.values.mean(axis=1)[None][: int(latent)])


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
