"""The augmented mean group (Eberhardt and Teal 2010; Eberhardt and Bond 2009)."""

from __future__ import annotations

from ..panel.design import Design
from ..panel.series import Removed
from .cce import fit_augmented
from .estimator import Estimator
from .parts.augmented import Terms
from .parts.origins import factor_origin
from .records import Fit, Request, Specification


def fit_amg(design: Design, spec: Specification, request: Request) -> Fit:
    """Add the common dynamic process to each unit's regression, and average the slopes."""
    terms = Terms.of(spec, Removed.PROCESS)
    return fit_augmented(design, terms, request, False, "Augmented mean group")


AMG = Estimator(
    "amg",
    fit_amg,
    {None: ("nonparametric", "nonrobust", "bootstrap")},
    factor_origin,
    Removed.PROCESS,
)
