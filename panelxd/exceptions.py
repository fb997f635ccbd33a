"""The package's errors and warnings, and how they reach the caller."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from .notes import Note


class PanelError(ValueError):
    """Base class of every refusal."""

    def __init__(self, *args: object, general: str | None = None) -> None:
        super().__init__(*args)
        # The reason without the method's name, so that several methods can share it.
        self._general = general or str(self)


class PanelDataError(PanelError):
    """The data cannot be read as a panel."""


class OptionError(PanelError):
    """An option is misspelt, out of range, or does not go with another."""


class NotAvailableError(OptionError, AttributeError):
    """This estimator has no such attribute. It is an `AttributeError`, so ``hasattr`` works."""


class FormulaError(PanelError):
    """A formula cannot be parsed or evaluated."""


class UnbalancedPanelError(PanelError):
    """The method needs a balanced panel."""


class InsufficientDataError(PanelError):
    """The panel has too few units or periods for the method."""


class PanelWarning(UserWarning):
    """Base class of every warning."""


class DataWarning(PanelWarning):
    """Rows, units or regressors were left out, or look mistaken."""


class InferenceWarning(PanelWarning):
    """A p-value or an interval should not be trusted on these data."""


_QUIET: ContextVar[bool] = ContextVar("panelxd_quiet", default=False)


def calling_frame() -> tuple[FrameType, int]:
    """Return the innermost frame outside the package, and its stack level for the caller."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "panelxd":
        frame, level = frame.f_back, level + 1
    return frame, level


def warn(message: str, category: type[PanelWarning] = DataWarning) -> Note:
    """Warn at the user's own line, and return the message as a note."""
    if not _QUIET.get():
        warnings.warn(message, category, stacklevel=calling_frame()[1])
    return Note(message, "caution" if issubclass(category, InferenceWarning) else "data")


@contextmanager
def quiet() -> Iterator[None]:
    """Silence `warn` in this thread alone, which ``warnings.catch_warnings`` cannot do."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)
