"""The estimators of each model, under the names that ``fit`` takes."""

from __future__ import annotations

from typing import Literal

from .amg import AMG
from .cce import CCEMG, CCEP
from .estimator import Estimator
from .fama_macbeth import FM, MG
from .gls import GFM, GLS
from .ife import IFE
from .least_squares import LS
from .pca import PCA
from .random_effects import RE
from .two_stage import TWO_STAGE


def _table(*estimators: Estimator) -> dict[str, Estimator]:
    return {estimator.name: estimator for estimator in estimators}


RegressionMethod = Literal["ls", "fm", "mg", "gls", "gfm", "re", "2sls"]
REGRESSIONS = _table(LS, FM, MG, GLS, GFM, RE, TWO_STAGE)

FactorMethod = Literal["ccemg", "ccep", "amg", "pca", "ife"]
FACTOR_MODELS = _table(CCEMG, CCEP, AMG, PCA, IFE)
