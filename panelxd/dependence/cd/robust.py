"""The package's own tests, which are the defaults: they allow for what real panels have."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...exceptions import InsufficientDataError
from ...numerics.pca import count_factors, default_max_factors
from ...numerics.pvalues import simulate_pvalues
from ...numerics.weighted_factors import FactorFit
from ..prewhitening import prewhiten
from ..subject import COMPONENTS, TIME_EFFECTS, Subject
from . import wording
from .period_grams import fixed_paths
from .pesaran import cd, two_sided
from .records import CDOptions, CDOutcome
from .refitted import Refitted, SignedCorrelations, SquaredCorrelations
from .star import with_factors
from .structure import Structure, structure_of
from .weighted import cdw
from .whitened import signed_sum

# A test is powerless if correlations must be larger than this for it to find them.
_LARGE_CORRELATION = 0.2
# Pesaran's CD is kept if its variance is hardly above one, or if both p-values are negligible.
_SAME_VARIANCE, _NEGLIGIBLE = 0.1, 1e-4
# The periods that must be left after each unit's coefficients, for squared and for signed sums.
_FEWEST_PERIODS = {True: 5, False: 2}
_PILOT_DRAWS = 32
# What else can explain a p-value this small.
_REJECTS = 0.1
_SHORT = (
    "With so many units for so few periods, serial correlation that changes over time looks like "
    "dependence, and the test can reject too often."
)
_HIDDEN = (
    "Averages among the regressors can hide a factor from the count, and the test then finds that "
    "factor as dependence. To check, set n_factors one higher."
)


def anything_removed(subject: Subject, factors: int | str | None) -> bool:
    """Whether something is fitted period by period, by the model or by the test."""
    return factors not in (None, 0) or subject.common_removed is not None


def cd_robust(subject: Subject, factors: int | str | None, options: CDOptions) -> CDOutcome:
    """Test the sum of the correlations."""
    subject.require_pairs()
    if anything_removed(subject, factors):
        return _after_fit(subject, factors, options, squared=False)
    white, pairs = prewhiten(subject.series), subject.correlations
    found = signed_sum(white, pairs, subject.n_coefficients + min(white.order, 1))
    result, paper = (found.statistic, found.pvalue), None
    if not white.order and not pairs.slow:
        paper, chance = two_sided(cd(pairs)), 4 / pairs.sums.periods**0.5
        same = max(found.inflation - 1 - chance, subject.null_variance - 1)
        if same < _SAME_VARIANCE or max(result[1], paper[1]) < _NEGLIGIBLE:
            result = paper
    powerless = None
    if found.detectable > _LARGE_CORRELATION:
        powerless = wording.too_small(found.detectable)
    elif found.cancels and not pairs.local:
        powerless = wording.CANCELLING
    remark = wording.whitened(white.order, result is paper)
    return CDOutcome(*result, powerless=powerless, remarks=(remark,))


def lm_robust(subject: Subject, factors: int | str | None, options: CDOptions) -> CDOutcome:
    """Test the sum of the squared correlations."""
    subject.require_pairs()
    return _after_fit(subject, factors, options, squared=True)


def _after_fit(
    subject: Subject, factors: int | str | None, options: CDOptions, squared: bool
) -> CDOutcome:
    structure = structure_of(subject, factors is not None)
    data = structure.filtered()
    n_periods, n_units = data.shape
    if not n_units:
        return _random_signs(subject, options)
    length = n_periods if data.present is None else np.median(data.present.sum(axis=0))
    periods_left = int(length) - len(data.own) - 1
    units_left = n_units - len(data.known) * (1 if data.groups is None else len(set(data.groups)))
    room = min(periods_left - _FEWEST_PERIODS[squared], units_left - 3)
    wanted = _number_wanted(subject, structure, factors, options.standardize)
    if room < (wanted or 0) or (wanted is None and room < 1):
        return _random_signs(subject, options)
    most = min(default_max_factors(*subject.series.values.shape), room)
    fit = structure.fit(data, most if wanted is None else wanted, count=wanted is None)
    count = len(fit.factors)
    if fit.exact:
        raise InsufficientDataError(
            f"{count} factor(s) fit {subject.series.name} perfectly, so nothing is left to test. "
            "Use a smaller n_factors."
        )
    fit = fit.evened()
    test = _squared(fit, options) if squared else _signed(fit, subject, options)
    if test is None:
        return _random_signs(subject, options)
    observed = float(test.measure(fit.resid[None], fit.factors[None])[0])
    [found] = simulate_pvalues(
        abs(observed) if test.two_sided else observed, test, options.plan, fit.resid.size
    )
    periods_left, units_left = periods_left - count, units_left - count
    if squared:
        detectable = (5 / (periods_left * units_left)) ** 0.5
    else:
        detectable = 2.8 / (periods_left * subject.correlations.rough_sums.n_pairs) ** 0.5
    remarks = wording.refitted(
        count, wanted is None, most, subject.series.n_units - len(fit.data.units)
    )
    if found.pvalue <= _REJECTS:
        remarks += (_SHORT,) * (squared and n_units > 2 * n_periods**2)
        remarks += (_HIDDEN,) * (bool(structure.averages) and wanted is None)
    return CDOutcome(
        observed,
        found.pvalue,
        simulated=found,
        n_factors=count if count or wanted is None or factors is not None else None,
        powerless=wording.too_small(detectable) if detectable > _LARGE_CORRELATION else None,
        remarks=remarks,
    )


def _number_wanted(
    subject: Subject, structure: Structure, factors: int | str | None, standardize: bool
) -> int | None:
    """Return the number of factors that the user or the model has set; None to count them."""
    if isinstance(factors, str):
        return count_factors(with_factors(subject, standardize).series.values, factors)
    if factors is not None:
        return factors
    origin = subject.series.residuals
    if origin is None or subject.common_removed in (None, TIME_EFFECTS) or not structure.latent:
        return 0
    # The components that a model took out stand, unless averages beside them misled its count.
    kept = subject.common_removed is COMPONENTS and not structure.averages
    return None if origin.factors_chosen and not kept else origin.n_factors


def _squared(fit: FactorFit, options: CDOptions) -> Refitted | None:
    """Return None if the fit leaves nothing to test."""
    statistic = SquaredCorrelations(fit.resid.shape, fit.data.present)
    fixed = fixed_paths(fit.data)
    if fixed is not None and not statistic.has_room(len(fixed) + len(fit.factors)):
        return None
    return Refitted.of(fit, statistic, options.plan.seed, fixed)


def _signed(fit: FactorFit, subject: Subject, options: CDOptions) -> Refitted:
    """Centre the sum at the mean of some null panels of its own, so as to test both sides."""
    statistic = SignedCorrelations.of(subject.correlations.among(fit.data.units))
    test = Refitted.of(fit, statistic, options.plan.seed)
    pilot = replace(test, null=replace(test.null, seed=options.plan.seed + 1))
    centre = np.mean([pilot(slice(r, r + 4)) for r in range(0, _PILOT_DRAWS, 4)])
    return replace(test, statistic=replace(statistic, centre=float(centre)), two_sided=True)


def _random_signs(subject: Subject, options: CDOptions) -> CDOutcome:
    """Fall back on CD_W over its exact standard deviation, which needs no model of the errors."""
    found = two_sided(cdw(subject, 1, options.plan.seed, serial=True))
    return CDOutcome(*found, powerless=wording.NO_ROOM, remarks=(wording.RANDOM_SIGNS,))
