"""The terms that an estimator gets: defaults, and the choice of an order by a criterion."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np

from ...numerics.arrays import FloatArray, IntArray
from ...numerics.lstsq import GroupFits, fit_groups
from .equations import Equation, Levels, build
from .method import Method
from .records import Layout, LongRunRequest, LongRunSpecification
from .sample import perfect_fits

#: The penalty for each coefficient, given a unit's rows.
CRITERIA: dict[str, Callable[[IntArray], FloatArray]] = {
    "aic": lambda rows: np.full(len(rows), 2.0),
    "bic": np.log,
    "hqic": lambda rows: 2 * np.log(np.log(np.maximum(rows, 3))),
}
_HIGHEST_ORDER = 4


def typical_length(levels: Levels) -> int:
    return int(np.median(levels.eligible.sum(axis=1)))


def cube_root(n_periods: int) -> int:
    return int(n_periods ** (1 / 3) + 1e-9)


def _roomy(layout: Layout, n_periods: int) -> bool:
    """Tell whether a typical unit keeps a third of its rows as degrees of freedom."""
    return 3 * layout.n_terms <= 2 * (n_periods - layout.n_lost)


def _layout(
    method: Method,
    spec: LongRunSpecification,
    request: LongRunRequest,
    order: tuple[int, ...],
    n_periods: int,
) -> Layout:
    """Fill in what was left out. Default lags are T^(1/3), or as many as there is room for."""
    p, q, leads = order[0] * method.corrects_errors, order[1:], 0
    bandwidth = request.bandwidth
    bandwidth = int(4 * (n_periods / 100) ** (2 / 9)) if bandwidth is None else bandwidth
    for lags in range(cube_root(n_periods), -1, -1):
        if "lags" in method.options:
            q = (1 + (lags if request.lags is None else request.lags),) * len(q)
            leads = min(lags, 1) if request.leads is None else request.leads
        elif not method.ordered:
            q = (1,) * len(q)
        averaged = spec.csa_lags if spec.own_csa else (lags * bool(p), *[lags] * len(q))
        averaged = (averaged,) * (1 + len(q)) if isinstance(averaged, int) else averaged
        layout = Layout(spec.trend, p, q, leads, averaged * method.averages, bandwidth)
        if _roomy(layout, n_periods):
            break
    return layout


def choose_layout(
    method: Method, levels: Levels, spec: LongRunSpecification, request: LongRunRequest
) -> Layout:
    """Return the terms asked for, or those with the least sum of the units' criteria."""
    k, n_periods = len(levels.names) - 1, typical_length(levels)

    def of_order(p: int, q: int) -> Layout:
        return _layout(method, spec, request, (p, *[q] * k), n_periods)

    if not isinstance(spec.order, str):
        return _layout(method, spec, request, spec.order, n_periods)
    smallest = of_order(1, 0)
    for most in range(min(cube_root(n_periods), _HIGHEST_ORDER), 0, -1):
        largest = of_order(most, most)
        if largest.csa_lags == smallest.csa_lags and _roomy(largest, n_periods):
            break
    orders = product(range(1, most + 1), range(most + 1))
    candidates = list(dict.fromkeys(of_order(p, q) for p, q in orders))
    # All are judged on the same rows, and beside the same averages.
    candidates = [layout for layout in candidates if layout.csa_lags == largest.csa_lags]
    widest = build(levels, largest)
    usable = (widest.used.sum(axis=1) > largest.n_terms + 1) & ~perfect_fits(widest)
    if len(candidates) == 1 or not usable.any():
        return candidates[0]
    common, penalty = levels.within(widest.used & usable[:, None]), CRITERIA[spec.order]

    def criterion(layout: Layout) -> float:
        equation = build(common, layout)
        fits = equation.fits if method.by_unit else _pooled(equation)
        used = fits.counts > 0
        rows, terms = fits.counts[used], fits.kept[used].sum(axis=1)
        return float(rows @ np.log(fits.rss[used] / rows) + terms @ penalty(rows))

    return min(candidates, key=criterion)


def _pooled(equation: Equation) -> GroupFits:
    columns = equation.off_own_terms(equation.columns[len(equation.own_names) :])
    return fit_groups(list(columns), np.zeros_like(equation.unit), 1, intercept=False)
