"""The user's own functions and values that a formula refers to."""

from __future__ import annotations

import contextlib
import importlib
import pickle
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from ...exceptions import calling_frame

MISSING = object()
# Copied when captured, so that a later edit does not change what a fitted model predicts.
_MUTABLE = (np.ndarray, pd.Series, pd.DataFrame, list, dict, set)


def has_rows(value: Any, n_rows: int) -> bool:
    """Tell whether a value is an array or a pandas object with a row for each of the data's."""
    return isinstance(value, np.ndarray | pd.Series | pd.DataFrame) and value.shape[:1] == (n_rows,)


class Scope:
    """The user's own names that a formula uses, captured where the formula was given.

    Pickling keeps each name apart, so that one which cannot be restored (a function defined in
    a script) matters only when the formula is evaluated again, and is then sought in the caller.
    """

    def __init__(self, stored: dict[str, bytes | str] | None = None) -> None:
        self.values: dict[str, Any] = {}
        self.stored = dict(stored or {})

    def get(self, name: str) -> Any:
        if name not in self.values and name in self.stored:
            stored = self.stored[name]
            with contextlib.suppress(Exception):
                restore: Any = importlib.import_module if isinstance(stored, str) else pickle.loads
                self.values[name] = restore(stored)
        if name not in self.values:
            frame = calling_frame()[0]
            value = frame.f_locals.get(name, frame.f_globals.get(name, MISSING))
            if value is MISSING:
                return value
            self.values[name] = value.copy() if isinstance(value, _MUTABLE) else value
        return self.values[name]

    def packed(self) -> dict[str, bytes | str]:
        """Pickle what can be pickled; a module is kept as its name."""
        stored = dict(self.stored)
        for name, value in self.values.items():
            with contextlib.suppress(Exception):
                is_module = isinstance(value, ModuleType)
                stored[name] = value.__name__ if is_module else pickle.dumps(value)
        return stored

    def without_rows(self, n_rows: int) -> Scope:
        """Copy the scope, but for the arrays and frames that hold the data."""
        scope = Scope(self.stored)
        for name, value in self.values.items():
            if not has_rows(value, n_rows):
                scope.values[name] = value
        return scope

    def __reduce__(self) -> tuple[Any, ...]:
        return Scope, (self.packed(),)
