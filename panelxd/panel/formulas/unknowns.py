"""Finding the rows in which a term rests on comparing a missing value.

To NumPy, ``NaN > 0`` is False, which would put every row that lacks x among those with x <= 0.
So a term is evaluated again with such comparisons answered the other way, and is missing where
that changes it. A term that fills the gap, as ``x.fillna(0) > 0`` does, stays the same.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_EVERY_CHOICE_UP_TO = 3


@dataclass
class Answers:
    """Which of the comparisons with missing values are reversed, and how many were made."""

    reverse: frozenset[int] = frozenset()
    asked: int = 0

    def others(self) -> list[frozenset[int]]:
        """List the other ways to answer: all of them, or if they are many, each alone and all."""
        few = self.asked <= _EVERY_CHOICE_UP_TO
        sizes = range(1, self.asked + 1) if few else (1, self.asked)
        return [frozenset(c) for k in sizes for c in itertools.combinations(range(self.asked), k)]


_ANSWERS: ContextVar[Answers | None] = ContextVar("panelxd_answers", default=None)


@contextmanager
def answering(reverse: frozenset[int] = frozenset()) -> Iterator[Answers]:
    token = _ANSWERS.set(answers := Answers(reverse))
    try:
        yield answers
    finally:
        _ANSWERS.reset(token)


def _answered(result: Any, *operands: Any) -> Any:
    answers = _ANSWERS.get()
    if answers is None or not isinstance(result, pd.Series) or result.dtype != bool:
        return result
    unknown = np.zeros(len(result), bool)
    for operand in operands:
        if np.shape(operand) == result.shape:
            unknown |= np.asarray(pd.isna(operand))
    if not unknown.any():
        return result
    answers.asked += 1
    return result ^ unknown if answers.asked - 1 in answers.reverse else result


def _comparison(name: str) -> Callable[..., Any]:
    def compare(self: pd.Series, other: Any, *args: Any, **options: Any) -> Any:
        result = getattr(pd.Series, name)(pd.Series(self), other, *args, **options)
        # x == x asks whether x is missing.
        if other is self or options.get("fill_value") is not None:
            return result
        return _answered(result, self, other)

    return compare


def _truth(value: Any) -> Any:
    """Read booleans that missing values have made floats."""
    if (
        isinstance(value, pd.Series)
        and value.dtype.kind == "f"
        and value.dropna().isin((0, 1)).all()
    ):
        return _answered(pd.Series(value) == 1, value)
    return pd.Series(value) if isinstance(value, pd.Series) else value


def _logic(operation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: operation(*map(_truth, operands))


class Gappy(pd.Series):
    """A column with missing values, which reports the comparisons that they take part in."""

    @property
    def _constructor(self) -> type[Gappy]:
        return Gappy

    __invert__ = _logic(operator.invert)
    __and__ = __rand__ = _logic(operator.and_)
    __or__ = __ror__ = _logic(operator.or_)
    __xor__ = __rxor__ = _logic(operator.xor)

    def isin(self, values: Any) -> Any:
        values = list(values)
        result = pd.Series(self).isin(values)
        return result if pd.isna(values).any() else _answered(result, self)

    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> Any:
        if function is np.where:
            args = _truth(args[0]), *args[1:]
        return function._implementation(*args, **options)


for _name in ("eq", "ne", "lt", "le", "gt", "ge"):
    setattr(Gappy, _name, _comparison(_name))
    setattr(Gappy, f"__{_name}__", _comparison(f"__{_name}__"))
