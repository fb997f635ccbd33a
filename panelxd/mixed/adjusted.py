"""Corrections that need only the units' p-values: Holm, BH, BY, Storey and BKY."""

from __future__ import annotations

import numpy as np
from statsmodels.stats.multitest import fdrcorrection, fdrcorrection_twostage

from ..numerics.arrays import BoolArray, FloatArray
from ..numerics.resampling import left_pvalues
from ..unitroot.prepare import dependence_doubt
from .evidence import Evidence
from .results import FDR, FWER, ClassificationResult, Classifier

_INDEPENDENT = "must be independent, or nearly so"
METHODS = {
    "holm": Classifier("holm", "Holm classification", FWER),
    "bh": Classifier(
        "bh", "Benjamini-Hochberg classification", FDR, "may have positively dependent statistics"
    ),
    "by": Classifier("by", "Benjamini-Yekutieli classification", FDR),
    "storey": Classifier(
        "storey",
        "Storey-Taylor-Siegmund classification",
        FDR,
        _INDEPENDENT,
        needs_independence=True,
    ),
    "bky": Classifier(
        "bky",
        "Benjamini-Krieger-Yekutieli classification",
        FDR,
        _INDEPENDENT,
        needs_independence=True,
    ),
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


def unit_pvalues(ordered: FloatArray, draws: FloatArray) -> FloatArray:
    """Return the bootstrap p-values of increasing statistics.

    One beyond all its unit's draws is refined by pooling those of the units from it onwards. Their
    number times that p-value is the expected count of null statistics so small, which is what
    Holm's bound needs. Tabulated laws would be too thin in the tail wherever the chosen lags leave
    some serial correlation.
    """
    own = left_pvalues(ordered, draws)
    # A draw counts from the first statistic that it does not exceed, up to its own unit.
    n, first = len(ordered), np.searchsorted(ordered, draws)
    counted = first <= np.arange(n)
    ended = np.r_[0, counted.sum(axis=0)[:-1]]
    counts = np.cumsum(np.bincount(first[counted], minlength=n) - ended)
    pooled = np.maximum.accumulate((counts + 1) / (np.arange(n, 0, -1) * (len(draws) + 1)))
    return np.where(ordered < draws.min(axis=0), np.minimum(own, pooled), own)


def adjust(evidence: Evidence, key: str) -> ClassificationResult:
    method, alpha, doubts = METHODS[key], evidence.options.alpha, []
    pvalues = unit_pvalues(evidence.ordered, evidence.draws)
    notes = [
        "A unit's p-value comes from its own bootstrap draws and, beyond the most extreme of "
        "them, from those of the less significant units too."
    ]
    needed = int(np.ceil(np.sum(1 / np.arange(1, len(pvalues) + 1)) / alpha - 1e-9)) - 1
    if key == "by" and evidence.bootstrap.reps < needed:
        notes.append(f"No unit can be rejected alone; that takes reps={needed}.")
    if method.needs_independence and dependence_doubt(evidence.units.series.grid):
        doubts.append(
            f"method={key!r} assumes independent units, but their changes are clearly correlated, "
            "so the false discovery rate may exceed alpha. Use method='fdr'."
        )
    # Bootstrap p-values can equal a threshold, and rounding must not decide those cases.
    rejected, adjusted = decide(key, pvalues, alpha * (1 + 1e-12))
    columns = {"pvalue": pvalues} | ({} if adjusted is None else {"pvalue_adjusted": adjusted})
    return evidence.result(method, rejected, columns, doubts=doubts, notes=notes)
