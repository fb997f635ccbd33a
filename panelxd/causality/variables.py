"""Reading the response and its supposed causes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..exceptions import FormulaError, OptionError
from ..numerics.arrays import FloatArray
from ..panel.design import Design, Source, read_design
from ..panel.dynamics import shapes
from ..panel.foreign import read_variables
from ..panel.formulas.expressions import calls
from ..panel.options import listing
from ..panel.series import PanelSeries


def read_causes(data: Any, formula: str | None, entity: Any, time: Any) -> list[PanelSeries]:
    """Return the response and then the other variables, all present in the same cells."""
    if hasattr(data, "_panel_series"):
        if formula is not None or entity is not None or time is not None:
            raise OptionError(
                "A model is tested on its own variables; leave out formula, entity and time. For "
                "others, call pxd.granger_causality(data, formula=...)."
            )
        design = getattr(data, "model", data)._design
        found = _series(design, _of_model(design))
    elif found := read_variables(data, entity, time):
        if formula is not None:
            raise OptionError("A fit is tested on its own variables; leave out formula.")
    elif formula is None:
        raise OptionError("Say what to test: formula='y ~ x' asks whether x helps to predict y.")
    else:
        design = read_design(Source.from_formula(formula, data, entity, time, None), "drop")
        found = _series(design, _of_formula(design))
    if len(found) < 2:
        raise FormulaError(
            "The test needs a second variable: 'y ~ x' asks whether x helps to predict y."
        )
    return found


def _of_formula(design: Design) -> dict[str, FloatArray]:
    if design.endogenous:
        raise FormulaError("The test takes no instruments. Leave out the brackets.")
    if lagged := [name for name in design.names if name.startswith("lag(")]:
        raise FormulaError(
            f"The test adds the lags itself, so leave out {listing(lagged)}: write 'y ~ x', and "
            "say how many with lags=."
        )
    if coded := [term for term in design.formula.recipe.levels if _has_many(design, term)]:
        raise FormulaError(
            f"The test needs numeric variables, and gives each unit a constant itself. Leave out "
            f"{listing(coded)}."
        )
    constant = design.constant if "Intercept" in design.names else None
    return {name: design.x[:, j] for j, name in enumerate(design.names) if j != constant}


def _has_many(design: Design, term: str) -> bool:
    return len(design.formula.recipe.levels[term]) > 2


def _of_model(design: Design) -> dict[str, FloatArray]:
    """Take each variable once, undated, and differenced as the response is if there is a choice."""
    response, shape = shapes(design)
    recipe, skipped = design.formula.recipe, {design.constant, *design.dummies.numbers}
    chosen: dict[str, int] = {}
    for j in sorted(range(len(shape)), key=lambda j: (shape[j][1] != response.order, shape[j][2])):
        numeric = recipe.terms[j] not in recipe.levels and not calls(recipe.names[j], ("csa",))
        own = shape[j].base == response.base or (shape[j].lagged and ":" in recipe.terms[j])
        if numeric and not own and j not in skipped:
            chosen.setdefault(shape[j].base, j)
    found = {}
    for base, j in sorted(chosen.items(), key=lambda item: item[1]):
        if shape[j].lagged and base != design.names[j]:
            name = "diff(" * shape[j].order + base + ")" * shape[j].order
            found[name] = design.variable(name)
        else:
            found[design.names[j]] = design.x[:, j]
    return found


def _series(design: Design, causes: dict[str, FloatArray]) -> list[PanelSeries]:
    index, name = design.index, design.formula.response
    response = PanelSeries(
        index.wide(design.y), index.entities, index.axis, name, notes=design.notes
    )
    others = (replace(response, values=index.wide(x), name=name) for name, x in causes.items())
    return [response, *others]
