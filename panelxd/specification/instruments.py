"""The tests that two-stage least squares has worked out, put into words."""

from __future__ import annotations

import numpy as np

from ..estimators.records import Estimate
from ..exceptions import InsufficientDataError
from ..notes import cautions_in
from ..report.results import Sample
from .outcome import SpecificationResult, Wording, table_of

_SINGULAR = (
    "The covariance behind this test is singular: there are too few clusters or periods for so "
    "many restrictions. Use fewer instruments, or another cov_type."
)


def _result(
    estimate: Estimate, sample: Sample, key: str, row: str, wording: Wording, notes: list[str]
) -> SpecificationResult:
    values = estimate.tables["tests"].loc[key]
    if np.isnan(values["statistic"]):
        raise InsufficientDataError(_SINGULAR)
    covariance = estimate.covariance
    return SpecificationResult(
        statistics=table_of({row: tuple(values)}),
        sample=sample,
        notes=(*notes, *cautions_in((*estimate.notes, *covariance.notes))),
        _wording=wording,
        _facts=[("Covariance", covariance.kind), *covariance.facts],
    )


def overidentification_test(estimate: Estimate, sample: Sample) -> SpecificationResult:
    """Report Sargan's test, or Hansen's under a robust covariance."""
    if not estimate.tables["tests"].loc["overidentification", "df_num"]:
        raise InsufficientDataError(
            "The model has just as many instruments as endogenous regressors, so none is left to "
            "check the others against. The test needs at least one more."
        )
    plain = estimate.covariance.kind == "nonrobust"
    row = "Sargan" if plain else "Hansen"
    wording = Wording(
        f"{row}'s test of over-identification",
        "their joint validity",
        "The instruments disagree with each other",
        "There is no sign that the instruments disagree",
    )
    notes = ["It assumes independent errors of equal variance. Fit with cov_type='cluster' if not."]
    return _result(estimate, sample, "overidentification", row, wording, notes * plain)


def endogeneity_test(estimate: Estimate, sample: Sample) -> SpecificationResult:
    """Report Wu and Hausman's test, in its regression form."""
    if not estimate.tables["tests"].loc["endogeneity", "df_num"]:
        raise InsufficientDataError(
            "The instruments fit the regressors in brackets exactly, so two-stage and ordinary "
            "least squares are the same."
        )
    wording = Wording(
        "Wu-Hausman test of endogeneity",
        "exogeneity",
        "The regressors in brackets need their instruments",
        "There is no sign that the regressors in brackets need instruments",
    )
    return _result(estimate, sample, "endogeneity", "Wu-Hausman", wording, [])
