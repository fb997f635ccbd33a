"""The result of one panel unit root test."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from statsmodels.iolib.summary import Summary

from ..notes import caution
from ..numerics.arrays import FloatArray
from ..panel.options import TRENDS
from ..panel.series import PanelSeries
from ..report.plots_units import plot_unit_statistics
from ..report.results import HypothesisTest, Sample, labelled, statistics_frame
from ..report.summary import build_summary
from .bootstrap.unit_tests import Bootstrapped
from .nulls.distribution import LEVELS, Row
from .options import UnitRootOptions
from .residuals import overfitted, residual_caveat
from .units import UnitTests

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVEL_NAMES = [f"{level:.0%}" for level in LEVELS]

UNIT_ROOTS = "every unit has a unit root"
SOME_STATIONARY = "some units are stationary"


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
    #: It takes ``pvalues="bootstrap"``.
    has_bootstrap: bool = False


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class UnitRootResult(HypothesisTest):
    """A panel unit root test. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic, pvalue : float
        The answer: the first row of `statistics`.
    statistics : DataFrame
        ``statistic`` and ``pvalue`` of each statistic that the test gives. After a bootstrap the
        first row is its own, ``CIPS_boot`` or, for residuals, ``CIPS_fit``. The rows with the
        paper's names keep the paper's p-values.
    reps, pvalue_error : int, float
        The number of bootstrap draws, and the standard error that they leave in `pvalue`.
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

    See Also
    --------
    panelxd.unit_root : Returns this result.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt().set_index(["country", "year"])
    >>> result = pxd.unit_root(data["lgdp"], trend="ct")
    >>> list(result.statistics.index)
    ['CIPS_boot', 'CIPS', 'CIPS*', 'CP', 'CZ']
    >>> list(result.units.columns)
    ['statistic', 'pvalue', 'lags', 'nobs', 'half_life']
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
    #: The series is the residuals of a regression for each unit, and `pvalue` ignores that.
    _overfitted: bool

    def _facts(self) -> list[tuple[str, Any]]:
        low, high = self.units["lags"].agg(["min", "max"])
        facts = [
            *self.sample.facts(),
            ("Deterministic terms", TRENDS[self.trend]),
            ("Lags", low if low == high else f"{low} to {high}"),
            ("Half-life", self.half_life),
        ]
        facts += [("Factors", self.n_factors)] * (self.n_factors is not None)
        return [*facts, *self._simulation_facts()]

    def summary(self) -> Summary:
        """Return a statsmodels summary, which converts to text, HTML, LaTeX and CSV."""
        notes = [*self.notes]
        if not self.reps:
            notes.insert(0, f"Assumes {self._method.assumes}.")
        table = self._shown(self.to_frame())
        return build_summary(self._method.title, self._facts(), [table], notes, self._conclusion())

    def _conclusion(self) -> str:
        if self._overfitted:
            return "No conclusion can be drawn from this p-value; see the caution below."
        found = self._method.alternative
        null = f"the hypothesis that {self._method.null}"
        return self._answer(null, found[0].upper() + found[1:], f"There is no sign that {found}")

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


def critical_series(row: Row, name: str | None = None) -> pd.Series:
    """Label a row's critical values with their levels."""
    return pd.Series(np.array(row.critical), labelled(*_LEVEL_NAMES), name=name, copy=False)


def result_fields(
    method: UnitRootTest,
    series: PanelSeries,
    options: UnitRootOptions,
    rows: dict[str, Row],
    units: pd.DataFrame,
    slope: float,
    notes: Sequence[str],
    doubts: Sequence[str],
    refitted: bool = False,
) -> dict[str, Any]:
    """Return the fields that every `UnitRootResult` has."""
    critical = np.array([row.critical for row in rows.values()])
    first = next(iter(rows))
    caveat = [text] if (text := residual_caveat(series, refitted)) else []
    misleading = overfitted(series) and not refitted
    cautions = [caution(text) for text in (*caveat, *doubts)]
    return {
        "sample": Sample.of(series),
        "notes": (*cautions, *notes, *series.notes),
        "statistics": statistics_frame({name: row[:2] for name, row in rows.items()}),
        "test": method.name,
        "trend": options.trend,
        "critical_values": critical_series(rows[first], first),
        "half_life": float(half_life(slope)),
        "units": units,
        "_method": method,
        "_critical": pd.DataFrame(critical, labelled(*rows), labelled(*_LEVEL_NAMES)),
        "_doubts": (*caveat * misleading, *doubts),
        "_overfitted": misleading,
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


def bootstrap_result(
    method: UnitRootTest,
    series: PanelSeries,
    options: UnitRootOptions,
    name: str,
    found: Bootstrapped,
    rows: dict[str, Row],
    notes: Sequence[str] = (),
) -> UnitRootResult:
    """Put a bootstrap's row, under this `name`, before the paper's `rows`."""
    tests = found.tests
    source = "random walks that move together as these series do"
    limits = method.assumes
    if found.refitted:
        source += ", with the model fitted again to each draw"
        limits += ", and ignore the fit"
    notes = [
        f"Read {name}: its p-value comes from {source}. The other rows have the paper's "
        f"p-values, which assume {limits}.",
        *notes,
    ]
    if found.simplified:
        notes.append(
            f"{name} tests the residuals of plain least squares on the model's variables in "
            "levels, since that is how the draws are fitted."
        )
    units, slope = units_frame(series, tests, options), float(tests.fit.slope.mean())
    rows = {name: found.row, **rows}
    return UnitRootResult(
        **result_fields(method, series, options, rows, units, slope, notes, (), found.refitted),
        _simulated={name: found.simulated},
        _powerless=found.powerless,
    )
