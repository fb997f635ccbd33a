"""What a set of diagnostics implies for the estimator and the standard errors, in plain words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..dependence import CDTestResult, ExponentResult
from ..dependence.strength.results import strength
from ..panel.options import listing
from ..panel.series import PanelSeries, Removed
from ..specification.homogeneity import HomogeneityResult
from ..unitroot import UnitRootResult
from ..unitroot.results import REFITTED

_LEVEL = 0.05
# From this exponent on, dependence is pervasive enough to be modelled as factors.
_PERVASIVE = 0.75
_LONG_PANEL = 30


@dataclass(frozen=True, eq=False)
class Findings:
    """The diagnostics of one series; None where the panel could not support one."""

    series: PanelSeries
    common_removed: Removed | None
    serial: bool
    dependence: CDTestResult | None
    exponent: ExponentResult | None
    n_factors: dict[str, int] | None
    homogeneity: HomogeneityResult | None
    variable_roots: dict[str, UnitRootResult]
    residual_root: UnitRootResult | None

    @property
    def pervasive(self) -> bool:
        """Persistence or few periods hide correlations from the exponent, so factors count too."""
        if self.exponent is not None and self.exponent.estimate >= _PERVASIVE:
            return True
        has_factors = self.n_factors is not None and self.n_factors["er"] > 0
        return self.rejects and has_factors and not self.factor_model

    @property
    def rejects(self) -> bool:
        return self.dependence is not None and self.dependence.pvalue < _LEVEL

    @property
    def dependent(self) -> bool:
        """Correlations of both signs cancel in CD, but not in the exponent."""
        return self.pervasive or self.rejects

    @property
    def root_in_doubt(self) -> bool:
        """Whether the residuals' unit root test ignores estimated slopes."""
        origin, root = self.series.residuals, self.residual_root
        if origin is None or root is None:
            return False
        return origin.slopes and REFITTED not in root.statistics.index

    @property
    def unit_effects(self) -> bool:
        """Whether the units' mean residuals differ, by an F test at 0.1%."""
        values, counts = self.series.values, self.series.counts
        means = np.nanmean(values, axis=0)
        sizes = len(counts) - 1, counts.sum() - len(counts)
        between = counts @ (means - np.nanmean(values)) ** 2 / sizes[0]
        return bool(
            between > stats.f.isf(1e-3, *sizes) * np.nansum((values - means) ** 2) / sizes[1]
        )

    @property
    def factor_model(self) -> bool:
        origin = self.series.residuals
        return origin is not None and origin.composite is not None


class RootRow(NamedTuple):
    name: str
    statistic: float
    pvalue: float


def unit_root_row(result: UnitRootResult) -> RootRow:
    """Return the row of a CIPS test that is to be read."""
    if REFITTED in result.statistics.index:
        return RootRow(REFITTED, *result.statistics.loc[REFITTED])
    return RootRow("CIPS", result.statistic, result.pvalue)


def advise(findings: Findings) -> Iterator[str]:
    """Yield the conclusions, the gravest first."""
    if findings.series.residuals is None:
        yield from _about_series(findings)
        return
    yield from _about_trends(findings)
    yield from _about_bias(findings)
    yield from _about_dependence(findings)
    yield from _about_slopes(findings)
    yield _about_errors(findings)


def _about_series(findings: Findings) -> Iterator[str]:
    if findings.dependent:
        yield (
            "The units move together. Use unit root tests that allow for it (cips, panic), and "
            "in a regression consider LatentFactorPanel."
        )
    elif findings.dependence is not None:
        yield "No dependence shows, so first-generation unit root tests (ips, fisher) apply too."
    else:
        yield "The panel is too small to say whether its units move together."
    for root in findings.variable_roots.values():
        if root.pvalue < _LEVEL:
            yield "At least some units are stationary; classify() says which."
        else:
            yield (
                "A unit root is not rejected. Correlations between such series, and their "
                "factors, can be spurious: diagnose the differences too."
            )


def _about_trends(findings: Findings) -> Iterator[str]:
    integrated = [name for name, root in findings.variable_roots.items() if root.pvalue >= _LEVEL]
    if not integrated:
        return
    start = f"A unit root is not rejected in {listing(integrated, 5)}"
    if findings.residual_root is None:
        yield f"{start}, and the residuals could not be tested: the regression may be spurious."
        return
    row = unit_root_row(findings.residual_root)
    if row.pvalue < _LEVEL and findings.root_in_doubt and findings.residual_root._overfitted:
        yield (
            f"{start}. A regression for each unit makes residuals look stationary either way, so "
            "they cannot tell a long-run relation from a spurious one."
        )
        return
    if row.pvalue >= _LEVEL:
        yield (
            f"{start}, nor in the residuals, so the regression may be spurious and its standard "
            "errors misleading. Add lags of the response, or fit the differences."
        )
    else:
        yield (
            f"{start}, but the residuals look stationary, which suggests a long-run relation"
            + (" (that test rejects too often on residuals)." if findings.root_in_doubt else ".")
        )


