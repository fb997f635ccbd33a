"""The exponent of cross-sectional dependence over rolling windows."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ...exceptions import (
    InferenceWarning,
    InsufficientDataError,
    OptionError,
    PanelError,
    quiet,
    warn,
)
from ...notes import caution, qualified
from ...numerics.parallel import parallel_map
from ...numerics.pvalues import DEFAULT_SEED
from ...panel.options import jobs_option, listing, number_between, seed_from, whole_number
from ...panel.reader import read_series
from ...panel.series import PanelSeries
from ...report.plots import plot_band
from ...report.plots_axes import spaced
from ...report.results import Diagnostic, Sample
from ...report.summary import build_summary
from .api import Concern, ExponentOptions
from .results import BOOTSTRAP_CAVEAT, DEFAULT_REPS, METHODS, ExponentMethod

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_WINDOWS = 12


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RollingExponentResult(Diagnostic):
    """Estimates of the exponent of cross-sectional dependence over rolling windows.

    Attributes
    ----------
    estimates : DataFrame
        Indexed by each window's last period: ``estimate``, the interval's ``lower`` and
        ``upper`` ends (not for ``"eigenvalue"``), ``n_entities``, and for ``"threshold"``
        ``n_significant``.
    method : str
        The estimator.
    window : int
        The number of periods in each window.
    seed : int or None
        The seed of the bootstrap. Pass it as ``rng`` to repeat the intervals.
    notes : tuple of str
        What was chosen, left out or is in doubt.

    See Also
    --------
    panelxd.rolling_exponent : Makes this result.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt().set_index(["country", "year"])
    >>> result = pxd.rolling_exponent(data, 40, step=10, variable="diff(lgdp)")
    >>> list(result.estimates.columns)
    ['estimate', 'lower', 'upper', 'n_entities', 'n_significant']
    """

    estimates: pd.DataFrame
    method: str
    window: int
    seed: int | None = None
    _level: str
    _facts: tuple[tuple[str, Any], ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """Return a copy of `estimates`."""
        return self.estimates.copy()

    def plot(self, ax: Any = None) -> Figure:
        """Plot the estimates and their intervals against the last period of each window.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. Left out, a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
        """
        table = self.estimates.rename_axis("last period of the window")
        return plot_band(
            table["estimate"].rename("alpha"),
            table.get("lower"),
            table.get("upper"),
            band_label=f"{self._level} interval",
            references={"independence": 0.5},
            title=f"Exponent of dependence, windows of {self.window} periods",
            ax=ax,
        )

    def summary(self) -> Summary:
        """Return the range of the estimates, the sample, and evenly spaced windows."""
        count, alpha = len(self.estimates), self.estimates["estimate"]
        labels = [str(label).removesuffix(" 00:00:00") for label in self.estimates.index]
        table = self.estimates.set_axis(pd.Index(labels, name="window ends"))
        rows = spaced(count, _SHOWN_WINDOWS)
        answer = (
            f"The exponent ranges from {alpha.min():.3f} ({labels[alpha.argmin()]}) to "
            f"{alpha.max():.3f} ({labels[alpha.argmax()]}), where 0.5 is independence."
        )
        notes = [f"Method: {METHODS[self.method]}."]
        if count > len(rows):
            notes.append(f"Shown are {len(rows)} of the {count} windows in `estimates`.")
        facts = [*self.sample.facts(), ("Window", self.window), ("Windows", count), *self._facts]
        return build_summary(
            "Rolling exponent of cross-sectional dependence",
            facts + [("Seed", self.seed)] * (self.seed is not None),
            [table.iloc[rows]],
            [*notes, *self.notes],
            qualified(answer, self.notes),
        )


def rolling_exponent(
    data: Any,
    window: int,
    *,
    step: int = 1,
    method: ExponentMethod = "threshold",
    variable: Any = None,
    entity: Any = None,
    time: Any = None,
    p: float = 0.05,
    delta: float = 0.5,
    serial: bool | None = None,
    recursive: bool | int = False,
    alpha: float = 0.05,
    reps: int = DEFAULT_REPS,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> RollingExponentResult:
    """Estimate the exponent of cross-sectional dependence over rolling windows.

    Each window uses the units that are complete in it. A panelxd model is fitted again in each.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        As for `exponent`.
    window : int
        The number of periods in a window.
    step : int
        The number of periods from one window to the next. The first starts with the data.
    method, variable, entity, time, p, delta, serial, recursive
        As for `exponent`.
    alpha : float
        One less the confidence level of the intervals.
    reps : int
        The number of bootstrap draws in each window.
    rng : int or Generator, optional
        The source of the bootstrap. Left out, it is the same every time.
    n_jobs : int, optional
        The number of windows to work on at once; -1 is one for each core.
    progress : bool, optional
        Show a progress bar. Left out, long work shows one at a terminal or in a notebook.

    Returns
    -------
    RollingExponentResult

    See Also
    --------
    exponent : One estimate for the whole sample.

    References
    ----------
    Bailey, N., G. Kapetanios and M. H. Pesaran (2019). Exponent of cross-sectional dependence
    for residuals. Sankhya B 81, 46-102, section 7.

    Examples
    --------
    Growth has become more widely correlated:

    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt().set_index(["country", "year"])
    >>> result = pxd.rolling_exponent(data, 30, step=14, variable="diff(lgdp)")
    >>> first, *_, last = result.estimates["estimate"]
    >>> first < last
    True
    """
    estimator = ExponentOptions.checked(method, p, delta, serial, recursive)
    window, step = whole_number("window", window, 3), whole_number("step", step, 1)
    alpha, reps = number_between("alpha", alpha), whole_number("reps", reps, 2)
    seed, n_jobs = DEFAULT_SEED if rng is None else seed_from(rng), jobs_option(n_jobs)
    series = read_series(data, variable, entity, time)
    series.require_size(f"A window of {window} periods", 2, window)

    stops = np.arange(window, series.n_periods + 1, step)
    task = partial(_estimate_window, series, estimator, window, alpha, reps, seed)
    windows = parallel_map(task, stops.tolist(), n_jobs, progress)
    done = np.array([bool(part.row) for part in windows])
    if not done.any():
        raise InsufficientDataError(
            f"No window of {window} periods gives an estimate. In the last: {windows[-1].failure}"
        )
    ends = series.axis.labels[stops - 1]
    facts: list[tuple[str, Any]] = [("Step", step)]
    notes, level = _notes(series, windows, ends), f"{100 * (1 - alpha):g}%"
    if method != "eigenvalue":
        facts.append(("Confidence level", level))
    if method == "threshold":
        facts.append(("p, delta", f"{estimator.p:g}, {estimator.delta:g}"))
        facts += [("Serial correlation", "allowed for")] * bool(estimator.serial)
        notes.append(f"Each interval resamples units {reps} times. {BOOTSTRAP_CAVEAT}")
    if method == "threshold" and estimator.serial is None:
        notes.append(
            "Each window allows for serial correlation and the like, as exponent() does; "
            "serial=False gives the paper's estimates."
        )
    if estimator.training is not None:
        notes.append("The residuals are recursive within each window.")
    return RollingExponentResult(
        sample=Sample.of(series),
        notes=(*notes, *series.notes),
        estimates=pd.DataFrame([part.row for part in windows if part.row], ends[done]),
        method=method,
        window=window,
        seed=seed if method == "threshold" else None,
        _level=level,
        _facts=tuple(facts),
    )


class _Window(NamedTuple):
    row: dict[str, float]
    cautions: tuple[Concern, ...] = ()
    #: Some complete units could not be used.
    lost_units: bool = False
    failure: str = ""


def _estimate_window(
    series: PanelSeries,
    estimator: ExponentOptions,
    window: int,
    alpha: float,
    reps: int,
    seed: int,
    stop: int,
) -> _Window:
    periods = slice(stop - window, stop)
    complete = np.isnan(series.values[periods]).sum(axis=0) == 0
    if complete.sum() < 2:
        return _Window({}, failure="Fewer than 2 units are complete; try a shorter window.")
    own_seed = int(np.random.SeedSequence([seed, stop]).generate_state(1)[0])
    try:
        with quiet():
            result, cautions = estimator.estimate(series.window(complete, periods), own_seed)
    except OptionError:
        raise
    except PanelError as error:
        return _Window({}, failure=str(error))
    row = {"estimate": result.estimate}
    if estimator.method != "eigenvalue":
        row["lower"], row["upper"] = result.conf_int(alpha, reps=reps)
    row["n_entities"] = len(result.entities)
    if result.n_significant is not None:
        row["n_significant"] = result.n_significant
    return _Window(row, tuple(cautions), len(result.entities) < complete.sum())


def _notes(series: PanelSeries, windows: list[_Window], ends: pd.Index) -> list[str]:
    """Say once, with a count, what the windows would each have said."""
    notes, total = list[str](), len(windows)
    for concern, count in Counter(text for part in windows for text in part.cautions).items():
        text = f"{count} of {total} windows have {concern.brief}."
        loud = series.residuals is not None and concern.grave
        notes.append(caution(warn(text, InferenceWarning) if loud else text))
    if failed := [number for number, part in enumerate(windows) if not part.row]:
        notes.append(
            warn(
                f"Left out {len(failed)} of {total} windows (ending {listing(ends[failed])}). In "
                f"the first: {windows[failed[0]].failure}"
            )
        )
    if lost := sum(part.lost_units for part in windows):
        notes.append(
            warn(f"In {lost} of {total} windows, units that do not vary or fit were left out.")
        )
    if series.residuals is not None and series.residuals.refit is not None:
        notes.append("The model is fitted again in each window, on the units complete in it.")
    elif series.residuals is not None:
        notes.append(
            "The residuals are those of the whole sample, for the units complete in each window: "
            "only a panelxd model is fitted again."
        )
    else:
        notes.append("Each window uses the units that are complete in it.")
    if series.axis.has_gaps:
        notes.append("Periods that every unit lacks do not count towards a window's length.")
    return notes
