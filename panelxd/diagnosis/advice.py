"""What a set of diagnostics implies for the estimator and the standard errors, in plain words."""

from __future__ import annotations

from collections.abc import Iterator

from ..dependence.strength.results import strength
from ..notes import cautions_in
from ..panel.options import listing
from ..panel.series import Removed
from ..report.results import Verdict
from .findings import Findings, Outcome, outcome

_LONG_PANEL = 30


def headline(findings: Findings) -> str:
    """Give the main findings in one sentence."""
    fitted = findings.series.residuals is not None
    who = "the units' residuals" if fitted else "the units"
    root = findings.residual_root if fitted else next(iter(findings.variable_roots.values()), None)
    clauses = [
        _clause(
            findings.independence, f"{who} move together", f"{who} show no dependence", "dependence"
        ),
        _clause(
            outcome(root), "a unit root is rejected", "a unit root is not rejected", "unit root"
        ),
    ]
    if findings.homogeneity is not None:
        found = outcome(findings.homogeneity)
        clauses.append(_clause(found, "the slopes differ", "the slopes look alike", "slope"))
    text = f"{', '.join(clauses[:-1])}, and {clauses[-1]}."
    return text[0].upper() + text[1:]


def _clause(found: Outcome, rejected: str, not_rejected: str, test: str) -> str:
    words = {Outcome.REJECTED: rejected, Outcome.NOT_REJECTED: not_rejected}
    return words.get(found, f"the {test} test is inconclusive")


def _why(test: Verdict | None) -> str:
    """Say why a test is inconclusive."""
    return (test and test._powerless) or "The panel is too small for the check."


def advise(findings: Findings) -> Iterator[str]:
    """Yield the conclusions, the gravest first."""
    if findings.series.residuals is None:
        yield from _about_series(findings)
        return
    if findings.series.residuals.long_run:
        yield from _about_long_run(findings)
        return
    yield from _about_trends(findings)
    yield from _about_bias(findings)
    yield from _about_dependence(findings)
    yield from _about_slopes(findings)
    yield _about_errors(findings)


def _about_series(findings: Findings) -> Iterator[str]:
    if findings.independence is Outcome.REJECTED:
        yield (
            "The units move together. Use unit root tests that allow for it (the default, or "
            "'panic'), and in a regression consider LatentFactorPanel."
        )
    elif findings.independence is Outcome.NOT_REJECTED:
        yield "No dependence shows, so unit root tests for independent units ('ips') apply too."
    else:
        yield f"Whether the units move together is inconclusive. {_why(findings.dependence)}"
    for root in findings.variable_roots.values():
        if outcome(root) is Outcome.REJECTED:
            yield "At least some units are stationary; classify() says which."
        elif outcome(root) is Outcome.NOT_REJECTED:
            yield "A unit root is not rejected. Diagnose the differences too."
        else:
            yield f"Whether there is a unit root is inconclusive. {_why(root)}"


def _about_long_run(findings: Findings) -> Iterator[str]:
    """Advise on a fit of `LongRunPanel`, which has estimators and covariances of its own."""
    root = findings.residual_root
    if outcome(root) is Outcome.REJECTED:
        yield "The gaps from the long-run relation look stationary, as the estimator assumes."
    elif outcome(root) is Outcome.NOT_REJECTED:
        yield (
            "A unit root is not rejected in the gaps from the long-run relation, so there may be "
            "no long run, and the intervals may mislead. Add a regressor, or fit the differences."
        )
    else:
        yield f"Whether there is a long run is inconclusive. {_why(root)}"
    if findings.factor_model and findings.pervasive:
        yield "Widespread dependence remains after the averages. Raise csa_lags, and compare."
    elif findings.factor_model:
        yield "No widespread dependence shows in what the averages leave."
    elif findings.dependent:
        yield (
            "The errors may move together, so use cov_type='twoway'. If the regressors move with "
            "them the coefficients are biased: compare with fit('cs-ardl') or fit('cs-dl')."
        )
    else:
        yield "No dependence across units shows, so cross-section averages are not called for."


def _about_trends(findings: Findings) -> Iterator[str]:
    roots = findings.variable_roots.items()
    if not (integrated := [name for name, root in roots if outcome(root) is not Outcome.REJECTED]):
        return
    start, root = f"A unit root is not rejected in {listing(integrated, 5)}", findings.residual_root
    if outcome(root) is Outcome.NOT_REJECTED:
        yield (
            f"{start}, nor in the residuals, so the regression may be spurious and its standard "
            "errors misleading. Add lags of the response, or fit the differences."
        )
    elif outcome(root) is Outcome.INCONCLUSIVE:
        yield (
            f"{start}, and the test of the residuals is inconclusive, so the regression may be "
            f"spurious. {_why(root)}"
        )
    elif root is not None and cautions_in(root.notes):
        yield f"{start}. The residuals look stationary, but see the caution on that test."
    elif findings.series.residuals is not None and findings.series.residuals.dynamic:
        yield (
            f"{start}, but the residuals look stationary. A lagged response makes them so with or "
            "without a long-run relation; cointegration() tests for one."
        )
    else:
        yield f"{start}, but the residuals look stationary, which suggests a long-run relation."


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
            "no covariance allows for. Unless T is large beside N, fit with "
            "bias_correction='bootstrap'."
        )
    if origin.averaged_over and origin.slopes and origin.common_removed is Removed.COMPONENTS:
        yield (
            "'pca' estimates the slopes before the factors, so they and their standard errors "
            "are wrong if the regressors move with the factors. Compare with 'ccemg' or 'ife'."
        )


def _about_dependence(findings: Findings) -> Iterator[str]:
    size = f" ({strength(findings.exponent.estimate)})" if findings.exponent else ""
    if findings.independence is Outcome.INCONCLUSIVE:
        yield (
            f"Whether the errors move together is inconclusive. {_why(findings.dependence)} "
            "Assume that they may."
        )
    elif findings.factor_model and findings.pervasive:
        yield (
            f"Widespread dependence remains after the factors{size}, so the slopes may be biased. "
            "Add averages (csa=, csa_lags=), regional averages, or factors."
        )
    elif findings.factor_model and findings.dependent:
        yield (
            f"Some dependence remains after the factors, among few pairs of units{size}. That "
            "leaves the slopes consistent."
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
            "The errors are correlated across units, but no common factor stands out. That "
            "matters for the standard errors; compare the slopes with LatentFactorPanel's."
        )
    else:
        yield "No dependence across units shows, so a factor model is not called for."


def _about_slopes(findings: Findings) -> Iterator[str]:
    if (test := findings.homogeneity) is None:
        return
    factors = findings.factor_model or findings.pervasive
    averaged, pooled = ("'ccemg'", "'ccep' or 'ife'") if factors else ("'mg'", "'ls'")
    safe = f"A mean group ({averaged}) is safe either way."
    if outcome(test) is Outcome.NOT_REJECTED:
        yield f"Equal slopes are not rejected, so a pooled estimator ({pooled}) is more precise."
    elif outcome(test) is Outcome.INCONCLUSIVE:
        yield f"Whether the slopes differ is inconclusive. {_why(test)} {safe}"
    elif cautions_in(test.notes):
        yield f"Equal slopes are rejected, but see the caution on that test. {safe}"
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
