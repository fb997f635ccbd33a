"""Long-run coefficients of a model with lags and differences."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NoReturn, get_args

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from ..estimators.parts.averaging import mean_covariance
from ..estimators.records import Estimate, Groups
from ..exceptions import FormulaError, InferenceWarning, OptionError, warn
from ..notes import cautions_in, qualified
from ..numerics.arrays import FloatArray
from ..panel.dynamics import Dynamics
from ..panel.lags.forms import lowest, variables
from ..panel.options import choose, listing
from ..report.summary import Facts, build_summary
from . import storage
from .base import ModelData
from .inference import CoefficientResults, labelled

LongRunMethod = Literal["mean-group", "delta"]


@dataclass(frozen=True)
class Names:
    """Stands in for a model, of which statsmodels needs only the names."""

    data: ModelData

    @property
    def endog_names(self) -> str:
        return self.data.ynames

    @property
    def exog_names(self) -> list[str]:
        return self.data.xnames


def long_run_answer(
    response: str, params: pd.Series, speed: float | None, notes: Sequence[str]
) -> str:
    """Put long-run coefficients, and the speed of adjustment if there is one, in a sentence."""
    effects = [f"{value:.3g} for each unit of {name}" for name, value in params.iloc[:2].items()]
    others = f", with {len(params) - 2} more regressor(s) below" * (len(params) > 2)
    pace = "" if speed is None or speed <= 0 else f"; {speed:.0%} of a gap closes each period"
    text = f"In the long run, {response} changes by {' and by '.join(effects)}{others}{pace}."
    return qualified(text, notes)


class LongRunResults(CoefficientResults):
    """The long run of a model whose formula has lags, from its results' ``long_run()``.

    It has ``params``, ``bse``, ``conf_int``, the tests and ``summary``, as any fit has.

    See Also
    --------
    LongRunPanel : Estimators made for the long run, which add the lags themselves.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> formula = "lgdp ~ lag(lgdp) + lcap + lag(lcap)"
    >>> long_run = pxd.panel_regression(formula, data, **ids, effects="entity").fit().long_run()
    >>> round(float(long_run.params["lcap"]), 2), round(long_run.adjustment, 2)
    (0.54, 0.03)
    """

    def __init__(self, response: str, estimate: Estimate, use_t: bool) -> None:
        super().__init__(Names(ModelData(estimate.names, response)), estimate, use_t)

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

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
        slim: bool = False,
    ) -> Summary:
        """Return the long run in a sentence, and its table."""
        table, notes = self._table(xname, alpha), self._notes()
        answer = long_run_answer(yname or self._data.ynames, table["coef"], self.adjustment, notes)
        title = title or self._estimate.title
        return build_summary(title, self._head(yname, slim), [table], notes, answer)

    def predict(self, *args: Any, **options: Any) -> NoReturn:
        """Refuse, as the long run alone makes no prediction."""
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
    """The model in a steady state. Each array has a row for the response and for each regressor,
    so that ``[1, -b]`` times it collects the terms of the equation with coefficients b.
    """

    response: str
    names: list[str]
    #: The weights on each explanatory variable, on the explained one, and on its current value.
    sums: FloatArray
    own: FloatArray
    current: FloatArray

    def solve(self, short: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the long-run coefficients and the speeds, for rows of short-run coefficients."""
        equation = np.c_[np.ones(len(short)), -short]
        own = equation @ self.own
        ratios = -equation @ self.sums / np.where(own == 0, 1, own)[:, None]
        return ratios, own / (equation @ self.current)


def _refuse_unread(estimate: Estimate, dynamics: Dynamics) -> None:
    names = dict(zip(estimate.columns, estimate.names, strict=True))
    if tangled := [names[j] for j in dynamics.tangled if j in names]:
        raise FormulaError(
            f"The long run is not linear, because a lag of the response enters {listing(tangled)}. "
            "Each term must be a sum of lags with fixed weights, such as lag(y - 2 * x)."
        )
    if dynamics.ambiguous:
        raise FormulaError(
            f"One of {listing(dynamics.ambiguous)} is made from the response's past and the other, "
            "but their values cannot tell which. Write the gap out in the formula, as in "
            "diff(y) ~ lag(y - x) + lag(x), or drop from the data a gap that the model lacks."
        )
    if inexact := [names[j] for j in dynamics.inexact if j in names]:
        raise FormulaError(
            f"The values of {listing(inexact)} follow the response's past closely but not exactly, "
            "as a rounded or transformed lag does. Write the lags and differences in the formula, "
            "as in diff(y) ~ lag(y) + x."
        )
    if len(alike := [names[j] for j in dynamics.alike if j in names]) > 1:
        raise FormulaError(
            f"Cannot tell how {listing(alike)} add up in the long run. Lag a product as a whole, "
            "as in lag(x * z)."
        )


