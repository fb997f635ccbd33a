"""What Moon-Perron and PANIC share: removing factors, and the moments of what is left."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..exceptions import InsufficientDataError, OptionError
from ..numerics.arrays import FloatArray
from ..numerics.longrun import andrews_bandwidth, long_run_variance
from ..numerics.pca import Components, count_factors, default_max_factors, principal_components

KERNEL = "qs"
KERNEL_NOTE = "Long-run variances use the quadratic-spectral kernel with Andrews' bandwidth."


def extract(shocks: FloatArray, n_factors: int | str | None) -> tuple[Components, list[str]]:
    """Return the principal components of `shocks`, and a note if their number was chosen."""
    notes = []
    if not isinstance(n_factors, int):
        criterion, most = n_factors or "ic2", default_max_factors(*shocks.shape)
        n_factors = count_factors(shocks, criterion)
        notes.append(f"{criterion.upper()} chose {n_factors} factor(s), of at most {most}.")
        if n_factors == most > 0:
            notes[-1] += " At its limit the criterion is unreliable; try setting n_factors."
    elif n_factors > min(shocks.shape) - 2:
        raise OptionError(
            f"n_factors={n_factors} leaves nothing to test in {shocks.shape[1]} units and "
            f"{len(shocks)} changes. Use at most {min(shocks.shape) - 2}."
        )
    components = principal_components(shocks, n_factors)
    exact = ((shocks - components.common) ** 2).sum(axis=0) <= 1e-14 * (shocks**2).sum(axis=0)
    if exact.any():
        raise InsufficientDataError(
            f"{n_factors} factor(s) explain {exact.sum()} unit(s) exactly, as happens when units "
            "repeat each other or differ vastly in scale. Drop or rescale them, or lower n_factors."
        )
    return components, notes


class Variances(NamedTuple):
    """Means over the units of the variance, the long-run variance and its square."""

    s2: float
    w2: float
    f4: float

    @classmethod
    def of(cls, shocks: FloatArray) -> Variances:
        long_run = long_run_variance(shocks, KERNEL, andrews_bandwidth(shocks, KERNEL))
        return cls(float(np.mean(shocks**2)), float(long_run.mean()), float(np.mean(long_run**2)))

    @property
    def one_sided(self) -> float:
        return (self.w2 - self.s2) / 2


def common_scale(y: FloatArray) -> FloatArray:
    """Divide by the typical change, so that fourth and eighth powers stay in range."""
    return y / np.abs(np.diff(y, axis=0)).mean()
