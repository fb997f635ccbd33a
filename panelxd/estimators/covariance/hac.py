"""Kernel sums of scores over time, which never jump a gap or join two units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...exceptions import InsufficientDataError, OptionError
from ...numerics import longrun
from ...numerics.arrays import FloatArray, IntArray
from ...panel.options import choose, flag, whole_number
from ...report.summary import Facts

HAC_KEYS = ("maxlags", "kernel", "prewhiten", "use_correction")

_KERNEL_NAMES = {
    "bartlett": "Bartlett",
    "parzen": "Parzen",
    "qs": "quadratic spectral",
    "uniform": "uniform",
}
_ALIASES = {"quadratic-spectral": "qs", "quadratic_spectral": "qs", "newey-west": "bartlett"}


@dataclass(frozen=True)
class Hac:
    """A kernel and its lags. For the quadratic-spectral kernel `maxlags` is the bandwidth."""

    kernel: str
    maxlags: float | None
    prewhiten: bool

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Hac:
        kernel, lags = options.get("kernel", "bartlett"), options.get("maxlags")
        kernel = kernel.lower() if isinstance(kernel, str) else kernel
        kernel = choose("kernel", kernel, [*longrun.KERNELS, *_ALIASES])
        if kernel == "uniform" and lags is None:
            raise OptionError("The uniform kernel has no automatic lags. Give maxlags.")
        return cls(
            _ALIASES.get(kernel, kernel),
            None if lags is None else whole_number("maxlags", lags),
            flag("prewhiten", options.get("prewhiten", False)),
        )


@dataclass(frozen=True, eq=False)
class KernelSum:
    """A long-run sum of squares, with the options as they were resolved."""

    matrix: FloatArray
    options: dict[str, Any]
    facts: Facts
    #: The lags that matter, and the most that the data have.
    lags: float
    reach: int


def kernel_sum(
    scores: FloatArray,
    positions: IntArray,
    hac: Hac,
    focus: FloatArray,
    units: IntArray | None = None,
) -> KernelSum:
    """Sum weighted products of the rows of `scores`, which are sorted by unit and position.

    The columns of ``scores @ focus`` decide the automatic lags, each with the same weight.
    """
    first = np.zeros(len(scores), bool)
    first[0] = True
    if units is not None:
        first[1:] = units[1:] != units[:-1]
    spans = positions[np.roll(first, -1)] - positions[first]
    reach = int(min(spans.max(), 10 * len(scores)))
    line = positions + np.cumsum(first) * (2 * int(positions.max()) + 2)

    n = len(scores)
    recolour: FloatArray = np.eye(scores.shape[1])
    if hac.prewhiten:
        scores, line, recolour = _prewhitened(scores, line)
    lags = _automatic_lags(scores @ focus, line, hac, reach) if hac.maxlags is None else hac.maxlags
    bandwidth = lags if hac.kernel == "qs" else lags + 1
    longest = reach if hac.kernel == "qs" else min(int(lags), reach)
    total = longrun.long_run_sum(_spread(scores, line, longest), hac.kernel, bandwidth, longest)
    matrix = recolour.T @ total @ recolour * (n / len(scores))

    shown = f"{lags:.2f}" if isinstance(lags, float) else str(lags)
    facts: Facts = [
        ("Kernel", _KERNEL_NAMES[hac.kernel] + ", prewhitened" * hac.prewhiten),
        ("Bandwidth" if hac.kernel == "qs" else "Lags",
         shown + " (Newey-West 1994)" * (hac.maxlags is None)),
    ]  # fmt: skip
    options = {"kernel": hac.kernel, "maxlags": lags, "prewhiten": hac.prewhiten}
    return KernelSum(matrix, options, facts, lags, reach)


def _spread(rows: FloatArray, line: IntArray, longest: int) -> FloatArray:
    """Put zeros in the gaps, but no more than lags up to `longest` can tell."""
    places = np.r_[0, np.cumsum(np.minimum(np.diff(line), longest + 1))]
    if places[-1] + 1 == len(rows):
        return rows
    spread = np.zeros((places[-1] + 1, rows.shape[1]))
    spread[places] = rows
    return spread


def _prewhitened(scores: FloatArray, line: IntArray) -> tuple[FloatArray, IntArray, FloatArray]:
    later = np.flatnonzero(np.diff(line) == 1) + 1
    k = scores.shape[1]
    if len(later) < 2 * k + 2:
        raise InsufficientDataError(
            f"Prewhitening {k} coefficient(s) needs {2 * k + 2} pairs of consecutive periods, but "
            f"there are {len(later)}. Pass cov_kwds={{'prewhiten': False}}."
        )
    before, after = scores[later - 1], scores[later]
    slopes = longrun.var1_coefficients(before, after)
    return after - before @ slopes, line[later], np.linalg.inv(np.eye(k) - slopes)


def _automatic_lags(series: FloatArray, line: IntArray, hac: Hac, reach: int) -> float:
    sizes = np.linalg.norm(series, axis=0)
    pilot = longrun.pilot_lags(hac.kernel, len(series), hac.prewhiten)
    spread = _spread(series / np.where(sizes > 0, sizes, 1), line, pilot)
    bandwidth = longrun.newey_west_bandwidth(spread, hac.kernel, len(series), hac.prewhiten)
    return min(bandwidth, float(reach)) if hac.kernel == "qs" else min(int(bandwidth), reach)
