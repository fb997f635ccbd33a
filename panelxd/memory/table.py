"""The estimators of the memory parameter."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from ..exceptions import OptionError
from ..numerics import whittle
from ..numerics.arrays import FloatArray
from ..panel.options import number_between, whole_number
from .arfima import arfima_whittle

MemoryEstimator = Literal["felw", "elw", "lw", "whittle"]
BANDWIDTH = 0.65

_MOST_TERMS = 4
_LOCAL = "short-run dynamics are negligible at the frequencies used"


class Whittle(NamedTuple):
    """An estimator, with its settings."""

    title: str
    #: Maps series less their trend (T, n), the trend, m and `order` to d and its error, (2, n).
    fit: Callable[[FloatArray, str, int, tuple[int, int]], FloatArray]
    assumption: str = _LOCAL
    #: With no deterministic terms, the estimate depends on the level of the series.
    reads_level: bool = True
    note: str = ""
    #: The exponent that gives the number of frequencies, or None for all of them.
    bandwidth: float | None = BANDWIDTH
    order: tuple[int, int] = (0, 0)

    def with_options(self, bandwidth: Any, order: Any) -> Whittle:
        """Check the user's settings, of which None keeps the default."""
        if self.bandwidth is not None:
            if order is not None:
                raise OptionError(
                    f"order= has no effect with the {self.title} estimator, which fits no "
                    "short-run dynamics. Leave it out, or use the estimator 'whittle'."
                )
            if bandwidth is None:
                return self
            return self._replace(bandwidth=number_between("bandwidth", bandwidth))
        if bandwidth not in (None, BANDWIDTH):
            raise OptionError(
                f"bandwidth= has no effect with the {self.title} estimator, which uses every "
                "frequency. Leave it out, or use the estimator 'felw'."
            )
        return self if order is None else self._replace(order=_read_order(order))


def _read_order(order: Any) -> tuple[int, int]:
    if isinstance(order, tuple | list) and len(order) == 2:
        p, q = (whole_number("order", lags) for lags in order)
        if p + q <= _MOST_TERMS:
            return p, q
    raise OptionError(
        f"order must be the numbers of autoregressive and moving-average lags, such as (1, 0), "
        f"and at most {_MOST_TERMS} in all, not {order!r}."
    )


def _with_error(d: FloatArray, m: int) -> FloatArray:
    return np.vstack([d, np.full_like(d, whittle.standard_error(m))])


def _local(y: FloatArray, trend: str, m: int, order: tuple[int, int]) -> FloatArray:
    return _with_error(whittle.local_whittle(y, m), m)


def _exact(y: FloatArray, trend: str, m: int, order: tuple[int, int]) -> FloatArray:
    return _with_error(whittle.exact_whittle(y if trend == "n" else y[1:] - y[0], m), m)


def _two_step(y: FloatArray, trend: str, m: int, order: tuple[int, int]) -> FloatArray:
    return _with_error(whittle.two_step_whittle(y, m, unknown_mean=trend != "n"), m)


def _parametric(y: FloatArray, trend: str, m: int, order: tuple[int, int]) -> FloatArray:
    return arfima_whittle(y, order)


ESTIMATORS = {
    "lw": Whittle(
        "local Whittle",
        _local,
        reads_level=False,
        note="Local Whittle is not normal above d = 3/4 and not consistent above 1: there, trust "
        'the p-values but take d and bse from estimator="felw".',
    ),
    "elw": Whittle("exact local Whittle", _exact),
    "felw": Whittle("two-step exact Whittle", _two_step),
    "whittle": Whittle(
        "parametric Whittle",
        _parametric,
        "the short-run dynamics have no more lags than the model",
        reads_level=False,
        bandwidth=None,
    ),
}
