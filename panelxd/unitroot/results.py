"""The result of one panel unit root test."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr
from statsmodels.iolib.summary import Summary

from ..numerics.arrays import FloatArray
from ..panel.options import TRENDS
from ..panel.series import PanelSeries
from ..report.results import HypothesisTest, Sample, statistics_frame, verdict
from ..report.summary import build_summary
from .distribution import LEVELS, Row
from .options import Options
from .prepare import residual_caveat
from .units import UnitTests

UNIT_ROOTS = "every unit has a unit root"
SOME_STATIONARY = "some units are stationary"
ALL_STATIONARY = "every unit is stationary, with a common root"


class Method(NamedTuple):
    """How a test describes itself."""

    key: str
    title: str
    null: str
    alternative: str
    #: Completes "Assumes ...".
    assumes: str


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class UnitRootResult(HypothesisTest):
    """A panel unit root test. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
        The first row of `statistics`.
    statistics : DataFrame
        ``statistic`` and ``pvalue`` of each statistic that the test gives.
    critical_values : Series
        The ``"1%"``, ``"5%"`` and ``"10%"`` points of `statistic`.
    half_life : float
        ``log(0.5) / log(root)`` in periods, for the pooled root or the mean of the units' roots.
        It is infinite for a root of one or more. Least squares understates it in short panels,
        and it means little unless the unit root is rejected.
    units : DataFrame
        By entity: ``statistic``, ``pvalue``, ``lags``, ``nobs`` and ``half_life``.
    test, trend : str
        As passed to `unit_root`.
    n_factors : int or None
        The number of factors removed, in the tests that estimate them.
    notes : tuple of str
        What was chosen automatically, left out, or is in doubt.
    """

    test: str
    trend: str
    critical_values: pd.Series
    half_life: float
    units: pd.DataFrame
    n_factors: int | None = None
    _method: Method
    _critical: pd.DataFrame
    #: The notes that are also warnings, and the one about residuals, if any.
    _doubts: tuple[str, ...]
    _caveat: str | None

    def _facts(self) -> list[tuple[str, Any]]:
        low, high = self.units["lags"].agg(["min", "max"])
        facts = [
            *self.sample.facts(),
            ("Deterministic terms", TRENDS[self.trend]),
            ("Lags", low if low == high else f"{low} to {high}"),
            ("Half-life", self.half_life),
        ]
        return facts + [("Factors", self.n_factors)] * (self.n_factors is not None)

    def summary(self) -> Summary:
        """Return a statsmodels summary, which converts to text, HTML, LaTeX and CSV."""
        lines = verdict(self._method.null, self._method.alternative, self.pvalue)
        if self._caveat or self._doubts:
            lines[-1] = lines[-1].removesuffix(".") + ", but see the caution below."
        notes = [*lines, f"Assumes {self._method.assumes}.", *self.notes]
        table = self.statistics.join(self._critical.add_prefix("critical "))
        return build_summary(self._method.title, self._facts(), [table], notes)


def half_life(slope: float | FloatArray) -> FloatArray:
    """Return the periods in which a shock halves, for a root of ``1 + slope``."""
    decay = -np.log1p(np.clip(slope, np.nextafter(-1, 0), -1e-300))
    return np.where(slope >= 0, np.inf, np.where(slope <= -1, 0.0, np.log(2) / decay))


def units_frame(series: PanelSeries, tests: UnitTests, options: Options) -> pd.DataFrame:
    columns = {
        "statistic": tests.fit.statistic,
        "pvalue": ndtr(tests.scores_for(options.asymptotic)),
        "lags": tests.fit.lags,
        "nobs": tests.fit.nobs,
        "half_life": half_life(tests.fit.slope),
    }
    return pd.DataFrame(columns, series.entities)


def lag_notes(tests: UnitTests, options: Options) -> list[str]:
    """State how the lags were set, unless the user fixed them."""
    low, high = tests.most_lags.min(), tests.most_lags.max()
    count = f"{low}" if low == high else f"{low} to {high}, by the unit's length"
    if isinstance(options.lags, str):
        return [f"Each unit's lags were chosen by {options.lags.upper()}, up to {count}."]
    if options.lags is None:
        return [f"The number of lags ({count}) follows from the number of periods; see lags=."]
    return []


def result_fields(
    method: Method,
    series: PanelSeries,
    options: Options,
    rows: dict[str, Row],
    units: pd.DataFrame,
    slope: float,
    notes: Sequence[str],
    doubts: Sequence[str],
) -> dict[str, Any]:
    """Return the fields that every `UnitRootResult` has."""
    levels = [f"{level:.0%}" for level in LEVELS]
    critical = pd.DataFrame(np.array([row.critical for row in rows.values()]), list(rows), levels)
    caveat = residual_caveat(series)
    cautions = [f"Caution: {text}" for text in (caveat, *doubts) if text]
    return {
        "sample": Sample.of(series),
        "notes": (*cautions, *notes, *series.notes),
        "statistics": statistics_frame({name: row[:2] for name, row in rows.items()}),
        "test": method.key,
        "trend": options.trend,
        "critical_values": critical.iloc[0],
        "half_life": float(half_life(slope)),
        "units": units,
        "_method": method,
        "_critical": critical,
        "_doubts": tuple(doubts),
        "_caveat": caveat,
    }


def result_of_units(
    method: Method,
    series: PanelSeries,
    options: Options,
    rows: dict[str, Row],
    tests: UnitTests,
    *,
    slope: float | None = None,
    notes: Sequence[str] = (),
    doubts: Sequence[str] = (),
) -> dict[str, Any]:
    """Return `result_fields` for a test whose units have ADF regressions."""
    slope = float(tests.fit.slope.mean()) if slope is None else slope
    units, notes = units_frame(series, tests, options), [*notes, *lag_notes(tests, options)]
    return result_fields(method, series, options, rows, units, slope, notes, doubts)