def _about_bias(findings: Findings) -> Iterator[str]:
    origin = findings.series.residuals
    assert origin is not None
    if findings.unit_effects:
        yield (
            "The residuals have a lasting level in each unit. If the regressors are correlated "
            "with it the slopes are biased: add entity effects. Otherwise it still calls for "
            "clustering by entity."
        )
    if origin.dynamic and (origin.entity_effects or origin.by_unit):
        yield (
            "A lagged response beside terms for each unit biases the slopes by order 1/T, which "
            "no covariance allows for. It matters unless T is large beside N."
        )
    if origin.averaged_over and origin.slopes and origin.common_removed is Removed.COMPONENTS:
        yield (
            "'pca' estimates the slopes before the factors, so they and their standard errors "
            "are wrong if the regressors move with the factors. Compare with 'ccemg' or 'ife'."
        )


def _about_dependence(findings: Findings) -> Iterator[str]:
    if findings.dependence is None and findings.exponent is None:
        return
    size = f" ({strength(findings.exponent.estimate)})" if findings.exponent else ""
    if findings.factor_model and findings.dependent:
        yield (
            f"Dependence remains after the factors{size}. If it is local, the slopes stay "
            "consistent. Otherwise add averages (csa=, csa_lags=), regional averages, or factors."
        )
    elif findings.factor_model:
        yield "The factors account for the dependence: none shows in what they leave."
    elif findings.pervasive:
        yield (
            "The errors are correlated across units, as common factors would make them. If "
            "the regressors move with those factors the slopes are biased: use LatentFactorPanel."
        )
    elif findings.dependent:
        yield (
            f"The errors are correlated across units, but not pervasively{size}. That leaves the "
            "slopes consistent, and matters for the standard errors."
        )
    else:
        yield "No dependence across units shows, so a factor model is not called for."


def _about_slopes(findings: Findings) -> Iterator[str]:
    if (test := findings.homogeneity) is None:
        return
    factors = findings.factor_model or findings.pervasive
    averaged, pooled = ("'ccemg'", "'ccep' or 'ife'") if factors else ("'mg'", "'ls'")
    if test.pvalue >= _LEVEL:
        yield f"Equal slopes are not rejected, so a pooled estimator ({pooled}) is more precise."
    elif test._doubts or (findings.dependent and not findings.factor_model):
        yield (
            f"Equal slopes are rejected, though correlated errors can cause that. A mean group "
            f"({averaged}) is safe either way."
        )
    else:
        yield f"The slopes differ across units, so prefer a mean group ({averaged})."


def _about_errors(findings: Findings) -> str:
    series, origin = findings.series, findings.series.residuals
    assert origin is not None
    if findings.factor_model:
        if not origin.averaged_over and origin.common_removed is not Removed.AVERAGES:
            kind = "'driscoll-kraay'" if findings.dependent else "'cluster' (the default)"
            return f"For standard errors use cov_type={kind}."
        return "The default standard errors allow for serial correlation and differing slopes."
    if origin.averaged_over == "entity" and not findings.dependent:
        return "The mean group's standard errors allow for serial correlation and differing slopes."
    if origin.averaged_over == "entity":
        return (
            "The mean group's standard errors assume independent units, and may be too small. "
            "Those of 'ccemg' allow for common factors."
        )
    if origin.averaged_over == "time":
        return (
            "Each unit's residuals persist, so Fama-MacBeth errors are too small, and 'HAC' "
            "repairs only what fades. Use 'ls' with time effects, clustered by entity."
            if findings.serial or findings.unit_effects
            else "Fama-MacBeth standard errors allow for any dependence across units."
        )
    if not findings.dependent:
        return "Cluster the standard errors by entity (cov_type='cluster')."
    if series.n_periods >= _LONG_PANEL and findings.unit_effects:
        return "For least squares, cluster two ways (cov_kwds={'groups': 'twoway'})."
    if series.n_periods >= _LONG_PANEL:
        return (
            "For least squares, use cov_type='driscoll-kraay'; if the errors are very persistent "
            "or the slopes differ, cluster two ways (cov_kwds={'groups': 'twoway'})."
        )
    return (
        f"{series.n_periods} periods are few for standard errors that allow for dependence "
        "('driscoll-kraay', two-way clusters). Add time effects, cluster by entity, and compare."
    )
