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
    """Base class of every refusal.

    It is a `ValueError`. The message says what is wrong and what to do about it.

    See Also
    --------
    PanelWarning : For what does not stop a call.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> try:
    ...     pxd.cd_test(data, variable="gdp", **ids)
    ... except pxd.PanelError:
    ...     print("refused")
    refused
    """

    def __init__(self, *args: object, general: str | None = None) -> None:
        super().__init__(*args)
        # The reason without the method's name, so that several methods can share it.
        self._general = general or str(self)


class PanelDataError(PanelError):
    """The data cannot be read as a panel.

    See Also
    --------
    PanelError : Catches every refusal.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> pxd.cd_test(data.iloc[[0, 0, 1]], variable="lgdp", **ids)  # a row twice
    Traceback (most recent call last):
    panelxd.exceptions.PanelDataError: ...
    """


class OptionError(PanelError):
    """An option is misspelt, out of range, or does not go with another.

    See Also
    --------
    PanelError : Catches every refusal.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> pxd.panel_regression("lgdp ~ lcap", data, **ids, effects="both")
    Traceback (most recent call last):
    panelxd.exceptions.OptionError: ...
    """


class NotAvailableError(OptionError, AttributeError):
    """This estimator has no such attribute. It is an `AttributeError`, so ``hasattr`` works."""


class FormulaError(PanelError):
    """A formula cannot be parsed or evaluated.

    See Also
    --------
    PanelError : Catches every refusal.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> pxd.panel_regression("lgdp ~ lcap +", data, **ids)
    Traceback (most recent call last):
    panelxd.exceptions.FormulaError: ...
    """


class UnbalancedPanelError(PanelError):
    """The method needs a balanced panel.

    See Also
    --------
    balance : Cuts a panel to a balanced block.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(balanced=False), {"entity": "country", "time": "year"}
    >>> holes = data[(data["year"] != 2000) | (data["country"] != "USA")]
    >>> pxd.unit_root(holes, "llc", variable="lgdp", **ids)
    Traceback (most recent call last):
    panelxd.exceptions.UnbalancedPanelError: ...
    """


class InsufficientDataError(PanelError):
    """The panel has too few units or periods for the method.

    See Also
    --------
    PanelError : Catches every refusal.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> pxd.unit_root(data[data["year"] > 2014], variable="lgdp", **ids)
    Traceback (most recent call last):
    panelxd.exceptions.InsufficientDataError: ...
    """


class PanelWarning(UserWarning):
    """Base class of every warning.

    A summary repeats each warning as a note.

    See Also
    --------
    DataWarning, InferenceWarning

    Examples
    --------
    Make a script stop at any warning of this package:

    >>> import warnings
    >>> import panelxd as pxd
    >>> warnings.simplefilter("error", pxd.PanelWarning)
    """


class DataWarning(PanelWarning):
    """Rows, units or regressors were left out, or look mistaken.

    See Also
    --------
    PanelWarning : Stands for every warning.

    Examples
    --------
    >>> import warnings
    >>> import panelxd as pxd
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> warnings.simplefilter("error", pxd.DataWarning)
    >>> pxd.panel_regression("lgdp ~ lcap + I(2 * lcap)", data, **ids).fit()
    Traceback (most recent call last):
    panelxd.exceptions.DataWarning: ...
    """


class InferenceWarning(PanelWarning):
    """A p-value or an interval should not be trusted on these data.

    See Also
    --------
    PanelWarning : Stands for every warning.

    Examples
    --------
    >>> import warnings
    >>> import panelxd as pxd
    >>> warnings.simplefilter("error", pxd.InferenceWarning)
    >>> data, ids = pxd.datasets.load_pwt(), {"entity": "country", "time": "year"}
    >>> pxd.latent_factor_panel("lgdp ~ lag(lgdp) + lcap", data, **ids).fit()
    Traceback (most recent call last):
    panelxd.exceptions.InferenceWarning: With a lagged response, ...
    """


_QUIET: ContextVar[bool] = ContextVar("panelxd_quiet", default=False)
# A cached property puts a frame of functools between two of ours.
_INSIDE = ("panelxd", "functools")


def calling_frame() -> tuple[FrameType, int]:
    """Return the innermost frame outside the package, and its stack level for the caller."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _INSIDE:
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
