"""linearmodels' brackets, ``y ~ x + [w ~ z1 + z2]``: w is endogenous, with instruments z1, z2."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from ...exceptions import FormulaError
from ..options import listing
from .terms import Term, parse_formula

_TOKENS = re.compile(r"""'[^']*'|"[^"]*"|[][(){}~]""")
_EXAMPLE = "'y ~ x + [w1 + w2 ~ z1 + z2]'"


@dataclass(frozen=True)
class Brackets:
    """A formula with its endogenous terms written like any others, and what the brackets said."""

    plain: Any
    endogenous: tuple[Term, ...] = ()
    instruments: tuple[Term, ...] = ()


def _spans(formula: str) -> list[tuple[int, int]]:
    """Find the brackets that stand where a term would. Any others are Python's."""
    spans, depth, start = [], 0, None
    for token in _TOKENS.finditer(formula):
        if token[0] in ("(", "[", "{"):
            if not depth and token[0] == "[" and formula[: token.start()].rstrip()[-1:] in "~+-*:/":
                start = token.start()
            depth += 1
        elif token[0] in (")", "]", "}"):
            depth -= 1
            if not depth and start is not None:
                spans += [(start, token.end())] * ("~" in formula[start : token.end()])
                start = None
    return spans


def split_brackets(formula: Any) -> Brackets:
    """Take the instruments out of a formula."""
    if not isinstance(formula, str) or not (spans := _spans(formula)):
        return Brackets(formula)
    if len(spans) > 1:
        raise FormulaError(f"Use one pair of brackets for all endogenous terms, as in {_EXAMPLE}.")
    before, inside, after = (
        formula[slice(*ends)] for ends in ((spans[0][0],), spans[0], (spans[0][1], None))
    )
    if "~" not in before or before.rstrip()[-1] not in "~+" or after.lstrip()[:1] not in "+-":
        raise FormulaError(
            f"Brackets are added to the other regressors, as in {_EXAMPLE}. Write any interaction "
            "of an endogenous variable inside them."
        )
    endogenous, instruments = (tuple(filter(None, side)) for side in parse_formula(inside[1:-1]))
    if not endogenous or not instruments:
        raise FormulaError(
            f"{inside!r} needs regressors to the left of ~ and instruments to the right, as in "
            f"{_EXAMPLE}."
        )
    response, exogenous = parse_formula(f"{before}1{after}")
    _refuse_shared(endogenous, instruments, "both endogenous and an instrument")
    _refuse_shared(endogenous, exogenous, "both inside the brackets, as endogenous, and outside")
    _refuse_shared(instruments, response, "both the response and an instrument")
    _refuse_shared(
        instruments,
        exogenous,
        "a regressor, and so its own instrument. Take it out of the brackets",
    )
    written = " + ".join(":".join(term) for term in endogenous)
    return Brackets(f"{before}{written}{after}", endogenous, instruments)


def _refuse_shared(first: tuple[Term, ...], second: Any, problem: str) -> None:
    others = {frozenset(term) for term in second}
    if shared := [repr(":".join(term)) for term in first if frozenset(term) in others]:
        raise FormulaError(f"{listing(shared)} is {problem}.")
