"""Romano and Wolf's (2005) StepM, which controls the familywise error rate."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import FloatArray
from ..numerics.resampling import left_pvalues
from .evidence import Evidence
from .results import FWER, ClassificationResult, Classifier

METHOD = Classifier("stepm", "Romano-Wolf StepM classification", FWER)


def adjusted_pvalues(ordered: FloatArray, draws: FloatArray) -> FloatArray:
    """Return the lowest level at which StepM rejects each of the increasing statistics."""
    least_of_rest = np.minimum.accumulate(draws[:, ::-1], axis=1)[:, ::-1]
    return np.maximum.accumulate(left_pvalues(ordered, least_of_rest))


def stepm(evidence: Evidence) -> ClassificationResult:
    adjusted = adjusted_pvalues(evidence.ordered, evidence.draws)
    columns = {
        "pvalue": left_pvalues(evidence.ordered, evidence.draws),
        "pvalue_adjusted": adjusted,
    }
    return evidence.result(METHOD, adjusted <= evidence.options.alpha, columns)
