"""Corrections of the units' p-values: Bonferroni, Holm, BH, BY, Storey, BKY."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from statsmodels.stats.multitest import fdrcorrection, fdrcorrection_twostage

from ..numerics.arrays import BoolArray, FloatArray
from ..numerics.resampling import left_pvalues
from ..unitroot.prepare import dependence_doubt
from .evidence import Evidence
from .results import FDR, FWER, STOREY_CUT, ClassificationResult, Classifier, null_share

Decision = tuple[BoolArray, FloatArray | None]


class PValueRule(NamedTuple):
    classifier: Classifier
    #: Maps p-values and alpha to the rejections, and the adjusted p-values unless they would
    #: depend on alpha.
    decide: Callable[[FloatArray, float], Decision]
    #: For N units, the share of alpha that a lone rejection needs is 1 / N divided by this.
    strictness: Callable[[int], float] = lambda n_units: 1.0


def _bonferroni(pvalues: FloatArray, alpha: float) -> Decision:
    adjusted = np.minimum(pvalues * len(pvalues), 1)
    return adjusted <= alpha, adjusted


def _holm(pvalues: FloatArray, alpha: float) -> Decision:
    # statsmodels' version runs the garbage collector, which takes longer than a bootstrap.
    order = np.argsort(pvalues)
    steps = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    adjusted = np.minimum(steps, 1)[np.argsort(order)]
    return adjusted <= alpha, adjusted


def _storey(pvalues: FloatArray, alpha: float) -> Decision:
    small, adjusted = pvalues <= STOREY_CUT, np.ones(len(pvalues))
    if small.any():
        # Only the small p-values can be rejected, but all of them count as tests.
        adjusted[small] = fdrcorrection(pvalues[small] * null_share(pvalues) / small.mean())[1]
    return adjusted <= alpha, adjusted


def _two_stage(pvalues: FloatArray, alpha: float) -> Decision:
    return fdrcorrection_twostage(pvalues, alpha, "bky")[0], None


def _for_independent_units(key: str, title: str) -> Classifier:
    return Classifier(key, title, FDR, "must be independent, or nearly so", needs_independence=True)


CORRECTIONS = {
    correction.classifier.key: correction
    for correction in (
        PValueRule(Classifier("bonferroni", "Bonferroni classification", FWER), _bonferroni),
        PValueRule(Classifier("holm", "Holm classification", FWER), _holm),
        PValueRule(
            Classifier(
                "bh",
                "Benjamini-Hochberg classification",
                FDR,
                "may have positively dependent statistics",
            ),
            fdrcorrection,
        ),
        PValueRule(
            Classifier("by", "Benjamini-Yekutieli classification", FDR),
            partial(fdrcorrection, method="negcorr"),
            lambda n_units: float(np.sum(1 / np.arange(1, n_units + 1))),
        ),
        PValueRule(
            _for_independent_units("storey", "Storey-Taylor-Siegmund classification"), _storey
        ),
        PValueRule(
            _for_independent_units("bky", "Benjamini-Krieger-Yekutieli classification"), _two_stage
        ),
    )
}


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


def adjust(evidence: Evidence, correction: PValueRule) -> ClassificationResult:
    method, alpha, doubts = correction.classifier, evidence.options.alpha, []
    pvalues = unit_pvalues(evidence.ordered, evidence.draws)
    notes = []
    needed = int(np.ceil(correction.strictness(len(pvalues)) / alpha - 1e-9)) - 1
    if evidence.bootstrap.reps < needed:
        notes.append(f"No unit can be rejected alone; that takes reps={needed}.")
    if method.needs_independence and dependence_doubt(evidence.units.series.grid):
        doubts.append(
            "Storey's method, like Benjamini, Krieger and Yekutieli's, assumes independent units. "
            "These move together, so more discoveries may be false than alpha allows. Use "
            "method='fdr'."
        )
    # Bootstrap p-values can equal a threshold, and rounding must not decide those cases.
    rejected, adjusted = correction.decide(pvalues, alpha * (1 + 1e-12))
    columns = {"pvalue": pvalues} | ({} if adjusted is None else {"pvalue_adjusted": adjusted})
    return evidence.result(method, rejected, columns, doubts=doubts, notes=notes)
