"""Evaluating the Python expressions of a formula, with ``lag``, ``diff`` and ``csa``."""

from __future__ import annotations

import ast
import builtins
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import patsy.builtins

from ...exceptions import FormulaError, PanelError
from ...numerics.arrays import BoolArray, FloatArray, IntArray
from ..columns import is_number, numbers, plain, refuse_disguised
from ..frame import PanelFrame, aligned
from ..index import PanelIndex, factorize
from ..options import suggestion
from .scope import MISSING, Scope, has_rows

PANEL_FUNCTIONS = ("lag", "diff", "csa")
_OWN_FUNCTIONS = (*PANEL_FUNCTIONS, "C", "Q", "I")
_DEFAULTS = {"np": np} | {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
_HANDLES_NAN = re.compile(r"fillna|nan_to_num|isna|isnull|notna|notnull|isfinite|[bf]fill")


@dataclass(frozen=True)
class Categories:
    """What ``C(...)`` returns: values to be coded as dummies."""

    values: pd.Series
    contrast: Any = None
    levels: Any = None


def group_means(values: FloatArray, codes: IntArray, size: int, *choices: BoolArray) -> FloatArray:
    """Average each group over the first of `choices` that has values in it; else NaN."""
    means = np.full(size, np.nan)
    for rows in choices:
        rows = rows & ~np.isnan(values)
        counts = np.bincount(codes[rows], minlength=size)
        wanted = np.isnan(means) & (counts > 0)
        means[wanted] = np.bincount(codes[rows], values[rows], size)[wanted] / counts[wanted]
        if not np.isnan(means).any():
            break
    return means


def averaging_rows(index: PanelIndex, sample: BoolArray) -> tuple[BoolArray, BoolArray]:
    """Choose the rows of cross-section averages: the sample, or outside its periods its units."""
    in_sample = np.bincount(index.entity[sample], minlength=index.n_entities) > 0
    return sample, in_sample[index.entity]


def parse(code: str) -> ast.Expression:
    try:
        return ast.parse(code.strip(), mode="eval")
    except SyntaxError as error:
        raise FormulaError(
            f"{code!r} is not a Python expression. Quote a name with spaces or symbols, as in "
            f"Q({code!r})."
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


def is_missing(value: Any) -> BoolArray:
    """Mark the rows in which an evaluated expression is missing."""
    missing = np.asarray(pd.isna(value.values if isinstance(value, Categories) else value))
    return missing if missing.ndim == 1 else np.asarray(missing.any(axis=1))


def _blank(series: pd.Series, missing: BoolArray) -> pd.Series:
    if not missing.any():
        return series
    return (series.astype(float) if is_number(series) else series).where(~missing)


def _without_overflow(column: pd.Series, code: str) -> pd.Series:
    """Make floats of integers that arithmetic could wrap around. Others may be codes, and stay."""
    if column.dtype == np.int64 and ("*" in code or 2**31 <= column.abs().max() <= 2**53):
        return column.astype(float)
    # The user's function may write to its argument.
    return column.copy()


@dataclass
class Evaluator:
    """Evaluates expressions on every row of a panel.

    `memory` holds what stateful transforms (``center``, ``bs``, ...) learnt, by expression and
    call, so that new rows are transformed like the old.
    """

    panel: PanelFrame
    scope: Scope
    sample: BoolArray
    memory: dict[tuple[str, int], dict[str, Any]] = field(default_factory=dict)
    learn_from: BoolArray | None = None
    used: dict[Any, pd.Series] = field(default_factory=dict)
    #: Expressions that are true or false, though missing values may have made them floats.
    boolean: set[str] = field(default_factory=set)

    def evaluate(self, code: str) -> Any:
        """Return a Series, a two-dimensional array, or `Categories`.

        The value is missing wherever an input is, so that ``x > 0`` is not False for want of x.
        """
        if code in self.panel.names:
            return self._column(code, code)
        tree = parse(code)
        inputs: list[Any] = []
        namespace = self._namespace(tree, code, inputs)
        try:
            with np.errstate(all="ignore"):
                value = eval(compile(tree, "<formula>", "eval"), namespace)
        except PanelError:
            raise
        except Exception as error:
            for column in inputs:
                if isinstance(column, pd.Series):
                    refuse_disguised(column, str(column.name))
            raise FormulaError(
                f"Cannot evaluate {code!r}: {type(error).__name__}: {error}"
            ) from error
        missing = np.zeros(len(self.panel.index), bool)
        if not _HANDLES_NAN.search(code):
            for column in inputs:
                missing |= is_missing(column)
        if isinstance(value, Categories):
            return replace(value, values=_blank(value.values, missing))
        if np.ndim(value) == 2 and len(value) == len(missing):
            table = np.column_stack([numbers(c, code) for _, c in pd.DataFrame(value).items()])
            return np.where(missing[:, None], np.nan, table)
        series = self._series(value, code)
        if series.dtype == bool or _unlagged(code) in self.boolean:
            self.boolean.add(code)
        return _blank(series, missing)

    def _column(self, name: Any, code: str) -> pd.Series:
        if name not in self.used:
            self.used[name] = self.panel.column(name)
        if name == code and self.panel.is_boolean(name):
            self.boolean.add(code)
        return self.used[name]

    def _series(self, value: Any, code: str) -> pd.Series:
        if np.ndim(value) != 1 or len(value) != len(self.panel.index):
            raise FormulaError(
                f"{code!r} must give one value for each of the {len(self.panel.index)} rows, but "
                f"gives a {type(value).__name__} of shape {np.shape(value)}. "
                + suggestion(code, self.panel.names)
            )
        series = pd.Series(value, copy=False)
        if isinstance(series.index, pd.RangeIndex) and series.index.step == 1:
            return plain(series)
        # The user's function may have reordered the rows, or returned a column of their own frame.
        own = series.index.equals(self.panel.row_labels)
        if not own and series.index.dtype.kind == "i" and series.index.is_unique:
            series = series.sort_index()
        return plain(series.reset_index(drop=True))

    def _namespace(self, tree: ast.Expression, code: str, inputs: list[Any]) -> dict[str, Any]:
        """Resolve each name. Called names are renamed, so that a column can be called ``lag``."""

        def recorded(function: Callable[..., Any]) -> Callable[..., Any]:
            def call(*args: Any, **options: Any) -> Any:
                inputs.append(function(*args, **options))
                return inputs[-1]

            return call

        def categories(data: Any, contrast: Any = None, levels: Any = None) -> Categories:
            if isinstance(data, Categories):
                return Categories(data.values, contrast or data.contrast, levels or data.levels)
            return Categories(self._series(data, code), contrast, levels)

        column = recorded(lambda name: _without_overflow(self._column(name, code), code))
        own: dict[str, Any] = {name: recorded(getattr(self, name)) for name in PANEL_FUNCTIONS}
        own |= {"Q": column, "C": categories, "I": _DEFAULTS["I"]}
        namespace = self._evaluate_arguments(tree)
        nodes = list(ast.walk(tree))
        called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        names = [node for node in nodes if isinstance(node, ast.Name)]
        bound = {node.arg for node in nodes if isinstance(node, ast.arg)} | set(namespace)
        bound |= {node.id for node in names if isinstance(node.ctx, ast.Store)}
        for number, node in enumerate(name for name in names if name.id not in bound):
            name = node.id
            if id(node) in called:
                node.id = f"_call_{number}"
                value = own[name] if name in _OWN_FUNCTIONS else self._outside(name, code, True)
                if hasattr(value, "__patsy_stateful_transform__"):
                    value = self._stateful(value.__patsy_stateful_transform__, (code, number))
            elif name in self.panel.names:
                value = column(name)
            else:
                value = self._outside(name, code, False)
            namespace[node.id] = value
        return namespace

    def _evaluate_arguments(self, tree: ast.Expression) -> dict[str, Any]:
        """Evaluate apart what ``lag``, ``diff`` and ``csa`` act on, since they read other rows."""
        values: dict[str, Any] = {}
        pending: list[ast.AST] = [tree]
        while pending:
            node = pending.pop()
            if isinstance(node, ast.Call) and function_name(node) in PANEL_FUNCTIONS and node.args:
                name = f"_argument_{len(values)}"
                values[name] = self.evaluate(ast.unparse(node.args[0]))
                node.args[0] = ast.copy_location(ast.Name(name, ast.Load()), node)
            pending.extend(ast.iter_child_nodes(node))
        return values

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
        if not has_rows(value, len(self.panel.frame)):
            return value
        if isinstance(value, pd.DataFrame):
            return aligned(value, self.panel.frame, name)[self.panel.known].reset_index(drop=True)
        return self.panel.column(value, name) if value.ndim == 1 else value[self.panel.known]

    def _stateful(self, kind: type, key: tuple[str, int]) -> Callable[..., FloatArray]:
        """Wrap one of patsy's stateful transforms so that it passes over missing values."""

        def transform(x: Any, *args: Any, **options: Any) -> FloatArray:
            values = np.asarray(x, dtype=float)
            present = np.isfinite(values).reshape(len(values), -1).all(axis=1)
            worker = kind()
            if key in self.memory:
                vars(worker).update(self.memory[key])
            else:
                # Splines refuse points beyond their knots, so they learn from every row.
                narrow = self.learn_from is not None and kind.__name__ in ("Center", "Standardize")
                rows = present & self.learn_from if narrow else present  # type: ignore[operator]
                worker.memorize_chunk(values[rows], *args, **options)
                worker.memorize_finish()
                self.memory[key] = vars(worker)
            done = np.asarray(worker.transform(values[present], *args, **options), dtype=float)
            result = np.full((len(values), *done.shape[1:]), np.nan)
            result[present] = done
            result[np.isinf(values).reshape(len(values), -1).any(axis=1)] = np.inf
            return result

        return transform

    def lag(self, x: Any, k: int = 1) -> Any:
        """The value of the same entity `k` periods earlier; a negative `k` leads."""
        if isinstance(k, bool) or not isinstance(k, Integral):
            raise FormulaError(f"lag and diff take a whole number of periods, not {k!r}.")
        if isinstance(x, Categories):
            return Categories(self.lag(x.values, k), x.contrast, x.levels)
        rows = self.panel.index.back(int(k))
        if np.ndim(x) == 2:
            return np.where(rows[:, None] >= 0, np.asarray(x, dtype=float)[rows], np.nan)
        series = self._series(x, "the argument of lag")
        if is_number(series):
            return pd.Series(np.where(rows >= 0, series.to_numpy(dtype=float)[rows], np.nan))
        return pd.Series(series.array.take(rows, allow_fill=True), name=series.name)

    def diff(self, x: Any, k: int = 1) -> pd.Series:
        """The change over `k` periods."""
        values = self._numbers(x, "diff")
        earlier = self.lag(values, k).to_numpy()
        # inf - inf would pass for a missing value.
        return pd.Series(np.where(np.isinf(values) & np.isinf(earlier), np.inf, values - earlier))

    def csa(self, x: Any, group: Any = None) -> pd.Series:
        """The mean of `x` in each period, or in each period and group."""
        index = self.panel.index
        values, cells, size = self._numbers(x, "csa"), index.time, index.n_periods
        if group is not None:
            group = group.values if isinstance(group, Categories) else group
            named = isinstance(group, str)
            groups = factorize(self.panel.column(group) if named else self._series(group, "group"))
            values = np.where(groups[0] >= 0, values, np.nan)
            cells, distinct = pd.factorize(groups[0].astype(np.int64) * size + cells)
            size = len(distinct)
        means = group_means(values, cells, size, *averaging_rows(index, self.sample))
        return pd.Series(means[cells])

    def _numbers(self, x: Any, function: str) -> FloatArray:
        series = self._series(x, f"the argument of {function}")
        return numbers(series, str(series.name or f"the argument of {function}"))

    def variable(self, term: Any) -> FloatArray:
        """Read a numeric column, formula term or array."""
        if isinstance(term, str) and term not in self.panel.names:
            value = self.evaluate(term)
            if not isinstance(value, pd.Series):
                raise FormulaError(f"{term!r} must be a single numeric column.")
            return numbers(value, term)
        column = self.panel.column(term, "variable")
        return numbers(column, str(column.name))
