"""The checked options of `unit_root`."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, get_args

from ..exceptions import OptionError
from ..numerics.adf import LAG_CRITERIA
from ..numerics.pvalues import Draws
from ..panel.options import TRENDS, choose, factor_option, whole_number

PValues = Literal["finite-sample", "asymptotic"]
UnitRootPValues = Literal["bootstrap", "finite-sample", "asymptotic"]


class UnitRootOptions(NamedTuple):
    trend: str = "c"
    lags: int | str | None = None
    max_lags: int | None = None
    n_factors: int | str | None = None
    asymptotic: bool = False
    standardize: bool = False
    #: Whether the bootstrap gives the p-value; None leaves that to the test.
    bootstrap: bool | None = False
    draws: Draws = Draws()

    @classmethod
    def read(
        cls, trend: Any, lags: Any, max_lags: Any, n_factors: Any, pvalues: Any
    ) -> UnitRootOptions:
        if isinstance(lags, str):
            lags = choose("lags", lags, LAG_CRITERIA)
        elif lags is not None:
            lags = whole_number("lags", lags)
        if max_lags is not None:
            max_lags = whole_number("max_lags", max_lags)
            if isinstance(lags, int) and lags > max_lags:
                raise OptionError(
                    f"lags={lags} exceeds max_lags={max_lags}. Leave out max_lags, or let a "
                    "criterion choose the lags, as with lags='bic'."
                )
        asymptotic = choose("pvalues", pvalues, get_args(PValues)) == "asymptotic"
        trend = choose("trend", trend, TRENDS)
        return cls(trend, lags, max_lags, factor_option(n_factors), asymptotic)

    def require_constant(self, method: str) -> None:
        if self.trend == "n":
            raise OptionError(f"{method} is defined with a constant. Use trend='c' or 'ct'.")
