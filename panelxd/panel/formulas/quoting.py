"""Advice on columns whose names a formula cannot hold as they are."""

from __future__ import annotations

import keyword
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from ...exceptions import FormulaError, warn

_QUOTED = re.compile(r"""\bQ\(\s*(['"]).*?\1\s*\)""")


def unquoted(text: str, columns: Iterable[Any]) -> list[Any]:
    """Find the columns that stand in `text` under a name that Python cannot read."""
    text, found = _QUOTED.sub("", text), []
    odd = (c for c in columns if not str(c).isidentifier() or keyword.iskeyword(str(c)))
    for column in sorted(odd, key=lambda c: -len(str(c))):
        name = str(column).strip()
        if name and name in text:
            text, count = re.subn(rf"(?<![\w.]){re.escape(name)}(?![\w.])", "", text)
            found += [column] * bool(count)
    return found


@contextmanager
def advising_quotes(text: Any, columns: Iterable[Any]) -> Iterator[None]:
    """Add to a formula's refusal the ``Q(...)`` that would mend it."""
    try:
        yield
    except FormulaError as error:
        if not isinstance(text, str) or not (names := unquoted(text, columns)):
            raise
        quoted = " and ".join(f"Q({name!r})" for name in names)
        raise FormulaError(
            f"A column whose name has spaces or symbols, starts with a digit or is a word of "
            f"Python's must be quoted: write {quoted}, without backticks. As it stands: {error}"
        ) from error.__cause__


def warn_of_split_names(text: str, columns: Iterable[Any], codes: Iterable[str]) -> None:
    """Warn when a column such as ``Mkt-RF`` was read as one term less another."""
    whole = [code.replace(" ", "") for code in codes]
    for name in unquoted(text, columns):
        written = str(name).replace(" ", "")
        if re.search(r"\w[-+/]\w", written) and not any(written in code for code in whole):
            warn(f"{name!r} was read as separate terms. For the column, write Q({name!r}).")
