"""Long-run coefficients of a model with lags and differences."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any, Literal, NoReturn, get_args

import numpy as np
import pandas as pd

from ..estimators.parts.averaging import mean_covariance
from ..estimators.records import Estimate, Groups
from ..exceptions import FormulaError, InferenceWarning, OptionError, warn
from ..numerics.arrays import FloatArray
from ..panel.dynamics import Shape
from ..panel.options import choose, listing
from ..report.summary import Facts
from . import storage
from .base import ModelData
from .inference import CoefficientResults, labelled

LongRunMethod = Literal["mean-group", "delta"]


@dataclass(frozen=True)
class _Names:
    """Stands in for a model, of which statsmodels needs only the names."""

    data: ModelData

    @property
    def endog_names(self) -> str:
        return self.data.ynames

    @property
    def exog_names(self) -> list[str]:
        return self.data.xnames


class LongRunResults(CoefficientResults):
    """Long-run coefficients, with ``params``, ``bse``, ``conf_int``, tests and ``summary``."""

    def __init__(self, response: str, estimate: Estimate, use_t: bool) -> None:
        super().__init__(_Names(ModelData(estimate.names, response)), estimate, use_t)

    @property
    def adjustment(self) -> float:
        """The share of a gap from the long run that closes in one period."""
        return self._estimate.measures["adjustment"]

    @property
    def group_params(self) -> pd.DataFrame:
        """Each unit's long-run coefficients, for the mean-group method."""
        if (groups := self._estimate.groups) is None:
            raise AttributeError("Only method='mean-group' has group_params.")
        values = np.where(groups.identified, groups.coefficients, np.nan)
        return pd.DataFrame(values, groups.labels, self._estimate.names)

    def predict(self, *args: Any, **options: Any) -> NoReturn:
        raise OptionError("Long-run coefficients make no predictions; use the fit's predict.")

    def remove_data(self) -> None:
        """Do nothing, as these results hold no data."""

    def _saved(self) -> tuple[Any, ...]:
        state = {"response": self._data.ynames, "estimate": self._estimate, "use_t": self.use_t}
        return storage.reduced("long run", state)


storage.register(
    "long run",
    lambda state: labelled(LongRunResults(state["response"], state["estimate"], state["use_t"])),
)


@dataclass(frozen=True, eq=False)
class _Steady:
    """The long run as ``b @ sums / (own - b @ lags)``, for short-run coefficients b."""

    response: str
    names: list[str]
    sums: FloatArray
    lags: FloatArray
    own: float


def _named(base: str, order: int) -> str:
    return f"level of {base}" if order < 0 else "diff(" * order + base + ")" * order


def _steady(estimate: Estimate, response: Shape, shapes: list[Shape]) -> _Steady:
    """In a steady state lags equal their variable, and its higher differences vanish."""
    lowest = {response.base: response.order}
    for shape in shapes:
        lowest[shape.base] = min(shape.order, lowest.get(shape.base, shape.order))
    hidden = re.compile(rf"\b(lag|diff)\(\s*{re.escape(response.base)}\s*[,)]")
    if mixed := [s.base for s in shapes if s.base != response.base and hidden.search(s.base)]:
        raise FormulaError(
            f"The long run is not linear, because a lag of the response enters {listing(mixed)}."
        )
    constant = np.zeros(len(shapes)) if estimate.constant is None else estimate.constant
    intercept = shapes[int(constant.argmax())].base if np.count_nonzero(constant) == 1 else None
    bases = [base for base in lowest if base not in (response.base, intercept)]
    if not bases:
        raise FormulaError("Long-run coefficients need a regressor besides the response's lags.")
    if len(lowest) > len(shapes):
        raise FormulaError(
            "No regressor is a lag of the response or of another regressor, so the long run is "
            "the short run. Write lags and differences with lag() and diff()."
        )

    def members(base: str) -> list[bool]:
        return [s.base == base and s.order == lowest[base] for s in shapes]

    return _Steady(
        _named(response.base, lowest[response.base]),
        [_named(base, lowest[base]) for base in bases],
        np.array([members(base) for base in bases], float).T,
        np.array(members(response.base), float),
        float(response.order == lowest[response.base]),
    )


