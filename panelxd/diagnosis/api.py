"""`diagnose`: the main diagnostics on one page."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..dependence import cd_test, exponent
from ..dependence.subject import Subject
from ..estimators.parts.factors import resolve_count
from ..exceptions import InsufficientDataError, PanelError, quiet
from ..numerics import pca
from ..panel.arrays import source_from_arrays
from ..panel.design import read_design
from ..panel.foreign import read_variables
from ..panel.options import TRENDS, Trend, choose, read_draws
from ..panel.reader import is_model, read_series
from ..panel.series import PanelSeries
from ..report.results import Sample
from ..specification.homogeneity import HomogeneityResult, after_effects
from ..unitroot import unit_root
from .advice import advise, headline
from .findings import Findings
from .results import Diagnosis
from .rows import rows

T = TypeVar("T")

RESIDUALS = "residuals"
_MOST_VARIABLES = 10
_PERSISTENT = 0.25


def diagnose(
    data: Any,
    *,
    variable: Any = None,
    entity: Any = None,
    time: Any = None,
    trend: Trend = "c",
    reps: int | None = None,
    rng: Any = None,
    n_jobs: int | None = None,
) -> Diagnosis:
    """Test dependence, its strength, slope homogeneity and unit roots, and say what follows.

    Run it after any fit. Each row is the default test of that name, with the same numbers. A test
    that could hardly have rejected on this sample is called inconclusive, with the reason.

    Parameters
    ----------
    data : model, fitted model, DataFrame, Series or array
        A panelxd model or result, a statsmodels or linearmodels result, or one series in any
        form that `cd_test` takes.
    variable : str, optional
        A column or formula term to look at, in place of the residuals.
    entity, time : str or array, optional
        The columns or index levels that identify units and periods.
    trend : {"c", "ct", "n"}
        The deterministic terms in the unit root tests of the variables.
    reps : int, optional
        The number of draws in each bootstrap; by default, as many as its p-value needs.
    rng : int or Generator, optional
        The source of random draws. Left out, a call gives the same numbers every time.
    n_jobs : int, optional
        The number of workers, or -1 for every core.

    Returns
    -------
    Diagnosis
        Every test is read at the 5% level, with no allowance for there being several.

    See Also
    --------
    cd_test, exponent, unit_root : The single checks, with all their options.
    model_table : The same checks under the coefficients of several fits.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt().set_index(["country", "year"])
    >>> fit = pxd.panel_regression("lgdp ~ lcap", data, effects="entity").fit()
    >>> print(fit.diagnose().advice[0])
    A unit root is not rejected in lgdp, lcap, nor in the residuals, so the regression may be ...
    """
    choose("trend", trend, TRENDS)
    plan = read_draws(reps, rng, n_jobs, None)
    draws: dict[str, Any] = {"reps": reps, "rng": plan.seed, "n_jobs": n_jobs}
    if is_model(data) and variable is None:
        data = data.fit()
    series = read_series(data, variable, entity, time).usable("diagnose")
    fitted, skipped = series.residuals is not None, {}

    def attempt(part: str, compute: Callable[[], T]) -> T | None:
        try:
            return compute()
        except PanelError as error:
            skipped[part] = str(error)
            return None

    with quiet():
        subject = Subject(series)
        variables = _variables(data, entity, time) if fitted else [series]
        dependence = attempt("dependence", partial(cd_test, series, **draws))
        alpha = attempt("exponent", partial(exponent, series, rng=plan.seed, n_jobs=n_jobs))
        counts = attempt("factors", partial(_factor_counts, series))
        homogeneity = None
        if fitted:
            homogeneity = attempt("slope homogeneity", partial(_slopes, data, variables, subject))
        tested = {s.name: (s, trend) for s in variables[:_MOST_VARIABLES]}
        tested |= {RESIDUALS: (series, "c")} if fitted else {}
        roots = {
            name: attempt(f"unit root in {name}", partial(unit_root, values, trend=terms, **draws))
            for name, (values, terms) in tested.items()
        }
    if len(variables) > _MOST_VARIABLES:
        skipped["unit roots in further regressors"] = f"only {_MOST_VARIABLES} variables are shown."
    found: dict[str, Any] = {name: root for name, root in roots.items() if root is not None}
    findings = Findings(
        series,
        abs(subject.autocorrelation) > _PERSISTENT,
        dependence,
        alpha,
        counts,
        homogeneity,
        {name: root for name, root in found.items() if not (fitted and name == RESIDUALS)},
        found.get(RESIDUALS) if fitted else None,
    )
    facts = (("Autocorrelation", subject.autocorrelation), ("Unit root terms", TRENDS[trend]))
    table = tuple(rows(findings))
    return Diagnosis(
        sample=Sample.of(series),
        notes=(*series.notes, *(note for row in table for note in row.cautions)),
        dependence=dependence,
        exponent=alpha,
        n_factors=counts,
        homogeneity=homogeneity,
        unit_roots=found,
        skipped=skipped,
        advice=tuple(getattr(data, "_advise", advise)(findings)),
        seed=plan.seed,
        _rows=table,
        _headline=headline(findings),
        _facts=facts,
    )


def _variables(data: Any, entity: Any, time: Any) -> list[PanelSeries]:
    """Return a fit's response and its regressors, but for dummies."""
    if hasattr(data, "_panel_variables"):
        return data._panel_variables()
    return read_variables(data, entity, time)


def _factor_counts(series: PanelSeries) -> dict[str, int]:
    values = series.composite()
    if not pca.default_max_factors(*values.shape):
        raise InsufficientDataError("Counting factors needs at least 4 units and 4 periods.")
    values = values - np.nanmean(values, axis=0)
    counts = {name: pca.best_count(name, v) for name, v in pca.factor_criteria(values).items()}
    return counts | {"default": resolve_count(values, None)[0]}


def _slopes(data: Any, variables: list[PanelSeries], subject: Subject) -> HomogeneityResult:
    if hasattr(data, "slope_homogeneity"):
        return data.slope_homogeneity()
    if len(variables) < 2:
        raise InsufficientDataError("The fit shows no regressor other than dummies.")
    frames = [pd.DataFrame(s.values, s.axis.labels, s.entities).unstack() for s in variables]
    frame = pd.concat(frames, axis=1, keys=[s.name for s in variables])
    design = read_design(
        source_from_arrays(frame.iloc[:, 0], frame.iloc[:, 1:], None, None), "drop"
    )
    return after_effects(design, ("time",) if subject.common_removed else ())
