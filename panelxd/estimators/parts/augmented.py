"""Each unit's regression in a factor model: own terms, cross-section averages and regressors."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ...exceptions import InsufficientDataError
from ...numerics.arrays import BoolArray, FloatArray, IntArray
from ...numerics.lstsq import GroupFits, fit_groups
from ...numerics.shared_columns import fit_beside_shared
from ...panel.design import Design
from ...panel.formulas.expressions import PANEL_FUNCTIONS, averaging_rows, calls, group_means
from ...panel.series import Removed
from ..records import Specification
from .process import common_process
from .within import centre, require_variation, rounding_error, within_units


@dataclass(frozen=True)
class Terms:
    """What stands beside the regressors. `averaged` names columns of the design's csa block."""

    trend: str
    averaged: tuple[str, ...] = ()
    #: One number, or one for each of `averaged`.
    csa_lags: int | tuple[int, ...] = 0
    #: The common dynamic process stands in for the averages.
    process: bool = False
    time_effects: bool = False
    pooled: tuple[str, ...] = ()

    @property
    def lags(self) -> dict[str, int]:
        """The number of lags of each average."""
        if isinstance(self.csa_lags, int):
            return dict.fromkeys(self.averaged, self.csa_lags)
        return dict(zip(self.averaged, self.csa_lags, strict=True))

    def without(self, names: Collection[str]) -> Terms:
        """Leave out some of the averages."""
        lags = {name: lag for name, lag in self.lags.items() if name not in names}
        return replace(self, averaged=tuple(lags), csa_lags=tuple(lags.values()))

    @classmethod
    def of(cls, spec: Specification, removes: Removed | None) -> Terms:
        """Return the terms of an estimator that takes out `removes`."""
        if removes is Removed.AVERAGES:
            return cls(spec.trend, spec.averaged, spec.csa_lags, pooled=spec.pooled)
        if removes is Removed.PROCESS:
            return cls(spec.trend, process=True, pooled=spec.pooled)
        return cls(spec.trend, time_effects="time" in spec.dimensions, pooled=spec.pooled)

    @property
    def has_proxies(self) -> bool:
        """Whether anything stands in for the factors."""
        return bool(self.averaged) or self.process


@dataclass(frozen=True, eq=False)
class Augmented:
    """Columns in the order of fitting: own terms, averages, regressors, and the response.

    With a constant, all the others are centred.
    """

    design: Design
    terms: Terms
    columns: list[FloatArray]
    noise: FloatArray
    intercept: bool
    own_names: list[str]
    n_nuisance: int
    #: The design's number of each regressor.
    slopes: list[int]

    @property
    def names(self) -> list[str]:
        return [self.design.names[j] for j in self.slopes]

    def keep(self, kept: BoolArray) -> Augmented:
        """Drop the regressors that are not marked."""
        marks = np.r_[np.ones(self.n_nuisance, bool), kept]
        return replace(
            self,
            columns=[self.columns[j] for j in np.flatnonzero(np.r_[marks, True])],
            noise=self.noise[marks],
            slopes=[self.slopes[j] for j in np.flatnonzero(kept)],
        )

    def fits(self, halves: bool = False) -> GroupFits:
        """Run each unit's regression, or one on each half of its periods, numbered 2i and 2i+1."""
        index, m = self.design.index, self.n_nuisance
        codes = half_codes(index.entity, index.time) if halves else index.entity
        groups = self.columns, codes, index.n_entities * (1 + halves)
        rounding = self.design.rounding("entity")[:, self.slopes].repeat(1 + halves, axis=0)
        noise = np.maximum(self.noise, np.pad(rounding, ((0, 0), (m, 0))))
        return fit_beside_shared(*groups, noise, m) or fit_groups(
            *groups, intercept=self.intercept, noise=noise, nuisance=m
        )

    def off_own_terms(self, values: FloatArray) -> FloatArray:
        """Take each unit's constant, trend and observed common effects out of some values."""
        m, index = len(self.own_names), self.design.index
        return fit_groups(
            [*self.columns[:m], values],
            index.entity,
            index.n_entities,
            intercept=self.intercept,
            noise=self.noise[:m],
        ).resid


