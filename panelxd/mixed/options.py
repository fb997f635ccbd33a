"""The checked options of `classify`."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from ..exceptions import OptionError
from ..memory.bootstrap import BootstrapOptions
from ..memory.table import Whittle
from ..panel.options import listing
from ..unitroot.options import UnitRootOptions

QUANTILES = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9)

UnitTestName = Literal["adf", "score", "felw", "elw", "lw", "whittle"]
Resample = Literal["adaptive", "differences", "residuals"]
FactorForm = Literal["static", "dynamic"]


@dataclass(frozen=True)
class ClassifyOptions:
    test: UnitTestName
    alpha: float
    #: The trend, which Whittle estimators use too, and the lags and factors of the regressions.
    regression: UnitRootOptions
    gls: bool
    resample: Resample
    #: The estimator of d, unless the test is ADF.
    whittle: Whittle | None
    bootstrap: BootstrapOptions
    quantiles: tuple[float, ...]
    keep_stationary: bool
    iterations: int
    panel_test: str
    factor_form: FactorForm | None
    #: Observed factors, as the user gave them.
    factors: Any
    standardize: bool

    def require_adf(self, method: str, reason: str) -> None:
        if self.whittle is not None:
            raise OptionError(
                f"method={method!r} {reason}, so it has no version for test={self.test!r}. Use "
                "test='adf', or a method such as 'fdr' or 'bsqt'."
            )
        if self.gls:
            raise OptionError(
                f"method={method!r} has no version for detrend='gls'. Leave that out, or use a "
                "method such as 'fdr' or 'bsqt'."
            )


def read_quantiles(quantiles: Any) -> tuple[float, ...]:
    """Return increasing shares that start at zero and stay below one."""
    if quantiles is None:
        return QUANTILES
    values = list(quantiles) if np.iterable(quantiles) else []
    shares = all(isinstance(q, Real) and 0 <= float(q) <= 1 for q in values)
    if not values or not shares or (np.diff(values) <= 0).any():
        raise OptionError(
            f"quantiles must be increasing shares between 0 and 1, such as [0, 0.25, 0.5, 0.75], "
            f"not {quantiles!r}."
        )
    return (0.0, *(float(q) for q in values if 0 < q < 1))


def refuse_unused(option: str, value: str, users: tuple[str, ...], **given: bool) -> None:
    """Refuse the options that were `given`, unless `value` is one of their `users`."""
    names = [name for name, is_given in given.items() if is_given]
    if names and value not in users:
        raise OptionError(
            f"{names[0]}= has no effect with {option}={value!r}. Leave it out, or use "
            f"{option}={listing([repr(user) for user in users], 5).replace(', ', ' or ')}."
        )
