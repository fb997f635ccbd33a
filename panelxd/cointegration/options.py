"""The checked options of `cointegration`."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple, get_args

from ..numerics.adf import LAG_CRITERIA
from ..numerics.pvalues import Draws
from ..panel.options import TRENDS, choose, flag, whole_number

CointegrationPValues = Literal["bootstrap", "asymptotic"]


class CointegrationOptions(NamedTuple):
    trend: str
    lags: int | str | None
    leads: int
    bandwidth: int | None
    demean: bool
    asymptotic: bool
    draws: Draws

    @classmethod
    def read(
        cls,
        trend: Any,
        lags: Any,
        leads: Any,
        bandwidth: Any,
        demean: Any,
        pvalues: Any,
        draws: Draws,
    ) -> CointegrationOptions:
        if isinstance(lags, str):
            lags = choose("lags", lags, LAG_CRITERIA)
        elif lags is not None:
            lags = whole_number("lags", lags)
        return cls(
            choose("trend", trend, TRENDS),
            lags,
            whole_number("leads", leads),
            None if bandwidth is None else whole_number("bandwidth", bandwidth),
            flag("demean", demean),
            choose("pvalues", pvalues, [None, *get_args(CointegrationPValues)]) == "asymptotic",
            draws,
        )

    @property
    def given(self) -> list[str]:
        """The options that only some tests take, of those that the user set."""
        marks = self.leads > 0, self.bandwidth is not None, self.demean, self.asymptotic
        names = "leads", "bandwidth", "demean", "pvalues"
        return [name for name, mark in zip(names, marks, strict=True) if mark]
