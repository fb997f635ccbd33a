"""Corrections that need only the units' p-values: Holm, BH, BY, Storey and BKY."""

from __future__ import annotations

import numpy as np
from statsmodels.stats.multitest import fdrcorrection, fdrcorrection_twostage

from ..exceptions import OptionError
from ..numerics.arrays import BoolArray, FloatArray
from ..numerics.resampling import left_pvalues
from ..unitroot.prepare import dependence_doubt
from .evidence import Evidence
from .regressions import UnitRegressions
from .results import FDR, FWER, ClassificationResult, Method

_INDEPENDENT = "must be independent, or nearly so"
METHODS = {
    "holm": Method("holm", "Holm classification", FWER),
    "bh": Method(
        "bh", "Benjamini-Hochberg classification", FDR, "may have positively dependent statistics"
    ),
    "by": Method("by", "Benjamini-Yekutieli classification", FDR),
    "storey": Method("storey", "Storey-Taylor-Siegmund classification", FDR, _INDEPENDENT),
    "bky": Method("bky", "Benjamini-Krieger-Yekutieli classification", FDR, _INDEPENDENT),
}

_STOREY_CUT = 0.5


def decide(key: str, pvalues: FloatArray, alpha: float) -> tuple[BoolArray, FloatArray | None]:
    """Return the rejections, and the adjusted p-values unless they would depend on `alpha`."""
    if key == "holm":
        # statsmodels' version runs the garbage collector, which takes longer than a bootstrap.
        order = np.argsort(pvalues)
        steps = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
        adjusted = np.minimum(steps, 1)[np.argsort(order)]
        return adjusted <= alpha, adjusted
    if key == "bky":
        return fdrcorrection_twostage(pvalues, alpha, "bky")[0], None
    if key != "storey":
        return fdrcorrection(pvalues, alpha, "indep" if key == "bh" else "negcorr")
    large = pvalues > _STOREY_CUT
    null_share = (large.sum() + 1) / (1 - _STOREY_CUT) / len(pvalues)
    adjusted = np.ones(len(pvalues))
    if not large.all():
        # Only the small p-values can be rejected, but all of them count as tests.
        adjusted[~large] = fdrcorrection(pvalues[~large] * null_share / (~large).mean())[1]
    return adjusted <= alpha, adjusted


def adjust(evidence: Evidence, key: str) -> ClassificationResult:
    units, doubts = evidence.units, []
    # Tabulated p-values would be too small wherever the chosen lags leave some serial correlation.
    pvalues = left_pvalues(evidence.ordered, evidence.draws)
    if isinstance(units, UnitRegressions):
        beyond = evidence.ordered < evidence.draws.min(axis=0)
        tail = np.minimum(pvalues, units.tests.pvalues[evidence.order])
        pvalues = np.where(beyond, tail, pvalues)
        notes = [
            "The units' p-values come from the bootstrap and, beyond its most extreme draw, from "
            "finite-sample Dickey-Fuller laws."
        ]
    else:
        notes = _resolution_notes(evidence, key)
    method = METHODS[key]
    if method.dependence == _INDEPENDENT and dependence_doubt(units.series.grid, key):
        doubts.append(
            f"method={key!r} assumes independent units, but their changes are clearly correlated, "
            "so the false discovery rate may exceed alpha. Use method='fdr'."
        )
    rejected, adjusted = decide(key, pvalues, evidence.options.alpha)
    columns = {"pvalue": pvalues} | ({} if adjusted is None else {"pvalue_adjusted": adjusted})
    return evidence.result(method, rejected, columns, doubts=doubts, notes=notes)


def _resolution_notes(evidence: Evidence, key: str) -> list[str]:
    """Say so if no bootstrap p-value can reach the first threshold; Holm's method is refused."""
    n_units, reps = len(evidence.order), evidence.bootstrap.reps
    divisor = n_units * (np.sum(1 / np.arange(1, n_units + 1)) if key == "by" else 1)
    needed = int(np.ceil(divisor / evidence.options.alpha - 1e-9)) - 1
    if reps >= needed:
        return []
    problem = f"With {n_units} units and reps={reps}, no bootstrap p-value is small enough"
    if key == "holm":
        raise OptionError(
            f"{problem} for Holm's method to reject. Use at least reps={needed}, or method='stepm'."
        )
    return [f"{problem} for a unit to be rejected alone; that takes reps={needed}."]
