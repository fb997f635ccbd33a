"""Ignoring other libraries' warnings for a moment, in one thread.

``warnings.catch_warnings`` swaps the filters of the whole process. When two threads overlap in it,
the later one puts back the earlier one's "ignore", and no warning is ever shown again.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import get_ident
from typing import Any


class _InThread:
    """Stands in a filter for the pattern of a message, and matches all those of one thread."""

    def __init__(self) -> None:
        self.thread: int | None = get_ident()

    def match(self, _: str) -> bool:
        return get_ident() == self.thread


@contextmanager
def silenced() -> Iterator[None]:
    filters: Any = warnings.filters
    pattern = _InThread()
    filters.insert(0, rule := ("ignore", pattern, Warning, None, 0))
    try:
        yield
    finally:
        # Another thread may have copied the filters since.
        pattern.thread = None
        holders: Any = filters, warnings.filters
        for holder in holders:
            with suppress(ValueError):
                holder.remove(rule)
