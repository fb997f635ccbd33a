"""The procedures of `classify`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

from .adjusted import CORRECTIONS, adjust
from .bsqt import bsqt, variants
from .evidence import Evidence
from .fdr import fdr
from .ng import ng
from .options import ClassifyOptions
from .results import ClassificationResult
from .spsm import spsm
from .stepm import stepm

ClassifyMethod = Literal[
    "fdr", "stepm", "bsqt", "spsm", "ng", "bonferroni", "holm", "bh", "by", "storey", "bky", "all"
]
Run = Callable[[Evidence], ClassificationResult]


class Procedure(NamedTuple):
    run: Run
    #: The keywords of `classify` that only this procedure reads.
    options: tuple[str, ...] = ()
    #: The rows that stand for it in a comparison, if there are several.
    variants: Callable[[ClassifyOptions], dict[str, Run]] | None = None


PROCEDURES = {
    "fdr": Procedure(fdr),
    "stepm": Procedure(stepm),
    "bsqt": Procedure(bsqt, ("quantiles", "iterations", "keep_stationary"), variants),
    "spsm": Procedure(spsm, ("panel_test",)),
    "ng": Procedure(ng, ("n_factors", "factor_form", "factors", "standardize")),
    **{key: Procedure(partial(adjust, correction=rule)) for key, rule in CORRECTIONS.items()},
}


def every_run(options: ClassifyOptions) -> dict[str, Run]:
    """Return the rows of a comparison of all procedures."""
    runs: dict[str, Run] = {}
    for name, procedure in PROCEDURES.items():
        runs |= procedure.variants(options) if procedure.variants else {name: procedure.run}
    return runs