def long_run(
    estimate: Estimate,
    shapes: tuple[Shape, list[Shape]],
    method: str | None,
    jackknife: bool,
    use_t: bool,
    facts: Facts,
) -> LongRunResults:
    """Solve a fitted model for its steady state."""
    groups = estimate.groups if estimate.groups and estimate.groups.by == "entity" else None
    if method is None:
        method = "delta" if groups is None or jackknife else "mean-group"
    if choose("method", method, get_args(LongRunMethod)) == "mean-group" and groups is None:
        raise OptionError("method='mean-group' needs a fit with slopes for each unit. Use 'delta'.")
    steady = _steady(estimate, shapes[0], [shapes[1][j] for j in estimate.columns])
    speed = float(steady.own - estimate.params @ steady.lags)
    if speed <= 0:
        raise FormulaError(
            f"The model has no long run: the response's lags give a root of {1 - speed:.3f}, "
            "which is not below 1. Model its differences instead."
        )
    names = np.array(estimate.names)
    notes = [
        f"{name} sums {listing(names[members > 0], 6)}."
        for name, members in zip(steady.names, steady.sums.T, strict=True)
        if members.sum() > 1 or names[members > 0][0] != name
    ]
    notes.append(f"Lags of the response: {listing(names[steady.lags > 0], 6) or 'none'}.")
    if method == "mean-group" and groups is not None:
        groups, doubts = _by_unit(groups, steady)
        params, covariance = groups.means, mean_covariance(groups)
    else:
        groups, params = None, estimate.params @ steady.sums / speed
        slope = (steady.sums + np.outer(steady.lags, params)) / speed
        short = estimate.covariance
        df = np.array([short.df[touched].min() for touched in slope.T != 0])
        covariance = replace(short, matrix=slope.T @ short.matrix @ slope, df=df)
        doubts = _slow(speed, float(np.sqrt(steady.lags @ short.matrix @ steady.lags)))
    found = Estimate(
        f"Long-run coefficients: {estimate.title}",
        steady.names,
        list(range(len(params))),
        params,
        covariance,
        estimate.df_resid,
        measures={"adjustment": speed},
        groups=groups,
        facts=[*facts, ("Method", method), ("Speed of adjustment", speed)],
        notes=(*notes, *doubts),
    )
    return labelled(LongRunResults(steady.response, found, use_t))


def _by_unit(groups: Groups, steady: _Steady) -> tuple[Groups, list[str]]:
    short, known = groups.coefficients[:, groups.reported], groups.identified[:, groups.reported]
    speeds = steady.own - short @ steady.lags
    identified = (~known @ (steady.sums + steady.lags[:, None]) == 0) & (speeds != 0)[:, None]
    ratios = short @ steady.sums / np.where(speeds == 0, 1, speeds)[:, None]
    found = Groups("entity", groups.labels, list(range(len(steady.names))), ratios, identified)
    if not found.reported.all():
        raise OptionError("Under 2 units have all the short-run coefficients. Use method='delta'.")
    if (speeds > 0.02).all():
        return found, []
    note = (
        f"{(speeds <= 0.02).sum()} unit(s) have a root near or above 1 "
        f"({listing(groups.labels[speeds <= 0.02], 5)}), so their ratios can swamp the average. "
        "Compare with method='delta'."
    )
    return found, [warn(note, InferenceWarning)]


def _slow(speed: float, error: float) -> list[str]:
    if speed > 3 * error:
        return []
    note = "The speed of adjustment is not clearly above zero, so these intervals are unreliable."
    return [warn(note, InferenceWarning)]