def _steady(estimate: Estimate, dynamics: Dynamics) -> _Steady:
    """In a steady state lags equal their variable, and its higher differences vanish."""
    _refuse_unread(estimate, dynamics)
    forms = [dynamics.response, *(dynamics.columns[j] for j in estimate.columns)]
    constant = np.zeros(len(forms) - 1) if estimate.constant is None else estimate.constant
    intercept = variables(forms[1 + constant.argmax()]) if np.count_nonzero(constant) == 1 else []
    effects = variables(*(dynamics.columns[j] for j in dynamics.effects))
    skipped = {dynamics.variable, *intercept, *effects}
    others = [name for name in variables(*forms) if name not in skipped]
    if not others:
        raise FormulaError("Long-run coefficients need a regressor besides the response's lags.")
    response, own = lowest(forms, dynamics.variable)
    explanatory = [lowest(forms, name) for name in others]
    every = [own, *(parts for _, parts in explanatory)]
    if all(len({key for part in parts for key in part}) == 1 for parts in every):
        raise FormulaError(
            "No regressor is a lag of the response or of another regressor, so the long run is "
            "the short run. Write lags and differences with lag() and diff()."
        )
    sums = np.array([[sum(part.values()) for part in parts] for parts in every]).T
    sizes = np.array([[sum(map(abs, part.values())) for part in parts] for parts in every]).T
    sums[np.abs(sums) < 1e-5 * sizes] = 0
    current = np.array([part.get((dynamics.variable, dynamics.now), 0.0) for part in own])
    return _Steady(response, [name for name, _ in explanatory], sums[:, 1:], sums[:, 0], current)


def _reading(steady: _Steady, names: list[str]) -> list[str]:
    """Say how the regressors were understood."""
    terms, notes = np.array(names), []
    for name, sums in zip(steady.names, steady.sums.T, strict=True):
        if (members := terms[sums[1:] != 0].tolist()) not in ([name], []):
            notes.append(f"{name} sums {listing(members, 6)}.")
        if np.linalg.matrix_rank(np.c_[sums, steady.own]) == 1:
            notes.append(f"The formula fixes the coefficient of {name}; it is not estimated.")
    return [*notes, f"Lags of the response: {listing(terms[steady.own[1:] != 0], 6) or 'none'}."]


def long_run(
    estimate: Estimate,
    dynamics: Dynamics,
    method: str | None,
    corrected: bool,
    use_t: bool,
    facts: Facts,
) -> LongRunResults:
    """Solve a fitted model for its steady state."""
    groups = estimate.groups if estimate.groups and estimate.groups.by == "entity" else None
    if method is None:
        method = "delta" if groups is None or corrected else "mean-group"
    if choose("method", method, get_args(LongRunMethod)) == "mean-group" and groups is None:
        raise OptionError("method='mean-group' needs a fit with slopes for each unit. Use 'delta'.")
    steady = _steady(estimate, dynamics)
    ratios, speeds = steady.solve(estimate.params[None])
    speed = float(speeds[0])
    if speed <= 0:
        raise FormulaError(
            f"The model has no long run: the response's lags give a root of {1 - speed:.3f}, "
            "which is not below 1. Model its differences instead."
        )
    if method == "mean-group" and groups is not None:
        groups, doubts = _by_unit(groups, steady)
        params, covariance = groups.means, mean_covariance(groups)
    else:
        groups, params, short = None, ratios[0], estimate.covariance
        own = steady.own[0] - estimate.params @ steady.own[1:]
        lags = steady.own[1:] / own
        slope = steady.sums[1:] / own + np.outer(lags, params)
        df = np.array([min(short.df[used], default=short.df.min()) for used in slope.T != 0])
        covariance = replace(short, matrix=slope.T @ short.matrix @ slope, df=df)
        doubts = _slow(speed, speed * float(np.sqrt(lags @ short.matrix @ lags)))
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
        notes=(*_reading(steady, estimate.names), *cautions_in(estimate.notes), *doubts),
    )
    return labelled(LongRunResults(steady.response, found, use_t))


def _by_unit(groups: Groups, steady: _Steady) -> tuple[Groups, list[str]]:
    short, known = groups.coefficients[:, groups.reported], groups.identified[:, groups.reported]
    ratios, speeds = steady.solve(short)
    needed = (steady.sums[1:] != 0) | (steady.own[1:, None] != 0)
    identified = ~(~known @ needed) & (speeds != 0)[:, None]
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
