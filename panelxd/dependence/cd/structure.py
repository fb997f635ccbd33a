"""What a model fitted to a series, in a form that a bootstrap can fit to its null panels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import FloatArray, IntArray
from ...numerics.factor_count import fit_factors
from ...numerics.null_panels import recolour
from ...numerics.weighted_factors import FactorFit, Filtered
from ...numerics.whitening import common_root, unit_length
from ..subject import TIME_EFFECTS, Subject, spaced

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

    def filtered(self, root: float | None = None) -> Filtered:
        return Filtered.of(self.values, self.own, self.known, self.groups, root)

    def fit(self, data: Filtered, n_factors: int, count: bool) -> FactorFit:
        """Fit `n_factors` factors or, if `count`, as many of them as stand out."""
        if count:
            # The count is that of a model's `n_factors`, which leaves the regressors aside.
            fit = fit_factors(replace(data, own=data.own[:0]), n_factors)[0]
            if len(data.own):
                fit = FactorFit.started(replace(fit.data, own=data.own), fit.factors)
        else:
            fit = FactorFit.of(data, n_factors)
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
    if removed is not None and not latent:
        known.append(np.ones(values.shape))
    if (equation := series.equation()) is not None:
        own = list(equation.own)
        if equation.trend == "ct":
            own.append(np.broadcast_to(series.axis.positions[:, None], values.shape).astype(float))
        if equation.by_period:
            known += equation.shared
        known += map(series._cut, equation.indicators)
        if (groups := equation.groups) is not None and series.cut is not None:
            groups = groups[series.cut[1]]
    own, known = ([spaced(series, x) for x in columns] for columns in (own, known))
    return Structure(spaced(series, values), own, known, groups, latent)
