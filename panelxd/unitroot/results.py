"""The result of one panel unit root test."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from statsmodels.iolib.summary import Summary

from ..notes import caution, qualified
from ..numerics.arrays import FloatArray
from ..panel.options import TRENDS
from ..panel.series import PanelSeries
from ..report.plots_units import plot_unit_statistics
from ..report.results import HypothesisTest, Sample, statistics_frame, verdict
from ..report.summary import build_summary
from .nulls.distribution import LEVELS, Row
from .options import UnitRootOptions
from .residuals import REFITTED, overfitted, residual_caveat
from .units import UnitTests

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNIT_ROOTS = "every unit has a unit root"
SOME_STATIONARY = "some units are stationary"
ALL_STATIONARY = "every unit is stationary, with a common root"


@dataclass(frozen=True, eq=False)
class UnitRootTest:
    """All that the rest of the package knows of a test."""

    name: str
    title: str
    null: str
    alternative: str
    #: Completes "Assumes ...".
    assumes: str
    #: What ``units["statistic"]`` holds, and the null of a unit's own test.
    unit_statistic: str = "ADF t-ratio"
    unit_null: str = "unit root"
    _: KW_ONLY
    run: Callable[[PanelSeries, UnitRootOptions], UnitRootResult]
    first_row: str
    #: The dependence that it allows and its null, in few enough words for a column.
    allows: str
    brief_null: str = "all I(1)"
    #: The rows that have another null.
    row_nulls: Mapping[str, str] = field(default_factory=dict)
    #: It takes ``n_factors``.
    has_factors: bool = False
    #: Its lags are those of a kernel, not lagged differences.
    kernel_lags: bool = False
    #: A unit that does not vary is a numeraire to it, and stays in.
    keeps_flat_units: bool = False


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class UnitRootResult(HypothesisTest):
    """A panel unit root test. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
        The first row of `statistics`.
    statistics : DataFrame
        ``statistic`` and ``pvalue`` of each statistic that the test gives. On the residuals of a
        regression for each unit, ``"cips"`` adds ``CIPS_fit``, whose p-value allows for that fit.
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
    _method: UnitRootTest
    _critical: pd.DataFrame
    #: The notes that are also warnings.
    _doubts: tuple[str, ...]
    #: The series is the residuals of a regression for each unit.
    _overfitted: bool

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
        notes = [*self._verdict(), f"Assumes {self._method.assumes}.", *self.notes]
        return build_summary(self._method.title, self._facts(), [self.to_frame()], notes)

    def _verdict(self) -> list[str]:
        refitted = self.statistics["pvalue"].get(REFITTED)
        pvalue = self.pvalue if refitted is None else refitted
        *hypotheses, conclusion = verdict(self._method.null, self._method.alternative, pvalue)
        if refitted is not None:
            conclusion = f"{conclusion[:-1]} by {REFITTED}, which allows for the fit."
        elif self._overfitted:
            conclusion = "Conclusion: none can be drawn from these residuals; see the caution."
        else:
            conclusion = qualified(conclusion, self.notes)
        return [*hypotheses, conclusion]

    def to_frame(self) -> pd.DataFrame:
        """Return each statistic with its p-value and its 1%, 5% and 10% critical values."""
        return self.statistics.join(self._critical.add_prefix("critical "))

    def plot(self, ax: Any = None) -> Figure:
        """Draw the units' statistics in sorted order, and mark those that reject at 5%.

        Each unit's test stands alone here; `classify` controls the error over all of them.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, on a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        statistics = self.units["statistic"].rename(self._method.unit_statistic)
        return plot_unit_statistics(
            statistics,
            rejected=self.units["pvalue"] < 0.05,
            classes=(f"{self._method.unit_null} rejected at 5%", "not rejected"),
            references={"mean": float(statistics.mean())},
            title=self._method.title,
            ax=ax,
        )


def half_life(slope: float | FloatArray) -> FloatArray:
    """Return the periods in which a shock halves, for a root of ``1 + slope``."""
    decay = -np.log1p(np.clip(slope, np.nextafter(-1, 0), -1e-300))
    return np.where(slope >= 0, np.inf, np.where(slope <= -1, 0.0, np.log(2) / decay))


def units_frame(series: PanelSeries, tests: UnitTests, options: UnitRootOptions) -> pd.DataFrame:
    columns = {
        "statistic": tests.fit.statistic,
        "pvalue": ndtr(tests.scores_for(options.asymptotic)),
        "lags": tests.fit.lags,
        "nobs": tests.fit.nobs,
        "half_life": half_life(tests.fit.slope),
    }
    return pd.DataFrame(columns, series.entities)


def lag_notes(tests: UnitTests, options: UnitRootOptions) -> list[str]:
    """State how the lags were set, unless the user fixed them."""
    low, high = tests.most_lags.min(), tests.most_lags.max()
    count = f"{low}" if low == high else f"{low} to {high}, by the unit's length"
    if isinstance(options.lags, str):
        return [f"Each unit's lags were chosen by {options.lags.upper()}, up to {count}."]
    if options.lags is None:
        return [f"The number of lags ({count}) follows from the number of periods; see lags=."]
    return []


def result_fields(
    method: UnitRootTest,
    series: PanelSeries,
    options: UnitRootOptions,
    rows: dict[str, Row],
    units: pd.DataFrame,
    slope: float,
    notes: Sequence[str],
    doubts: Sequence[str],
) -> dict[str, Any]:
    """Return the fields that every `UnitRootResult` has."""
    levels = [f"{level:.0%}" for level in LEVELS]
    critical = pd.DataFrame(np.array([row.critical for row in rows.values()]), list(rows), levels)
    caveat = [text] if (text := residual_caveat(series)) else []
    cautions = [caution(text) for text in (*caveat, *doubts)]
    return {
        "sample": Sample.of(series),
        "notes": (*cautions, *notes, *series.notes),
        "statistics": statistics_frame({name: row[:2] for name, row in rows.items()}),
        "test": method.name,
        "trend": options.trend,
        "critical_values": critical.iloc[0],
        "half_life": float(half_life(slope)),
        "units": units,
        "_method": method,
        "_critical": critical,
        "_doubts": (*caveat * overfitted(series), *doubts),
        "_overfitted": overfitted(series),
    }


def result_of_units(
    method: UnitRootTest,
    series: PanelSeries,
    options: UnitRootOptions,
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
