"""Dummies for units or periods, taken as the effects that they are."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from ...panel.design import Design
from ..estimator import Estimator
from ..records import DIMENSIONS, GROUP_NAMES, Request, Specification


def as_effects(
    design: Design, spec: Specification, dimensions: Collection[str] = ("entity", "time")
) -> tuple[Design, Specification]:
    """Put effects in the place of the design's dummies, in some dimensions."""
    found = {by: columns for by, columns in design.dummies.columns.items() if by in dimensions}
    if not found:
        return design, spec
    wanted = {*spec.dimensions, *found}
    effects = next(name for name, own in DIMENSIONS.items() if set(own) == wanted)
    design = design.without([j for columns in found.values() for j in columns])
    kinds = " and ".join(f"{GROUP_NAMES[by]}s" for by in found)
    note = f"The dummies for {kinds} are taken as effects, and have no coefficients."
    return replace(design, notes=(*design.notes, note)), replace(spec, effects=effects)


def dummies_for(
    estimator: Estimator, request: Request, design: Design, spec: Specification
) -> tuple[Design, Specification]:
    """Turn into effects the dummies to which an estimator cannot give coefficients."""
    if request.by is None:
        return design, spec
    dimensions = tuple(GROUP_NAMES) if estimator.by_group else (request.by,)
    without, absorbing = as_effects(design, spec, dimensions)
    # Where each group has a regression, its constant is its effect, and is still reported.
    own = estimator.by_group and not estimator.generalised and without.constant is not None
    return without, spec if own and absorbing.effects == request.by else absorbing
