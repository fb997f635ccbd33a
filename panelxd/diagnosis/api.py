"""`diagnose`: the main diagnostics on one page."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..dependence import CDTestResult, cd_test, exponent
from ..dependence.cd.table import CDTestName
from ..dependence.strength.results import strength
from ..dependence.subject import CLEAR_AUTOCORRELATION, Subject
from ..exceptions import InsufficientDataError, PanelError, quiet
from ..notes import cautions_in
from ..numerics import pca
from ..panel.arrays import source_from_arrays
from ..panel.design import read_design
from ..panel.foreign import read_variables
from ..panel.options import TRENDS, Trend, choose, seed_from
from ..panel.reader import is_model, read_series
from ..panel.series import PanelSeries
from ..report.results import Sample
from ..specification.homogeneity import HomogeneityResult, after_effects
from ..unitroot import UnitRootResult, unit_root
from .advice import Findings, advise, unit_root_row
from .results import Diagnosis

T = TypeVar("T")

RESIDUALS = "residuals"
_MOST_VARIABLES = 10


def diagnose(
    data: Any,
    *,
    variable: Any = None,
    entity: Any = None,
    time: Any = None,
    trend: Trend = "c",
    rng: Any = None,
) -> Diagnosis:
    """Test dependence, its strength, slope homogeneity and unit roots, and say what follows.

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
    rng : int or Generator, optional
        The source of random draws. Left out, a seed is drawn and reported.

    Returns
    -------
    Diagnosis
        Every test is read at the 5% level, with no allowance for there being several.
    """
    choose("trend", trend, TRENDS)
    seed = seed_from(rng)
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
        serial = abs(subject.autocorrelation) > CLEAR_AUTOCORRELATION
        variables = _variables(data, entity, time) if fitted else [series]
        dependence = attempt("dependence", partial(_valid_test, subject, serial, seed))
        alpha = attempt("exponent", partial(exponent, series, serial=serial, rng=seed))
        counts = attempt("factors", partial(_factor_counts, series))
        homogeneity = None
        if fitted:
            homogeneity = attempt("slope homogeneity", partial(_slopes, data, variables, subject))
        tested = {s.name: (s, trend) for s in variables[:_MOST_VARIABLES]}
        tested |= {RESIDUALS: (series, "c")} if fitted else {}
        roots = {
            name: attempt(f"unit root in {name}", partial(unit_root, values, trend=terms))
            for name, (values, terms) in tested.items()
        }
    if len(variables) > _MOST_VARIABLES:
        skipped["unit roots in further regressors"] = f"only {_MOST_VARIABLES} variables are shown."
    found: dict[str, Any] = {name: root for name, root in roots.items() if root is not None}
    findings = Findings(
        series,
        subject.common_removed,
        serial,
        dependence,
        alpha,
        counts,
        homogeneity,
        {name: root for name, root in found.items() if not (fitted and name == RESIDUALS)},
        found.get(RESIDUALS) if fitted else None,
    )
    facts = (("Autocorrelation", subject.autocorrelation), ("Unit root terms", TRENDS[trend]))
    return Diagnosis(
        sample=Sample.of(series),
        notes=(*series.notes, *_cautions(findings)),
        dependence=dependence,
        exponent=alpha,
        n_factors=counts,
        homogeneity=homogeneity,
        unit_roots=found,
        skipped=skipped,
        advice=tuple(advise(findings)),
        seed=seed,
        _table=_table(findings, found),
        _facts=facts,
    )


def _variables(data: Any, entity: Any, time: Any) -> list[PanelSeries]:
    """Return a fit's response and its regressors, but for dummies."""
    if hasattr(data, "_panel_variables"):
        return data._panel_variables()
    return read_variables(data, entity, time)


def _valid_test(subject: Subject, serial: bool, seed: int) -> CDTestResult:
    """Run the tests that suit the series in turn, until one comes without a caution."""
    series, origin = subject.series, subject.series.residuals
    tests: list[CDTestName] = ["cdw_plus", "cdw"] if subject.common_removed else ["cd", "cd_exact"]
    if subject.common_removed and origin is not None and origin.composite is not None:
        tests.insert(0, "cd_star")
    results, refusals = [], []
    for test in tests:
        for robust in (serial, not serial):
            try:
                results.append(cd_test(series, test, serial=robust, rng=seed))
            except PanelError as error:
                refusals.append(error)
                continue
            if not results[-1]._doubted[0] and (robust or not serial):
                return results[-1]
    if not results:
        raise refusals[-1]
    return results[0]


def _factor_counts(series: PanelSeries) -> dict[str, int]:
    values = series.composite()
    if not pca.default_max_factors(*values.shape):
        raise InsufficientDataError("Counting factors needs at least 4 units and 4 periods.")
    table = pca.factor_criteria(values - np.nanmean(values, axis=0))
    return {name: pca.best_count(name, column) for name, column in table.items()}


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


def _cautions(findings: Findings) -> list[str]:
    notes = []
    if findings.serial:
        notes.append(
            "The series is serially correlated. Allowing for that costs power: dependence can go "
            "unseen, the exponent be understated, and the number of factors overstated."
        )
    if (test := findings.dependence) is not None and test._doubted[0]:
        notes += cautions_in(test.notes)
    if findings.homogeneity is not None and findings.homogeneity.pvalue < 0.05:
        notes += [f"Slope homogeneity: {doubt}" for doubt in findings.homogeneity._doubts]
    if findings.root_in_doubt:
        notes.append(
            "The p-value of the residuals' unit root test does not allow for the estimated slopes, "
            "and is too small."
        )
    return notes


def _table(findings: Findings, roots: dict[str, UnitRootResult]) -> pd.DataFrame:
    rows: dict[str, tuple[float, float, str]] = {}
    if (test := findings.dependence) is not None:
        robust = ", serial" * test._serial
        finding = "dependent" if test.pvalue < 0.05 else "none found"
        finding += f" beyond {test.n_factors} factor(s)" * bool(test.n_factors)
        rows[f"Dependence ({test.test}{robust})"] = test.statistic, test.pvalue, finding
    if (alpha := findings.exponent) is not None:
        low, high = alpha.conf_int()
        finding = f"{strength(alpha.estimate)} [{low:.2f}, {high:.2f}]"
        rows["Exponent [95% interval]"] = alpha.estimate, np.nan, finding
    if (counts := findings.n_factors) is not None:
        finding = f"er {counts['er']}, gr {counts['gr']}, ic2 {counts['ic2']}"
        rows["Number of factors"] = np.nan, np.nan, finding
    if (slopes := findings.homogeneity) is not None:
        finding = "slopes differ" if slopes.pvalue < 0.05 else "no difference found"
        rows["Slope homogeneity"] = slopes.statistic, slopes.pvalue, finding
    for name, root in roots.items():
        row = unit_root_row(root)
        finding = "rejected" if row.pvalue < 0.05 else "not rejected"
        rows[f"Unit root ({row.name}): {name}"] = row.statistic, row.pvalue, finding
    return pd.DataFrame(list(rows.values()), list(rows), ["statistic", "pvalue", "finding"])