def half_codes(entity: IntArray, time: IntArray) -> IntArray:
    """Number the earlier half of unit i's rows 2i, and the later, with any odd row, 2i + 1."""
    counts = np.bincount(entity)
    rank = np.empty(len(entity), int)
    rank[np.lexsort((time, entity))] = np.arange(len(entity))
    return 2 * entity + (rank >= (np.cumsum(counts) - (counts + 1) // 2)[entity])


def own_terms(design: Design, trend: str) -> dict[str, FloatArray]:
    """Return the columns with a coefficient for each unit. The trend counts periods, not rows."""
    terms: dict[str, FloatArray] = {}
    if trend != "n":
        terms["Intercept"] = np.ones(len(design.y))
    if trend == "ct":
        panel = design.panel.index
        terms["trend"] = panel.axis.positions[panel.time[design.sample]] + 1.0
    if block := design.blocks.get("common"):
        terms |= dict(zip(block.names, block.values[design.sample].T, strict=True))
    return terms


def _averages(design: Design, terms: Terms) -> list[tuple[FloatArray, float]]:
    """Return each average and its lags on the sample, NaN before the data start, with its noise."""
    if terms.process:
        process = common_process(design)[design.index.time]
        process, level = centre(process) if terms.trend != "n" else (process, 0.0)
        return [(process, rounding_error(process, level))]
    if not terms.averaged:
        return []
    index, block, sample = design.panel.index, design.blocks["csa"], design.sample
    kept = slice(None) if sample.all() else sample
    rows, periods, found = averaging_rows(index, sample), index.time[kept], []
    for name, lags in terms.lags.items():
        values = block.values[:, block.names.index(name)]
        level = float(values[kept].mean()) if terms.trend != "n" else 0.0
        values = values - level
        noise = rounding_error(values[kept], level)
        # A term that is already an average, perhaps a regional one, is lagged within its unit.
        is_average = calls(name, PANEL_FUNCTIONS[2:])
        means = group_means(values, index.time, index.n_periods, *rows)
        for lag in range(lags + 1):
            if is_average:
                column = np.r_[values, np.nan][index.back(lag)[sample]]
            else:
                column = np.r_[means, np.nan][index.axis.back(lag)][periods]
            found.append((column, noise))
    return found


def with_lagged_averages(design: Design, terms: Terms) -> tuple[Design, list[str]]:
    """Drop the rows that the lags of the averages do not reach."""
    n_rows, most = len(design.y), max(terms.lags.values(), default=0)
    while most:
        reached = ~np.any([np.isnan(column) for column, _ in _averages(design, terms)], axis=0)
        if reached.all():
            break
        if not reached.any():
            raise InsufficientDataError(
                f"csa_lags={most} needs more than {most} consecutive periods, "
                f"but the panel has {design.index.n_periods}. Use fewer lags."
            )
        design = design.take(reached)
    design.index.require_panel()
    lost = n_rows - len(design.y)
    return design, [f"Dropped {lost} row(s) that precede the lagged averages."] * bool(lost)


def replaced_constant(design: Design, trend: str) -> int | None:
    """Number the column that `trend` replaces: the formula's intercept, or any beside a constant.

    Without a constant for each unit, a column of ones that the user made is a common intercept.
    """
    j = design.constant
    return j if j is None or trend != "n" or design.formula.recipe.terms[j] == "Intercept" else None


def augment(design: Design, terms: Terms) -> Augmented:
    """Gather the columns of the units' regressions."""
    intercept, own = terms.trend != "n", own_terms(design, terms.trend)
    replaced = replaced_constant(design, terms.trend)
    slopes = [j for j in range(len(design.names)) if j != replaced]

    def prepared(column: FloatArray) -> tuple[FloatArray, float]:
        column, level = centre(column) if intercept else (column, 0.0)
        return column, rounding_error(column, level)

    pairs = [(c, 0.0) if j < intercept else prepared(c) for j, c in enumerate(own.values())]
    pairs += _averages(design, terms)
    n_nuisance = len(pairs)
    pairs += [prepared(design.x[:, j]) for j in slopes]
    response, error = prepared(design.y)
    require_variation(design, within_units(design, response) if intercept else response, error)
    columns = [*(column for column, _ in pairs), response]
    noise = np.array([error for _, error in pairs])
    return Augmented(design, terms, columns, noise, intercept, list(own), n_nuisance, slopes)
