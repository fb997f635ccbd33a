"""From a paper's statistics to a result, with the bootstrap's p-values or the paper's."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from statistics import median

import numpy as np
from scipy.special import ndtr, ndtri

from ..exceptions import InsufficientDataError, OptionError, UnbalancedPanelError
from ..notes import caution
from ..numerics.adf import N_TERMS, adf
from ..numerics.arrays import FloatArray
from ..panel.options import listing
from ..report.results import Sample, statistics_frame
from ..unitroot.bootstrap.system import System, fit_system
from ..unitroot.bootstrap.tails import lower_tails, powerless
from ..unitroot.bootstrap.unit_tests import short_lags
from ..unitroot.nulls.distribution import LEVELS, Row
from ..unitroot.prepare import dependence_doubt
from ..unitroot.units import default_lags
from .kernels import detrended, lag, orthogonalise, reach
from .options import CointegrationOptions
from .results import CointegrationResult
from .statistic import Computed, Orders, Statistic
from .variables import Relation, usable

_FEWEST_DOF = 3


@dataclass(frozen=True, eq=False)
class _Recipe:
    """The steps that the user's panel and every drawn one go through."""

    statistic: Statistic
    orders: Orders
    mask: FloatArray
    demean: bool

    @property
    def signs(self) -> FloatArray:
        return np.where([row in self.statistic.upper for row in self.statistic.rows], -1.0, 1.0)

    def compute(self, levels: FloatArray) -> Computed:
        levels = _demeaned(levels, self.mask) if self.demean else levels
        return self.statistic.compute(levels, self.mask, self.orders)

    def drawn(self, system: System, draws: slice, root: float) -> FloatArray:
        levels = system.draw(draws, root).swapaxes(2, 3).astype(float, order="C")
        levels += system.starts[:, None, :, None]
        levels *= system.scales[:, None, None, None]
        return self.signs * self.compute(levels).statistics


def _demeaned(levels: FloatArray, mask: FloatArray) -> FloatArray:
    return levels - ((levels * mask).sum(axis=-2) / np.maximum(mask.sum(axis=0), 1))[..., None, :]


def _orders(statistic: Statistic, relation: Relation, options: CointegrationOptions) -> Orders:
    """Resolve the lags and the bandwidth. Automatic lags leave two rows for each coefficient."""
    length, bandwidth = median(relation.response.counts.tolist()), options.bandwidth
    if bandwidth is None and not statistic.own_bandwidth:
        bandwidth = int(4 * (length / 100) ** (2 / 9))
    if isinstance(options.lags, int):
        return Orders(options.trend, options.lags, options.leads, bandwidth)
    lags = short_lags(length) if options.lags is None else _chosen(relation, options, length)
    orders = Orders(options.trend, lags, options.leads, bandwidth)
    while orders.lags and 2 * statistic.size(orders, len(relation.regressors)) > (
        length - 1 - orders.lags - orders.leads
    ):
        orders = orders._replace(lags=orders.lags - 1)
    return orders


def _chosen(relation: Relation, options: CointegrationOptions, length: float) -> int:
    """Return the median of the lags that a criterion picks for the units' residuals in levels."""
    assert isinstance(options.lags, str)
    levels, mask = relation.laid_out
    levels = _demeaned(levels, mask) if options.demean else levels
    left = detrended(levels[::-1], mask, N_TERMS[options.trend])
    orthogonalise(left)
    most = int(default_lags(int(length), searched=True))
    return int(
        np.ceil(np.median(adf(np.where(mask, left[-1], np.nan).T, "n", options.lags, most).lags))
    )


def _prepared(
    statistic: Statistic, relation: Relation, options: CointegrationOptions
) -> tuple[Relation, _Recipe, Computed]:
    """Compute the statistics, having left out the units that cannot have them."""
    orders = _orders(statistic, relation, options)
    rows = statistic.size(orders, len(relation.regressors)) + _FEWEST_DOF
    method = (
        f"{statistic.author}'s test with {len(relation.regressors)} regressor(s), "
        f"lags={orders.lags}" + f", leads={orders.leads}" * bool(orders.leads)
    )
    relation = usable(relation, options.trend, method, rows + 1 + orders.lags + orders.leads)
    while True:
        levels, mask = relation.laid_out
        lost = reach(mask, orders.lags + 1, orders.leads).sum(axis=1) < rows
        if lost.any():
            relation = relation.leave_out(lost, "with too few consecutive periods")
            continue
        recipe = _Recipe(statistic, orders, mask, options.demean)
        with np.errstate(divide="ignore", invalid="ignore"):
            found = recipe.compute(levels[:, None])
        if not (lost := ~np.isfinite(found.t[0])).any():
            break
        relation = relation.leave_out(lost, "whose regression fits perfectly or is collinear")
    if not np.isfinite(found.statistics).all():
        raise InsufficientDataError(
            f"{method} has no value here, as the changes of the response are fitted exactly."
        )
    return relation, recipe, found


