"""Evaluating the Python expressions of a formula."""

from __future__ import annotations

import ast
import builtins
import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import patsy.builtins

from ...exceptions import FormulaError, PanelError
from ...numerics.arrays import BoolArray, FloatArray
from ..columns import numbers, refuse_disguised
from ..frame import PanelFrame
from ..options import suggestion
from ..stray_values import warn_of_codes
from .memory import OTHER_ROWS, Memory, fingerprint, stateful, summaries, with_summaries
from .panel_functions import (
    PANEL_FUNCTIONS,
    Categories,
    PanelFunctions,
    averaging_rows,
    group_means,
)
from .runs import MisalignedError, Run, blank, differs, is_missing
from .scope import MISSING, Scope, has_rows
from .silence import silenced
from .unknowns import answering

__all__ = [
    "PANEL_FUNCTIONS",
    "Categories",
    "Evaluator",
    "averaging_rows",
    "calls",
    "function_name",
    "group_means",
    "is_missing",
]

_OWN_FUNCTIONS = (*PANEL_FUNCTIONS, "C", "Q", "I")
_DEFAULTS = {"np": np} | {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
_PROBED_ROWS = 24
# Other functions may be the user's way to deal with a code for missing values; these are not.
_RESCALED = re.compile(r"(?:center|standardize|scale)\(\w+\)")


def parse(code: str) -> ast.Expression:
    try:
        return ast.parse(code.strip(), mode="eval")
    except SyntaxError as error:
        raise FormulaError(
            f"{code!r} is not a Python expression. A name with spaces or symbols is quoted, as "
            "in Q('gross sales')."
        ) from error


def function_name(node: ast.AST) -> str | None:
    """Name the plain function that a node calls, if it calls one."""
    return getattr(node.func, "id", None) if isinstance(node, ast.Call) else None


def calls(code: str, functions: tuple[str, ...]) -> bool:
    """Tell whether an expression calls any of the named functions."""
    return bool(re.search(rf"(?<![\w.])(?:{'|'.join(functions)})\s*\(", code))


def _unlagged(code: str) -> str:
    node = parse(code).body
    if isinstance(node, ast.Call) and function_name(node) == "lag" and node.args:
        return ast.unparse(node.args[0])
    return code


def _is_lag(code: str) -> bool:
    return bool(re.fullmatch(r"lag\(\w+(?:,[^()]*)?\)", code))


def _by_row(tree: ast.Expression) -> bool:
    """Tell whether an expression has only operators, NumPy's ufuncs and the package's functions."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            ufunc = getattr(node.value, "id", "") == "np" and getattr(np, node.attr, None)
            if not isinstance(ufunc, np.ufunc):
                return False
        elif isinstance(node, ast.Subscript) or function_name(node) not in (None, *_OWN_FUNCTIONS):
            return False
    return True


def _may_be_boolean(column: pd.Series) -> bool:
    """Rule out a column of real numbers by its first value."""
    return column.dtype != np.float64 or not any(v % 1 > 0 for v in column.values[:1].tolist())


def _without_overflow(column: pd.Series, code: str) -> pd.Series:
    """Make floats of integers that arithmetic could wrap around. Others may be codes, and stay."""
    if column.dtype == np.int64 and ("*" in code or 2**31 <= column.abs().max() <= 2**53):
        return column.astype(float)
    return column


@dataclass(frozen=True, eq=False)
class _Expression:
    """An expression that is ready to run: for each name, how to make its value in a run."""

    code: str
    compiled: Any
    names: dict[str, Callable[[Run], Any]]


@dataclass
class Evaluator:
    """Evaluates expressions on every row of a panel.

    `memory` holds what they learnt from the rows (``center``, ``bs``, ``x.mean()``, ...), so that
    new rows are transformed like the old.
    """

    panel: PanelFrame
    scope: Scope
    sample: BoolArray
    memory: Memory = field(default_factory=dict)
    learn_from: BoolArray | None = None
    #: The expressions will be used on new rows, so find those that depend on other rows.
    for_new_rows: bool = False
    used: dict[Any, pd.Series] = field(default_factory=dict)
    #: The columns that expressions do plain arithmetic on, which hides a code but keeps its harm.
    computed_from: dict[Any, None] = field(default_factory=dict)
    #: Expressions that are true or false, though missing values may have made them floats.
    boolean: set[str] = field(default_factory=set)
    #: For each expression, the rows in which it has a value although an input is missing.
    filled: dict[str, BoolArray] = field(default_factory=dict)
    #: Expressions that depend on other rows, which are not those that they were fitted on.
    refitted: list[str] = field(default_factory=list)
    #: Expressions that fail unless integers stay integers, as ``table[code] * x`` does.
    whole: set[str] = field(default_factory=set)

    def evaluate(self, code: str) -> Any:
        """Return a Series without row labels, a two-dimensional array, or `Categories`."""
        if code in self.panel.names:
            return self._column(code, code)
        tree = parse(code)
        by_row, expression = _by_row(tree), self._prepare(tree, code)
        try:
            with answering() as answers:
                run, value = self._first_run(expression)
        except FormulaError:
            if code in self.whole or "*" not in code:
                raise
            self.whole.add(code)
            return self.evaluate(code)
        lacking = run.lacking()
        if lacking.any():
            unsure = np.zeros(len(lacking), bool)
            for reverse in answers.others():
                with answering(reverse), contextlib.suppress(Exception), silenced():
                    unsure |= differs(value, self._run(expression, run.again()))
            unsure &= lacking
            if (filled := lacking & ~unsure & ~is_missing(value)).any():
                self.filled[code] = filled
        if not by_row:
            self._check_other_rows(expression, run, value, lacking)
        passes_on = by_row or bool(_RESCALED.fullmatch(code))
        if passes_on and isinstance(value, pd.Series) and value.dtype == float:
            self.computed_from |= {
                column.name: None for column in run.inputs if column.name in self.used
            }
        if isinstance(value, pd.Series) and (
            value.dtype == bool or _unlagged(code) in self.boolean
        ):
            self.boolean.add(code)
        return blank(value, unsure) if lacking.any() else value

    def variable(self, term: Any) -> FloatArray:
        """Read a numeric column, formula term or array."""
        if isinstance(term, str) and term not in self.panel.names:
            value = self.evaluate(term)
            if not isinstance(value, pd.Series):
                raise FormulaError(f"{term!r} must be a single numeric column.")
            return numbers(value, term)
        column = self.panel.column(term, "variable")
        if isinstance(term, str):
            self.used[term] = column
        return numbers(column, str(column.name))

    def code_notes(
        self,
        terms: dict[str, Any],
        rows: BoolArray,
        ranges: dict[str, tuple[float, float]] | None = None,
    ) -> list[str]:
        """Warn of codes for missing values that reach some rows, in a term or in what it reads.

        `ranges` has the extremes of some terms over all the rows.
        """
        take, ranges = (slice(None), ranges or {}) if rows.all() else (np.flatnonzero(rows), {})
        columns = {name: self.used[name].to_numpy() for name in self.computed_from}
        given = {code: v for code, v in terms.items() if code in self.used or _is_lag(code)}
        notes = []
        for name, values in (columns | given).items():
            if isinstance(values, np.ndarray) and values.dtype.kind in "if":
                notes += warn_of_codes(values[take], repr(name), ranges.get(name))
        return notes

    def _column(self, name: Any, code: str) -> pd.Series:
        if name not in self.used:
            self.used[name] = self.panel.column(name)
        column = self.used[name]
        if name == code and _may_be_boolean(column) and self.panel.is_boolean(name):
            self.boolean.add(code)
        return column

    def _run(self, expression: _Expression, run: Run) -> Any:
        namespace = {name: make(run) for name, make in expression.names.items()}
        namespace["_summary"] = summaries(self.memory, expression.code, len(run.labels))
        with np.errstate(all="ignore"):
            return run.result(eval(expression.compiled, namespace), expression.code)

    def _first_run(self, expression: _Expression) -> tuple[Run, Any]:
        """Run with the user's row labels or, if those cannot place the result, with positions."""
        labels = self.panel.row_labels
        run = Run(labels, self.panel.names)
        try:
            try:
                value = self._run(expression, run)
                if run.renumbered and self._sorts_rows(expression, labels):
                    run = Run(labels, self.panel.names, sorts=True)
                    value = self._run(expression, run)
                return run, value
            except Exception as error:
                positions = pd.RangeIndex(len(labels))
                ambiguous = isinstance(error, MisalignedError) or not labels.is_unique
                if not ambiguous or labels.equals(positions):
                    raise
            run = Run(positions, self.panel.names)
            return run, self._run(expression, run)
        except PanelError:
            raise
        except Exception as error:
            for column in run.inputs:
                refuse_disguised(column, str(column.name))
            raise FormulaError(
                f"Cannot evaluate {expression.code!r}: {type(error).__name__}: {error}"
            ) from error

    def _sorts_rows(self, expression: _Expression, labels: pd.Index) -> bool:
        """Tell a result that was sorted by its labels from a new Series, by moving the labels."""
        if labels.dtype.kind != "i" or not pd.RangeIndex(len(labels)).isin(labels).all():
            return False
        run = Run(labels + len(labels), self.panel.names)
        try:
            self._run(expression, run)
        except Exception:  # only an expression that goes by the labels can mind
            return True
        return not run.renumbered

    def _check_other_rows(
        self, expression: _Expression, run: Run, value: Any, lacking: BoolArray
    ) -> None:
        """Mark an expression whose value in a row changes when other rows are taken away."""
        key, size = (expression.code, OTHER_ROWS), len(lacking)
        if key in self.memory:
            now, then = fingerprint(run.inputs, size), self.memory[key]["inputs"]
            if len(now) != len(then) or not np.allclose(now, then, rtol=1e-10):
                self.refitted.append(expression.code)
        elif self.for_new_rows:
            spread = np.arange(size)[1 :: max(size // _PROBED_ROWS, 2)]
            probes = [spread, np.flatnonzero(lacking)[-3:]]
            if isinstance(value, pd.Series) and value.dtype.kind in "biuf" and value.notna().any():
                probes += [np.array([value.argmin()]), np.array([value.argmax()])]
            for rows in filter(len, probes):
                with contextlib.suppress(Exception), silenced():
                    if differs(value, self._run(expression, run.again(rows)), rows).any():
                        self.memory[key] = {"inputs": fingerprint(run.inputs, size)}
                        return

    def _prepare(self, tree: ast.Expression, code: str) -> _Expression:
        """Resolve each name. Called names are renamed, so that a column can be called ``lag``."""
        found = self._evaluate_arguments(tree)
        nodes = list(ast.walk(tree))
        called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        names = [node for node in nodes if isinstance(node, ast.Name)]
        bound = {node.arg for node in nodes if isinstance(node, ast.arg)} | set(found)
        bound |= {node.id for node in names if isinstance(node.ctx, ast.Store)}
        data = set(found)
        for number, node in enumerate(name for name in names if name.id not in bound):
            name = node.id
            if id(node) in called:
                node.id = f"_call_{number}"
                found[node.id] = self._function(name, code, number)
                data |= {node.id} if name == "Q" else set()
            elif name in self.panel.names:
                found[name] = lambda run, name=name: self._input(run, name, code)  # type: ignore[misc]
                data.add(name)
            else:
                found[name] = self._outside_value(name, code)
        return _Expression(code, compile(with_summaries(tree, data), "<formula>", "eval"), found)  # type: ignore[call-overload]

    def _input(self, run: Run, name: Any, code: str) -> pd.Series:
        column = self._column(name, code)
        column = column if code in self.whole else _without_overflow(column, code)
        return run.given(column, column.dtype == float and self.panel.is_boolean(name))

    def _function(self, name: str, code: str, number: int) -> Callable[[Run], Any]:
        if name == "Q":
            return lambda run: lambda column: self._input(run, column, code)
        if name == "C":
            return lambda run: lambda *args, **options: run.categories(code, *args, **options)
        if name in PANEL_FUNCTIONS:
            return lambda run: run.once(
                getattr(PanelFunctions(self.panel, self.sample, run.series), name)
            )
        value = _DEFAULTS["I"] if name == "I" else self._outside(name, code, True)
        if hasattr(value, "__patsy_stateful_transform__"):
            kind = value.__patsy_stateful_transform__
            value = stateful(kind, self.memory, (code, number), self.learn_from)
        return lambda _: value

    def _evaluate_arguments(self, tree: ast.Expression) -> dict[str, Callable[[Run], Any]]:
        """Evaluate apart what ``lag``, ``diff`` and ``csa`` act on, since they read other rows."""
        found: dict[str, Callable[[Run], Any]] = {}
        pending: list[ast.AST] = [tree]
        while pending:
            node = pending.pop()
            if isinstance(node, ast.Call) and function_name(node) in PANEL_FUNCTIONS and node.args:
                name, code = f"_argument_{len(found)}", ast.unparse(node.args[0])
                value = self.evaluate(code)
                if code in self.used and function_name(node) != "lag":
                    self.computed_from[code] = None
                if code in self.boolean and function_name(node) == "lag":
                    value = value.copy(deep=False)
                    value.attrs["boolean"] = True
                found[name] = lambda _, value=value: value  # type: ignore[misc]
                node.args[0] = ast.copy_location(ast.Name(name, ast.Load()), node)
            pending.extend(ast.iter_child_nodes(node))
        return found

    def _outside_value(self, name: str, code: str) -> Callable[[Run], Any]:
        value = self._outside(name, code, False)
        if not has_rows(value, len(self.panel.frame)):
            return lambda _: value
        return lambda run: run.outside(value, self.panel, name)

    def _outside(self, name: str, code: str, called: bool) -> Any:
        """Find a name that is not a column: the user's, patsy's, or Python's."""
        value = self.scope.get(name)
        if value is MISSING or (called and not callable(value)):
            self.scope.values.pop(name, None)
            value = _DEFAULTS.get(name, getattr(builtins, name, MISSING))
        if value is MISSING and name in ("EntityEffects", "TimeEffects", "FixedEffects"):
            raise FormulaError(f"In place of {name}, pass effects='entity', 'time' or 'twoway'.")
        if value is MISSING:
            where = f" (in {code!r})" if code != name else ""
            if called:
                known = suggestion(name, [*_OWN_FUNCTIONS, "center", "standardize", "np.log"])
                raise FormulaError(f"The function {name!r}{where} is not defined here. {known}")
            raise FormulaError(
                f"{name!r}{where} is not in the data. {suggestion(name, self.panel.names)}"
            )
        return value
