"""Reading the response and its supposed causes."""

from __future__ import annotations

from ..exceptions import FormulaError
from ..numerics.arrays import FloatArray
from ..panel.design import Design
from ..panel.dynamics import shapes
from ..panel.formulas.expressions import calls
from ..panel.options import listing
from ..panel.reader import VariablesReader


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


read_causes = VariablesReader(
    "granger_causality",
    _of_formula,
    _of_model,
    "Say what to test: formula='y ~ x' asks whether x helps to predict y.",
    "The test needs a second variable: 'y ~ x' asks whether x helps to predict y.",
)
