"""Moon and Perron's (2012) control of the false discovery rate by the bootstrap."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import FloatArray, IntArray, chunks
from ..numerics.resampling import left_pvalues
from .evidence import Evidence
from .results import FDR, ClassificationResult, Classifier

METHOD = Classifier("fdr", "Moon-Perron bootstrap FDR classification", FDR)

_BLOCK = 64


def critical_values(draws: FloatArray, alpha: float) -> FloatArray:
    """Return Romano, Shaikh and Wolf's (2008) critical values, for units ordered like `draws`.

    Working from the least significant unit, each value is the largest that keeps the rate at
    `alpha` if the units before it are false nulls, all rejected, and the others are true nulls.

    A draw passes a step if enough true nulls lie below that step's critical value. Each further
    true null raises the number needed by one, so the surplus never grows, and the step at which
    a draw stops can only move forward. It is enough to follow the small surpluses.
    """
    reps, n_units = draws.shape
    critical = np.full(n_units, np.inf)
    least, stops = np.full(reps, np.inf), np.full(reps, n_units)
    known = np.empty((reps, 0))
    for block in reversed(list(chunks(n_units, _BLOCK))):
        draw, step, surplus = _small_surpluses(known, critical, stops)
        nulls = np.vstack([draws[:, block].T, known[:, :_BLOCK].T])
        for first in range(block.stop - 1, block.start - 1, -1):
            row = first - block.start
            np.minimum(least, nulls[row], out=least)
            surplus -= nulls[row, draw] >= critical[step]
            np.minimum.at(stops, draw[surplus < 0], step[surplus < 0])
            critical[first] = _largest_value(least, 1 - first / stops, alpha)
            if critical[first] < np.inf:
                passed = np.flatnonzero(least < critical[first])
                stops[least >= critical[first]] = first
                below = (nulls[row:, passed] < critical[first]).sum(axis=0)
                draw, surplus = np.r_[draw, passed], np.r_[surplus, below - 1]
                step = np.r_[step, np.full(len(passed), first)]
            live = (step < stops[draw]) & (surplus < row)
            draw, step, surplus = draw[live], step[live], surplus[live]
        # The stable sort merges two sorted runs in linear time.
        known = np.hstack([known, np.sort(draws[:, block], axis=1)])
        known.sort(axis=1, kind="stable")
    return critical


def _largest_value(least: FloatArray, false_shares: FloatArray, alpha: float) -> float:
    """Admit draws, by their `least` statistic, until their false discoveries use up `alpha`."""
    if false_shares.sum() <= alpha * len(least) + 1e-9:
        return np.inf
    order = np.argsort(least)
    count = np.searchsorted(false_shares[order].cumsum(), alpha * (len(least) + 1) + 1e-9, "right")
    return float(least[order[count - 1]])


def _small_surpluses(
    known: FloatArray, critical: FloatArray, stops: IntArray
) -> tuple[IntArray, IntArray, IntArray]:
    """List the draw, step and surplus of each pass that `_BLOCK` more true nulls could undo.

    `known` holds each draw of the last units, sorted.
    """
    first = len(critical) - known.shape[1]
    padded = np.pad(known, ((0, 0), (0, 2 * _BLOCK)), constant_values=np.inf)
    small = padded[:, _BLOCK:-_BLOCK] >= critical[first:]
    small &= np.isfinite(critical[first:]) & (np.arange(first, len(critical)) < stops[:, None])
    draw, rank = np.nonzero(small)
    surplus = np.zeros_like(rank)
    for bit in 2 ** np.arange(_BLOCK.bit_length())[::-1]:
        surplus += bit * (padded[draw, rank + surplus + bit] < critical[first + rank])
    return draw, first + rank, surplus


def fdr(evidence: Evidence) -> ClassificationResult:
    alpha = evidence.options.alpha
    critical = critical_values(evidence.draws, alpha)
    rejected = np.logical_and.accumulate(evidence.ordered < critical)
    pvalues = left_pvalues(evidence.ordered, evidence.draws)
    notes = []
    if weak := int((rejected & (pvalues > alpha)).sum()):
        notes.append(
            f"{weak} rejected unit(s) have a p-value of their own above {alpha:g}: the rate is "
            "controlled for the set, and many clear rejections leave room for doubtful ones."
        )
    columns = {"critical_value": critical * evidence.scales, "pvalue": pvalues}
    return evidence.result(METHOD, rejected, columns, notes=notes)
