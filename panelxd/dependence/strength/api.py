"""`exponent`: its options, the series it looks at, and the choice of estimator."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...exceptions import InferenceWarning, InsufficientDataError, OptionError, warn
from ...notes import caution
from ...numerics.arrays import FloatArray
from ...numerics.correlation import ALONE, Workers, smaller_gram
from ...numerics.pca import principal_components
from ...numerics.pvalues import DEFAULT_SEED
from ...numerics.unit_regressions import recursive_residuals
from ...panel.options import choose, flag, number_between, seed_from, whole_number
from ...panel.reader import read_series
from ...panel.series import PanelSeries
from ...report.results import Sample
from ..cd.pesaran import cd
from ..significance import serial_profile
from ..subject import CLEAR_AUTOCORRELATION, Subject, workers_option
from .bkp import HOLM_LEVEL, N_COMPONENTS, bkp
from .corrected import corrected
from .results import METHODS, ExponentMethod, ExponentResult
from .threshold import Network, Uncorrected, critical_value, exponent_of

_NAME = "The exponent of cross-sectional dependence"
# Of pairs that can never be significant, the share that lowers alpha by 0.01 at N = 100.
_UNTESTABLE_SHARE = 0.1
_RELIABLE_BKP = 0.75


class Concern(NamedTuple):
    """A kind of caution, in words that complete "These windows have ..."."""

    brief: str
    #: It deserves a warning even among many windows.
    grave: bool = False


def exponent(
    data: Any,
    method: ExponentMethod = "threshold",
    *,
    variable: Any = None,
    entity: Any = None,
    time: Any = None,
    p: float = 0.05,
    delta: float = 0.5,
    serial: bool | None = None,
    recursive: bool | int = False,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ExponentResult:
    """Estimate how widely the units of a panel move together.

    The exponent alpha says that N^(2 alpha) of the N^2 correlations are not zero: it is 1/2 for
    independent units, and 1 if all pairs are correlated. The panel may be ragged.

    Parameters
    ----------
    data : DataFrame, Series, array or fitted model
        A wide frame or array (periods in rows), a Series with a two-level index, a long frame
        with `variable`, or a result whose residuals are used.
    method : {"threshold", "bkp", "eigenvalue"}
        Count the significant correlations, use the variance of the cross-section mean, or use
        the largest eigenvalue of the correlation matrix.
    variable : str, optional
        A column or formula term of a long frame.
    entity, time : str or array, optional
        The columns or index levels that identify units and periods.
    p, delta : float
        Each of the n pairs is tested at the level ``p / n**delta``.
    serial : bool, optional
        Serial correlation, common volatility, heavy tails and fitted factors enlarge chance
        correlations. Left out, ``"threshold"`` allows for those that it finds. False gives the
        paper's estimate, and True only raises each pair's threshold by Bartlett's formula.
    recursive : bool or int
        Use the recursive residuals of each unit's own regression, as suits a dynamic model.
        A number is the length of each unit's training period; True takes the shortest.
    rng : int or Generator, optional
        The source of the bootstrap behind `ExponentResult.conf_int`. Left out, it is the same
        every time.
    n_jobs : int, optional
        The number of workers for the tiles of correlations; -1 is one for each core.
    progress : bool, optional
        Show a progress bar. Left out, long work shows one at a terminal or in a notebook.

    Returns
    -------
    ExponentResult

    See Also
    --------
    cd_test : Whether the units move together at all.
    rolling_exponent : The exponent over time.

    References
    ----------
    Bailey, N., G. Kapetanios and M. H. Pesaran (2019). Exponent of cross-sectional dependence
    for residuals. Sankhya B 81, 46-102.

    Bailey, N., G. Kapetanios and M. H. Pesaran (2016). Exponent of cross-sectional dependence:
    estimation and inference. Journal of Applied Econometrics 31, 929-960.

    Examples
    --------
    Growth is correlated among some countries, but far from all:

    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt().set_index(["country", "year"])
    >>> round(pxd.exponent(data, variable="diff(lgdp)").estimate, 2)
    0.59

    Trending levels look strongly dependent to the paper's estimator, whatever their shocks do:

    >>> levels = pxd.exponent(data, variable="lgdp")
    >>> round(levels.estimate, 2), round(levels.uncorrected, 2)
    (0.71, 0.96)
    """
    estimator = ExponentOptions.checked(method, p, delta, serial, recursive)
    seed = DEFAULT_SEED if rng is None else seed_from(rng)
    workers = workers_option(n_jobs, progress)
    return estimator.estimate(read_series(data, variable, entity, time), seed, workers)[0]


@dataclass(frozen=True)
class ExponentOptions:
    """The checked options of `exponent`. `training` is None without recursive residuals."""

    method: str
    p: float
    delta: float
    serial: bool | None
    training: int | None

    @classmethod
    def checked(
        cls, method: Any, p: Any, delta: Any, serial: Any, recursive: Any
    ) -> ExponentOptions:
        method = choose("method", method, METHODS)
        serial = None if serial is None else flag("serial", serial)
        if serial and method != "threshold":
            raise OptionError(f'serial=True goes with method="threshold", not with {method!r}.')
        if isinstance(recursive, bool | np.bool_):
            training = 0 if recursive else None
        else:
            training = whole_number("recursive, unless it is True or False,", recursive, 1)
        p, delta = number_between("p", p), number_between("delta", delta, 0, 10)
        return cls(method, p, delta, serial, training)

    def estimate(
        self, series: PanelSeries, seed: int, workers: Workers = ALONE
    ) -> tuple[ExponentResult, list[Concern]]:
        """Return the result, and a few words for each kind of caution among its notes."""
        series.require_size(_NAME, 2, 3)
        series = series.usable(_NAME)
        if self.training is not None:
            series = _recursive(series, self.training)
        critical, steps, paper = (
            critical_value(series.n_units, self.p, self.delta),
            list[str](),
            None,
        )
        if automatic := self.serial is None and self.method == "threshold":
            given, (series, widening, steps) = series, corrected(series)
            series = series.usable(_NAME)
            paper = Uncorrected(given.values, critical, workers) if steps else None
            critical *= widening
        subject = Subject(series, workers=workers)
        cautions: dict[Concern, str] = {}
        fields: dict[str, Any]
        if self.method == "threshold":
            fields = self._threshold(subject, critical, cautions) | {"seed": seed, "_paper": paper}
        else:
            fields = (_bkp if self.method == "bkp" else _eigenvalue)(subject, cautions)
        persistent = not automatic and abs(subject.autocorrelation) > CLEAR_AUTOCORRELATION
        if persistent and self.serial:
            cautions[
                Concern("serial correlation, which leaves less power to detect correlations")
            ] = (
                f"The thresholds allow for serial correlation (first autocorrelation "
                f"{subject.autocorrelation:.2f}), so fewer true correlations pass them, and alpha "
                "can be understated."
            )
        elif persistent:
            cautions[Concern("serial correlation, which can overstate alpha")] = (
                f"The series is serially correlated (first autocorrelation "
                f"{subject.autocorrelation:.2f}). That enlarges chance correlations, and can "
                "overstate alpha. Leave method and serial out for an estimate that allows for it."
            )
        remarks = [_corrections(steps)] if steps else []
        notes = (*map(caution, cautions.values()), *remarks, *series.notes)
        result = ExponentResult(
            sample=Sample.of(series),
            notes=notes,
            method=self.method,
            entities=series.entities,
            _correlations=subject.correlations,
            _critical=critical,
            **fields,
        )
        return result, list(cautions)

    def _threshold(
        self, subject: Subject, critical: float, cautions: dict[Concern, str]
    ) -> dict[str, Any]:
        series, correlations = subject.series, subject.correlations
        n_pairs = correlations.n_candidates
        profile = (
            serial_profile(correlations.scaled, series.axis.positions) if self.serial else None
        )
        network = Network(correlations, critical, profile)
        significant, testable, detectable = network.tally
        needed = int(critical**2) + 1
        if testable == 0:
            raise InsufficientDataError(
                f"With {series.n_units} units a correlation needs {needed} common periods to be "
                f"significant, and no pair of {series.name} has as many. Lower delta, or use "
                'method="bkp".'
            )
        if detectable < (1 - _UNTESTABLE_SHARE) * testable:
            text = (
                f"Allowing for serial correlation, {testable - detectable} of {n_pairs} pairs are "
                "so persistent that even a perfect correlation would not be significant. Use the "
                "differences, or the residuals of a model with lags."
            )
            if detectable < testable / 2:
                raise InsufficientDataError(text)
            cautions[Concern("pairs too persistent to test")] = warn(text, InferenceWarning)
        facts: list[tuple[str, Any]] = [("p, delta", f"{self.p:g}, {self.delta:g}")]
        facts += [("Serial correlation", "allowed for")] * bool(self.serial) + [("Pairs", n_pairs)]
        if testable < n_pairs:
            text = (
                f"{n_pairs - testable} of {n_pairs} pairs do not vary over the {needed} common "
                "periods that significance needs. They count as uncorrelated, which understates "
                "alpha. Drop short units, or use pxd.balance(data, ...)."
            )
            many = testable < (1 - _UNTESTABLE_SHARE) * n_pairs
            cautions[Concern("pairs too short to test")] = (
                warn(text, InferenceWarning) if many else text
            )
        elif series.n_periods < 3 * needed:
            cautions[Concern("so few periods that only large correlations count")] = (
                f"With {series.n_periods} periods only correlations above "
                f"{critical / np.sqrt(series.n_periods):.2f} count, which can understate alpha."
            )
        return {
            "estimate": float(exponent_of(series.n_units + 2.0 * significant, series.n_units)),
            "n_significant": significant,
            "threshold": critical / series.n_periods**0.5,
            "_network": network,
            "_facts": tuple(facts),
        }


def _corrections(steps: list[str]) -> str:
    listed = " and ".join(filter(None, (", ".join(steps[:-1]), steps[-1])))
    return (
        f"So that chance correlations do not count, {listed}. These steps are this package's own; "
        "serial=False gives the paper's estimate."
    )


def _standardised(subject: Subject) -> FloatArray:
    """Return the units with a mean of zero and a variance of one, and NaN where missing."""
    series = subject.series
    x = subject.correlations.scaled.T * np.sqrt(series.counts)
    return x if series.balanced else np.where(np.isnan(series.values), np.nan, x)


def _bkp(subject: Subject, cautions: dict[Concern, str]) -> dict[str, Any]:
    subject.series.require_size('method="bkp"', N_COMPONENTS + 2, N_COMPONENTS + 3)
    found = bkp(_standardised(subject))
    if subject.common_removed:
        cautions[Concern("a cross-section mean that the model has taken out", True)] = warn(
            f'method="bkp" rests on the cross-section mean, which is near zero by construction '
            f'after {subject.common_removed} are taken out. Use method="threshold".',
            InferenceWarning,
        )
    elif found.estimate <= 0.5 or cd(subject.correlations) < 1.96:
        cautions[Concern("no sign that alpha exceeds 1/2, below which it is not identified")] = (
            warn(
                'method="bkp" identifies alpha only above 1/2, and the cross-section mean shows no '
                'such dependence. Use method="threshold", which also counts negative correlations.',
                InferenceWarning,
            )
        )
    elif found.estimate < _RELIABLE_BKP:
        cautions[
            Concern(f"an estimate below {_RELIABLE_BKP}, where the interval is too narrow")
        ] = warn(
            f"Below about {_RELIABLE_BKP} this estimator is biased downwards and its interval is "
            'too narrow. Prefer method="threshold".',
            InferenceWarning,
        )
    facts = (
        ("Components", N_COMPONENTS),
        (f"Loaded units (Holm, {HOLM_LEVEL:.0%})", found.n_loaded),
    )
    return {"estimate": found.estimate, "bse": found.bse, "_facts": facts}


def _eigenvalue(subject: Subject, cautions: dict[Concern, str]) -> dict[str, Any]:
    if subject.series.balanced:
        largest = float(np.linalg.eigvalsh(smaller_gram(subject.correlations.scaled))[-1])
    else:
        # The eigenvalue is the sum of the shares of the units that one component explains.
        x = _standardised(subject)
        largest = float(
            np.sum(1 - np.nanmean((x - principal_components(x, 1).common) ** 2, axis=0))
        )
    cautions[Concern("the downward bias of the eigenvalue estimator")] = (
        "This estimator is typically 0.1 to 0.2 too low, even in large panels. Prefer "
        'method="threshold".'
    )
    estimate = float(np.log(largest) / np.log(subject.series.n_units))
    return {"estimate": estimate, "_facts": (("Largest eigenvalue", largest),)}


def _recursive(series: PanelSeries, training: int) -> PanelSeries:
    """Replace a series by its recursive residuals after each unit's first `training` periods."""
    subject = Subject(series)
    if series.residuals is not None and not subject.own_regressions:
        raise OptionError(
            "Recursive residuals need a regression for each unit, but these are residuals of "
            f'{series.residuals.estimator}. Fit a panelxd model by "mg" or "ccemg".'
        )
    training = max(training, len(subject.bases))
    series.require_size(f"A training period of {training}", 2, training + 3)
    resid = recursive_residuals(series.values, subject.bases)
    resid[np.cumsum(~np.isnan(series.values), axis=0) <= training] = np.nan
    if np.isnan(resid).all():
        raise InsufficientDataError(f"No unit has more than the {training} training periods.")
    note = f"Recursive residuals, after a training period of {training} for each unit."
    origin = series.residuals and replace(series.residuals, regressors=None)
    series = replace(series, values=resid, residuals=origin, notes=(*series.notes, note))
    return series.select(np.ones(series.n_units, bool)).usable(_NAME)