def _paper_rows(recipe: _Recipe, relation: Relation, values: FloatArray) -> list[Row]:
    mean: FloatArray = np.zeros(len(values))
    spread: FloatArray = np.ones(len(values))
    if (moments := recipe.statistic.moments) is not None:
        mean, spread = moments(recipe.orders.trend, len(relation.regressors), len(recipe.mask))
    spread = spread * recipe.signs
    pvalues, critical = ndtr((values - mean) / spread), mean + ndtri(LEVELS)[:, None] * spread
    return list(map(Row, values, pvalues, critical.T))


def _beyond_tables(
    recipe: _Recipe, relation: Relation
) -> OptionError | UnbalancedPanelError | None:
    """Return the reason why the paper has no p-value for this panel, if there is one."""
    statistic, remedy = recipe.statistic, "Leave out pvalues for the bootstrap."
    if len(relation.regressors) > statistic.most_regressors:
        return OptionError(
            f"{statistic.author}'s table has at most {statistic.most_regressors} regressors, but "
            f"the formula has {len(relation.regressors)}. {remedy}"
        )
    broken = (recipe.mask > lag(recipe.mask)).sum(axis=1) > 1
    if broken.any():
        return UnbalancedPanelError(
            f"{statistic.author}'s asymptotic p-values need consecutive periods, but "
            f"{broken.sum()} unit(s) have gaps ({listing(relation.response.entities[broken])}). "
            f"{remedy}"
        )
    return None


def _doubts(recipe: _Recipe, relation: Relation) -> list[str]:
    levels, mask = relation.laid_out
    y = _demeaned(levels[0], mask) if recipe.demean else levels[0]
    text = (
        "The asymptotic p-values assume independent units, but these units move together, so the "
        "tests reject too often. Leave out pvalues for a bootstrap that allows for it."
    )
    return [caution(text)] if dependence_doubt(np.where(mask, y, np.nan).T) else []


def run(
    statistic: Statistic, relation: Relation, options: CointegrationOptions
) -> CointegrationResult:
    """Compute a paper's statistics, and give them p-values."""
    relation, recipe, found = _prepared(statistic, relation, options)
    values, obstacle = found.statistics[0], _beyond_tables(recipe, relation)
    if obstacle is None:
        paper = _paper_rows(recipe, relation, values)
    elif options.asymptotic:
        raise obstacle
    if options.asymptotic:
        notes = [
            *_doubts(recipe, relation),
            "The p-values assume independent units and many periods.",
        ]
        return _result(relation, recipe, found, paper, notes)
    grids, orders = relation.grids, recipe.orders
    order = max(int(default_lags(int(np.median(relation.response.counts)))), orders.lags, 1)
    n_shared = len(relation.regressors) * statistic.pooled
    system = fit_system(list(grids), order, orders.trend, options.draws.seed, n_shared)
    drawn = partial(recipe.drawn, system)
    lower, simulated = lower_tails(recipe.signs * values, drawn, options.draws, grids.shape[1:])
    rows = [row.rescaled(0.0, sign) for row, sign in zip(lower, recipe.signs, strict=True)]
    note = "The p-values come from random walks that move together as these series do."
    tests = dict(zip(statistic.rows, simulated, strict=True))
    details = {"pvalue_error": {name: test.error for name, test in tests.items()}}
    if obstacle is None:
        details["pvalue_paper"] = {name: r.pvalue for name, r in zip(tests, paper, strict=True)}
        note += " The paper's assume independent units."
    result = _result(relation, recipe, found, rows, [note])
    return replace(
        result,
        _details=result._details | details,
        _simulated=tests,
        _powerless=powerless(lower[0], drawn, grids.shape[1:]),
    )


def _result(
    relation: Relation, recipe: _Recipe, found: Computed, rows: list[Row], notes: list[str]
) -> CointegrationResult:
    statistic, orders, series = recipe.statistic, recipe.orders, relation.response
    units = {
        "statistic": found.t[0],
        "lags": orders.lags,
        "nobs": reach(recipe.mask, orders.lags + 1, orders.leads).sum(axis=1).astype(int),
        "adjustment": -found.slope[0],
    }
    settings = [
        ("Lags", orders.lags),
        *[("Leads", orders.leads)] * bool(orders.leads),
        ("Bandwidth", "chosen for each unit" if orders.bandwidth is None else orders.bandwidth),
        *[("Period means", "removed")] * recipe.demean,
    ]
    named = dict(zip(statistic.rows, rows, strict=True))
    return CointegrationResult(
        sample=replace(Sample.of(series), series=relation.name),
        notes=(*notes, statistic.reading, *series.notes),
        statistics=statistics_frame({name: row[:2] for name, row in named.items()}),
        test=statistic.name,
        trend=orders.trend,
        _first=rows[0],
        _entities=series.entities,
        _by_unit=units,
        _title=f"{statistic.author}'s panel cointegration tests",
        _settings=settings,
        _details={"critical 5%": {name: row.critical[1] for name, row in named.items()}},
    )
