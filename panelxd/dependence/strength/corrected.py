"""What the default exponent does so that correlations that are due to chance do not count."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import FloatArray
from ...numerics.correlation import smaller_gram
from ...numerics.pca import principal_components
from ...numerics.whitening import products, unit_length
from ...panel.series import PanelSeries
from ..prewhitening import Prewhitened, n_common_regressors, prewhiten
from ..subject import TIME_EFFECTS, Subject

# A correction is made if it changes the variance of a correlation by this share.
_WORTHWHILE = 0.1
# With a kurtosis clearly above the first, values count as at most this many standard deviations.
_HEAVY, _EXTREME = 3.0, 2.5


class Corrected(NamedTuple):
    """Series to count the correlations of, and the steps that led to them."""

    series: PanelSeries
    #: What multiplies the threshold.
    widening: float
    steps: list[str]


def corrected(series: PanelSeries) -> Corrected:
    """Take out what enlarges chance correlations, as far as it is there."""
    white = prewhiten(series, refit=True)
    values, steps = white.values, list[str]()
    if white.order:
        steps.append(f"a trend and {white.order} lag(s) were taken out of each unit")
    if (scales := _period_scales(white)) is not None:
        values = values / scales[:, None]
        steps.append("each period was divided by its common volatility")
    if (tamed := _trimmed(values, series.counts)) is not None:
        values = tamed
        steps.append("extreme values were pulled in")
    inflation = _inflation_by_fit(series)
    if steps:
        values = values if white.present is None else np.where(white.present, values, np.nan)
        series = replace(series, values=values)
    elif inflation < 1 + _WORTHWHILE:
        inflation = 1.0
    if inflation > 1:
        steps.append("the threshold allows for the correlation that the fit itself makes")
    return Corrected(series, inflation**0.5, steps)


def _inflation_by_fit(series: PanelSeries) -> float:
    """Return the mean of T r^2 for independent units that were fitted period by period.

    Fitting m numbers to each period leaves correlations of about sqrt(m) / (N - m) in size, and
    k regressors that all units share leave T - k periods.
    """
    if (removed := Subject(series).common_removed) is None:
        return 1.0
    equation, n_periods = series.equation(), float(series.counts.mean())
    by_period, shared = 1, int(removed is not TIME_EFFECTS)
    if equation is not None:
        shared = n_common_regressors(equation)
        by_period = len(equation.averages) + equation.process + equation.n_factors
        by_period += equation.time_effects + equation.by_period * len(equation.shared)
        by_period += len(equation.indicators)
        by_period = max(by_period, 1) * (
            1 if equation.groups is None else equation.groups.max() + 1
        )
    width = series.counts.sum() / series.n_periods
    induced = n_periods * by_period / max(width - by_period, 1) ** 2
    return float(n_periods / max(n_periods - shared, 1) + induced)


def _trimmed(values: FloatArray, counts: FloatArray) -> FloatArray | None:
    """Return series of mean zero with their extremes pulled in, or None if tails are not heavy."""
    z = values / np.sqrt(np.maximum(products(values, values), 1e-300) / counts)
    squares, cells = z * z, counts.sum()
    if np.vdot(squares, squares) / cells < _HEAVY + 3 * np.sqrt(24 / min(cells, 4 * len(z))):
        return None
    return np.clip(z, -_EXTREME, _EXTREME, out=z)


def _period_scales(white: Prewhitened) -> FloatArray | None:
    """Return each period's standard deviation, or None unless these clearly differ.

    A factor is large in some periods too, and dividing by that would hide it. So the leading
    component is taken out first, and what remains of the correlations is allowed for.
    """
    z = white.values
    present = np.ones((len(z), 1)) if white.present is None else white.present
    counts, n_units = np.broadcast_to(present.sum(axis=0), z.shape[1]), z.shape[1]
    if n_units < 4:
        return None
    rest = unit_length(z - principal_components(z, 1).common * present, white.present)
    squares, shares = rest**2, np.broadcast_to(present / counts, z.shape)
    sizes, even = squares.sum(axis=1), shares.sum(axis=1)
    fourth = np.vdot(squares, squares)
    together = sizes @ sizes - fourth
    expected = even @ even - np.sum(1 / counts)
    gram = smaller_gram(rest)
    correlated = 2 * (np.vdot(gram, gram) - n_units - together) / counts.mean()
    kurtosis = fourth / np.sum(1 / counts)
    chance = 3 * (kurtosis - 1) * np.sqrt(2 / len(z)) / n_units
    if (together - max(correlated, 0)) / max(expected, 1e-12) - 1 < max(_WORTHWHILE, chance):
        return None
    # Each period's variance is moved towards one by the share of its spread that is noise.
    widths = np.maximum(np.broadcast_to(present, z.shape).sum(axis=1), 1)
    signal = together / expected - 1
    noise = max(kurtosis - 1 - signal, 0.1) / widths
    return np.sqrt(1 + (sizes / np.maximum(even, 1e-12) - 1) * signal / (signal + noise))
