"""Running a statistic on many draws of a design."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..exceptions import InferenceWarning, OptionError, PanelError, quiet, warn
from ..numerics.parallel import one_blas_thread, parallel_map, stream
from ..panel.options import jobs_option, listing, number_between, seed_from, whole_number
from ..report.results import Verdict
from .panels import SimulatedPanel
from .results import MonteCarloResult


class _Outcome(NamedTuple):
    """What one replication says under one name. `term` is the name of its true value."""

    name: str
    term: str
    value: float | None = None
    pvalue: float | None = None
    interval: tuple[float, float] | None = None


_Record = dict[str, dict[str, float]]
_FIELDS = ("estimates", "pvalues", "truth", "covered")


def monte_carlo(
    design: Callable[..., Any],
    statistic: Callable[..., Any],
    reps: int = 1000,
    *,
    truth: Mapping[str, float] | None = None,
    alpha: float = 0.05,
    rng: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> MonteCarloResult:
    """Measure a statistic's size, power, bias or coverage on draws of a design.

    Parameters
    ----------
    design : callable
        Called as ``design(rng=generator)``; for example ``partial(pesaran_2015, 100, 50)``.
    statistic : callable
        Called with what `design` returned, and with ``rng=`` if it has such a parameter, which a
        random statistic needs to be repeatable. It returns any of

        - a test result: each of its statistics gets a rejection rate;
        - a fitted model: each coefficient with a true value gets a bias, an RMSE and a coverage;
        - a number: it gets a mean, and a bias and an RMSE if its name has a true value;
        - a dict or Series of these. A number whose key ends in ``pvalue`` is a p-value.
    reps : int
        The number of replications.
    truth : dict, optional
        True values by name, beside or in place of those of the `SimulatedPanel`. A lone number is
        named ``value``.
    alpha : float
        The level of the tests, and one minus that of the intervals.
    rng : int or Generator, optional
        The seed, from which each replication gets its own stream. Left out, one is drawn and kept.
    n_jobs : int, optional
        Worker processes; -1 for one on each core. The results do not depend on it.
    progress : bool, optional
        Show a bar. By default one appears in interactive use when the work is long.

    Returns
    -------
    MonteCarloResult

    See Also
    --------
    MonteCarloResult : The figures, with their simulation errors.
    factor_regression : A design to start from.

    Notes
    -----
    The first replication runs in this process and shows the package's warnings; the others keep
    them quiet. An error in any replication stops the experiment and says how to draw that panel.

    Examples
    --------
    How often does the CD test detect a factor that reaches every unit?

    >>> from functools import partial
    >>> import panelxd as pxd
    >>> design = partial(pxd.simulate.pesaran_2015, 30, 30, alpha=1.0)
    >>> def statistic(panel):
    ...     return {"pvalue": pxd.cd_test(panel.data["y"], "cd").pvalue}
    >>> res = pxd.simulate.monte_carlo(design, statistic, reps=20, rng=1)
    >>> print(res.to_frame().loc["pvalue", "rejection"])
    1.0
    """
    for name, function in (("design", design), ("statistic", statistic)):
        if not callable(function):
            raise OptionError(
                f"{name} must be a function, not a {type(function).__name__}. For example: "
                "monte_carlo(partial(pxd.simulate.pesaran_2015, 100, 50), "
                "lambda panel: pxd.cd_test(panel.data['y']))."
            )
    reps, alpha = whole_number("reps", reps, 2), number_between("alpha", alpha)
    n_jobs, seed, given = jobs_option(n_jobs), seed_from(rng), _truth_option(truth)
    run = _Replication(design, statistic, "rng" in _parameters(statistic), given, alpha, seed)
    with one_blas_thread():
        records = [run(0)]
        if unused := [name for name in given if name not in records[0]["terms"]]:
            raise OptionError(
                f"truth names {listing(unused)}, but the statistic returns "
                f"{listing(records[0]['terms'], 15)}."
            )
        records += parallel_map(run, range(1, reps), n_jobs, progress, prefer="processes")
    index = pd.RangeIndex(reps, name="replication")
    frames = {
        field: pd.DataFrame([record[field] for record in records], index, dtype=float)
        for field in _FIELDS
    }
    notes = _missing_note(frames["estimates"], frames["pvalues"])
    return MonteCarloResult(**frames, alpha=alpha, seed=seed, notes=notes)


@dataclass(frozen=True)
class _Replication:
    design: Callable[..., Any]
    statistic: Callable[..., Any]
    wants_rng: bool
    truth: dict[str, float]
    alpha: float
    seed: int

    def __call__(self, number: int) -> _Record:
        rng = stream(self.seed, number)
        try:
            with quiet() if number else nullcontext():
                panel = self.design(rng=rng)
                result = self.statistic(panel, **({"rng": rng} if self.wants_rng else {}))
        except Exception as error:
            raise PanelError(
                f"Replication {number} failed with {type(error).__name__}: {error}\nIts panel is "
                "design(rng=np.random.default_rng("
                f"np.random.SeedSequence({self.seed}, spawn_key=[{number}])))."
            ) from error
        truth = (panel.truth if isinstance(panel, SimulatedPanel) else {}) | self.truth
        return _record(_outcomes(result, (), self.alpha), truth)


def _record(outcomes: Iterator[_Outcome], truth: dict[str, float]) -> _Record:
    record: _Record = {field: {} for field in (*_FIELDS, "terms")}
    for name, term, value, pvalue, interval in outcomes:
        if pvalue is not None:
            if pvalue < 0 or pvalue > 1:
                raise OptionError(f"{name!r} is named as a p-value, but is {pvalue:g}.")
            record["pvalues"][name] = pvalue
        if value is None:
            continue
        record["estimates"][name] = value if np.isfinite(value) else np.nan
        record["terms"] |= {name: value, term: value}
        true = truth.get(name, truth.get(term))
        if true is not None:
            record["truth"][name] = true
            if interval is not None and not np.isnan(interval).any():
                record["covered"][name] = interval[0] <= true <= interval[1]
    return record


def _outcomes(result: Any, keys: tuple[str, ...], alpha: float) -> Iterator[_Outcome]:
    def names(term: Any) -> tuple[str, str]:
        return ": ".join([*keys, str(term)]), str(term)

    if isinstance(result, Real | np.bool_):
        name, term = (": ".join(keys), keys[-1]) if keys else ("value", "value")
        number = float(result)
        is_pvalue = term.endswith("pvalue")
        yield _Outcome(name, term, pvalue=number) if is_pvalue else _Outcome(name, term, number)
    elif isinstance(result, Mapping | pd.Series) and len(result):
        for key, item in result.items():
            yield from _outcomes(item, (*keys, str(key)), alpha)
    elif isinstance(result, Verdict):
        table = result._table
        for row, value, pvalue in zip(
            table.index, table["statistic"], table["pvalue"], strict=True
        ):
            yield _Outcome(*names(row), value, pvalue)
    elif all(hasattr(result, name) for name in ("params", "bse", "conf_int")):
        limits = np.asarray(result.conf_int(alpha=alpha))
        for (term, value), (low, high) in zip(
            pd.Series(result.params).items(), limits, strict=True
        ):
            yield _Outcome(*names(term), value, interval=(low, high))
    else:
        raise OptionError(
            f"The statistic returned a {type(result).__name__}. Return a number, a test result, "
            "a fitted model, or a non-empty dict of these, such as {'alpha': result.estimate}."
        )


def _parameters(function: Callable[..., Any]) -> Mapping[str, Any]:
    try:
        return inspect.signature(function).parameters
    except ValueError:  # Some built-in functions have no signature.
        return {}


def _truth_option(truth: Any) -> dict[str, float]:
    if truth is None:
        return {}
    if isinstance(truth, Mapping | pd.Series):
        values = dict(truth.items())
        if all(isinstance(value, Real) and np.isfinite(float(value)) for value in values.values()):
            return {str(name): float(value) for name, value in values.items()}
    raise OptionError(f"truth must map names to numbers, as in {{'value': 1.0}}, not {truth!r}.")


def _missing_note(*frames: pd.DataFrame) -> tuple[str, ...]:
    counts = {name: n for frame in frames for name, n in frame.isna().sum().items() if n}
    if not counts:
        return ()
    names = listing([f"{name} ({n} times)" for name, n in counts.items()])
    message = f"Missing or infinite in some replications, which their figures leave out: {names}."
    return (warn(message, InferenceWarning),)
