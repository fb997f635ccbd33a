"""Reading the expressions of a formula as linear forms."""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..formulas.expressions import function_name
from .forms import Form, change, plain, total, variables

_SHIFTS = ("lag", "diff")


def _arguments(node: ast.AST, functions: Collection[str]) -> list[ast.expr]:
    """Return the arguments of a call to one of some functions, and otherwise none."""
    if isinstance(node, ast.Call) and function_name(node) in functions and node.args:
        return [*node.args, *(keyword.value for keyword in node.keywords)]
    return []


def _text(node: ast.expr) -> str:
    return node.id if isinstance(node, ast.Name) else ast.unparse(node)


class _WithoutLags(ast.NodeTransformer):
    def visit_Call(self, node: ast.Call) -> Any:
        return self.visit(node.args[0]) if _arguments(node, ["lag"]) else self.generic_visit(node)


@dataclass(frozen=True, eq=False)
class TextReader:
    """Reads sums, multiples, lags and differences. Any other expression is a variable."""

    #: The data's columns, and the user's own values that the formula names.
    columns: Collection[Any]
    values: dict[str, Any]

    def _parse(self, code: str) -> ast.expr:
        try:
            return ast.Name(code) if code in self.columns else ast.parse(code, mode="eval").body
        except (SyntaxError, ValueError):
            return ast.Name(code)

    def _number(self, node: ast.expr) -> float | None:
        match node:
            case ast.Constant(value=Real() as value):
                return float(value)
            case ast.Name(id=name) if name not in self.columns:
                return float(v) if isinstance(v := self.values.get(name), Real) else None
            case ast.UnaryOp(op=ast.USub(), operand=inner):
                return None if (number := self._number(inner)) is None else -number
        return None

    def _form(self, node: ast.expr, whole: dict[str, str]) -> Form:
        """Expand an expression, but for the parts that `whole` gives a name."""
        text = _text(node)
        if text in whole:
            return plain(whole[text])
        if self._number(node) is not None:
            return {}
        if inner := _arguments(node, ["I"]):
            return self._form(inner[0], whole)
        if inner := _arguments(node, _SHIFTS):
            steps = self._number(inner[1]) if inner[1:] else 1
            if steps is not None:
                form, lagged = self._form(inner[0], whole), function_name(node) == "lag"
                return total([(1, int(steps), form)]) if lagged else change(form, int(steps))
        if parts := self._summands(node):
            return total((weight, 0, self._form(part, whole)) for weight, part in parts)
        return plain(text)

    def _summands(self, node: ast.expr) -> list[tuple[float, ast.expr]]:
        match node:
            case ast.UnaryOp(op=ast.USub(), operand=inner):
                return [(-1, inner)]
            case ast.BinOp(left, ast.Add() | ast.Sub() as sign, right):
                return [(1, left), (1 if isinstance(sign, ast.Add) else -1, right)]
            case ast.BinOp(left, ast.Mult(), right) if number := self._number(left):
                return [(number, right)]
            case ast.BinOp(left, ast.Mult() | ast.Div() as sign, right) if by := self._number(
                right
            ):
                return [(by if isinstance(sign, ast.Mult) else 1 / by, left)]
        return []

    def forms(self, codes: list[str], expand: bool = False) -> list[Form]:
        """Read the response, which comes first, and the other expressions.

        A sum or a multiple such as ``I(x - z)`` stays one variable, under its own name, unless it
        is a combination of the others, hides the response, or `expand` is true.
        """
        nodes = [self._parse(code) for code in codes]
        cores: list[ast.expr] = []
        for node in nodes:
            while inner := _arguments(node, _SHIFTS):
                node = inner[0]
            cores.append(node)
        spelt = {_text(core): self._form(core, {}) for core in cores}
        sums = not expand and any(f != plain(t) for t, f in spelt.items() if f)
        whole = _left_whole(spelt) if sums else {}
        forms = [self._form(node, whole) for node in nodes]
        return [form or plain(code) for form, code in zip(forms, codes, strict=True)]

    def mentions(self, code: str) -> list[tuple[str, bool]]:
        """List the names in an expression, outside ``csa``, and whether their past is read."""

        def walk(node: ast.AST, past: bool) -> Iterator[tuple[str, bool]]:
            if isinstance(node, ast.Name):
                yield node.id, past
            elif (quoted := _arguments(node, ["Q"])) and isinstance(quoted[0], ast.Constant):
                yield str(quoted[0].value), past
            elif function_name(node) != "csa":
                for child in ast.iter_child_nodes(node):
                    if child is not getattr(node, "func", None) or not isinstance(child, ast.Name):
                        yield from walk(child, past or function_name(node) in _SHIFTS)

        found = walk(self._parse(code), False)
        return [item for item in found if item[0] in self.columns or item[0] != "np"]

    def without_lags(self, code: str) -> str:
        """Write what an expression becomes when nothing changes over time."""
        return ast.unparse(_WithoutLags().visit(self._parse(code)))


def _left_whole(spelt: dict[str, Form]) -> dict[str, str]:
    """Name the expressions that need no expanding. The response's comes first."""
    distinct: dict[str, Form] = {}
    for text, form in spelt.items():
        if any(lag for _, lag in form):
            # Its variables keep their own names, so I(z) is not left whole beside a lagged z.
            bare = {v: plain(v) for v in variables(form)}
            distinct = {t: f for t, f in distinct.items() if f not in bare.values()} | bare
        elif form and form not in distinct.values():
            distinct[text] = form
    names = variables(*spelt.values())
    table = np.array([[form.get((v, 0), 0.0) for v in names] for form in distinct.values()])
    table /= np.abs(table).max(axis=1, keepdims=True)
    rank, shared = np.linalg.matrix_rank(table), np.count_nonzero(table[:, 0]) > 1
    whole: dict[str, str] = {}
    for j, (name, form) in enumerate(distinct.items()):
        if form == plain(name) or (shared and table[j, 0]):
            continue
        if len(table) == 1 or np.linalg.matrix_rank(np.delete(table, j, axis=0)) < rank:
            whole |= {text: name for text, other in spelt.items() if other == form}
    return whole
