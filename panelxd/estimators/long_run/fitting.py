"""From a design to a fit, for any long-run estimator."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...exceptions import InsufficientDataError, OptionError
from ...numerics.arrays import FloatArray
from ...panel.design import Design
from ...report.results import labelled
from ..covariance.sandwich import few_groups
from ..parts.averaging import coverage_notes
from ..records import Covariance, Fit, Groups, Request, Specification
from . import bias, wording
from .covariance import from_influence
from .equations import Equation, Levels, cells_of, regressors_of
from .layouts import choose_layout
from .method import Method, Solved
from .records import (
    ADJUSTMENT,
    LongRunEstimate,
    LongRunFit,
    LongRunRequest,
    LongRunSpecification,
)
from .sample import halves, require_identified, usable
from .short_run import short_run_tables


def _covariance(solved: Solved, kind: str, noise: FloatArray | float) -> Covariance:
    if kind in solved.formulas:
        matrix, df = solved.formulas[kind]
        return Covariance(kind, matrix + noise, np.full(len(matrix), df))
    matrix, dfs = from_influence(solved.influence, dependent=kind == "twoway")
    size = int(solved.influence.cells.any(axis=(0, 2)).sum())
    return Covariance(kind, matrix + noise, dfs, notes=tuple(few_groups(size, "units")))


def _likely_bias(
    method: Method, levels: Levels, equation: Equation, solved: Solved
) -> FloatArray | None:
    """Take a quick measure of the bias, but for the estimators in which it is small."""
    if method.corrects_errors and method.by_unit and not method.averages:
        return None
    try:
        return bias.simulated_bias(method, levels, equation, solved, bias.QUICK).params
    except InsufficientDataError:
        return None


def _remarks(method: Method, solved: Solved, short_run: pd.DataFrame, kind: str) -> Iterator[str]:
    """Yield what is in doubt, apart from a bias."""
    if solved.maxima is not None:
        yield from wording.about_maxima(solved.maxima)
    if method.corrects_errors:
        yield from wording.about_speed(
            *short_run.to_numpy()[short_run.index.get_loc(ADJUSTMENT), :2]
        )
    if kind != "twoway":
        alone, shared = (np.diag(from_influence(solved.influence, on)[0]) for on in (False, True))
        ratio = np.sqrt(np.max(shared / np.maximum(alone, np.finfo(float).tiny)))
        yield from wording.about_dependence(method, float(ratio))


def _corrected(
    method: Method, levels: Levels, equation: Equation, plain: Solved, request: Request
) -> tuple[Solved, FloatArray | float]:
    """Return the estimate that was asked for, and the covariance that a simulation adds to it."""
    if not request.bias_correction:
        return plain, 0.0
    if not request.jackknife:
        found = bias.simulated_bias(method, levels, equation, plain, bias.FULL)
        return bias.without_bias(plain, found), found.noise
    if request.cov_type in plain.formulas:
        raise OptionError(
            f"cov_type={request.cov_type!r} ignores the noise of the jackknife. Leave it out."
        )
    parts = halves(levels, equation)
    for part in parts:
        require_identified(method, *part, " in one of the jackknife's halves")
    return bias.jackknife(method, parts, plain), 0.0


def fit_long_run(method: Method, design: Design, spec: Specification, request: Request) -> Fit:
    """Fit the relation between the levels in a design."""
    assert isinstance(spec, LongRunSpecification) and isinstance(request, LongRunRequest)
    levels, labels, kind = Levels.of(design), design.index.entities, str(request.cov_type)
    names, layout = levels.names[1:], choose_layout(method, levels, spec, request)
    levels, equation, notes = usable(method, levels, layout, labels, request.jackknife)
    plain = method.solve(levels, equation, None)
    solved, noise = _corrected(method, levels, equation, plain, request)
    covariance, present = _covariance(solved, kind, noise), equation.used.any(axis=1)
    used = labels[present]
    short_run, by_unit = short_run_tables(solved, equation, used, kind, solved is not plain)

    groups, columns = None, regressors_of(design)
    if solved.units is not None:
        units = solved.units[present]
        groups = Groups("entity", used, columns, np.nan_to_num(units), ~np.isnan(units))
        notes += coverage_notes(groups, names)
    notes += wording.unused_options(method, spec)
    notes += wording.about_units(method, plain, labels)
    notes += _remarks(method, solved, short_run, kind)
    if solved is plain:
        likely = _likely_bias(method, levels, equation, plain)
        notes.append(wording.about_bias(method, likely, np.sqrt(np.diag(covariance.matrix))))
    else:
        notes += wording.about_correction(method)

    design = design.take(equation.used[cells := cells_of(design)])
    unit, period = (places[equation.used[cells]] for places in cells)
    resid = equation.columns[-1] - equation.explained(plain.equations)
    df_resid = len(resid) - plain.n_params
    level = design.y.mean() - design.x.mean(axis=0)[columns] @ solved.params
    estimate = LongRunEstimate(
        method.title,
        names,
        columns,
        solved.params,
        covariance,
        df_resid,
        measures={"level": float(level), **_measures(equation, resid, df_resid, plain)},
        groups=groups,
        facts=wording.layout_facts(method, layout, spec),
        notes=tuple(notes),
        layout=layout,
        short_run=short_run,
        group_short_run=by_unit,
        equations=plain.equations[present],
        averages=levels.averages,
        maxima=_maxima(plain, names),
    )
    return LongRunFit(
        design,
        estimate,
        equation.grid(resid)[unit, period],
        _composite(equation, plain)[unit, period] if method.averages else None,
        unit_influence=solved.influence.units[present],
        row_influence=solved.influence.cells[:, unit, period].T,
    )


def _composite(equation: Equation, solved: Solved) -> FloatArray:
    """Return the residuals with the averages' part left in, (N, T)."""
    own = equation.explained(solved.equations, slice(equation.short.start, None))
    return equation.grid(equation.off_own_terms([equation.columns[-1] - own])[0])


def _measures(equation: Equation, resid: FloatArray, df: int, solved: Solved) -> dict[str, float]:
    """Measure the fit to what the equation explains, beyond the units' constants and trends."""
    n_own = len(equation.own_names)
    ssr, tss = float(resid @ resid), float(np.sum(equation.fits.r[:, n_own:, -1] ** 2))
    df_total = len(resid) - n_own * int(equation.used.any(axis=1).sum())
    measures = {
        "ssr": ssr,
        "rsquared": 1 - ssr / tss,
        "rsquared_adj": 1 - ssr / tss * df_total / df,
    }
    if solved.maxima is not None:
        measures |= {
            "llf": float(solved.maxima.llf[0]),
            "converged": float(solved.maxima.converged),
        }
    return measures


def _maxima(solved: Solved, names: list[str]) -> pd.DataFrame | None:
    if (found := solved.maxima) is None:
        return None
    table = pd.DataFrame(dict(enumerate([*found.params.T, found.llf, found.starts])))
    table.columns = labelled(*names, "llf", "starts")
    return table
