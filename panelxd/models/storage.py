"""The saved form of results: a format version, and plain values that outlast refactoring.

A pickle names only `restore`, NumPy arrays and Python's own types, besides the user's labels.
Records are stored as a tag and a dict of fields, and pandas objects as arrays, so that neither a
moved class nor a new pandas stops an old file from opening.

A stored record may gain a field that has a default. For any other change, raise `FORMAT_VERSION`
and add a step to `_MIGRATIONS`, which edits the plain state. `restore` must keep its module and
name.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..exceptions import PanelDataError
from .saving.encoding import TAG, decoded, encoded

FORMAT_VERSION = 2

State = dict[str, Any]

_OPENERS: dict[str, Callable[[State], Any]] = {}


def register(kind: str, opener: Callable[[State], Any]) -> None:
    """Say how results of some kind are rebuilt from their state."""
    _OPENERS[kind] = opener


def reduced(kind: str, state: State) -> tuple[Any, ...]:
    """Return what ``__reduce__`` must, for results of some kind."""
    return restore, (FORMAT_VERSION, {"kind": kind, **encoded(state, {})})


def restore(version: int, state: State) -> Any:
    """Rebuild saved results, of this format or any earlier one."""
    if version > FORMAT_VERSION:
        raise PanelDataError(
            f"These results were saved in format {version}, but this panelxd reads up to "
            f"{FORMAT_VERSION}. Upgrade panelxd."
        )
    for step in range(version, FORMAT_VERSION):
        state = _MIGRATIONS[step](state)
    return _OPENERS[state["kind"]](decoded(state, {}))


def _from_format_1(state: State) -> State:
    """Format 1 had the model's settings in a dict, and a flag for the jackknife."""
    if "request" in state:
        state["spec"] = {TAG: "specification", **state.pop("settings")}
        request = state["request"]
        request["bias_correction"] = "jackknife" if request.pop("jackknife") else None
    return state


#: For each old version, the step that turns its state into the next version's.
_MIGRATIONS: dict[int, Callable[[State], State]] = {1: _from_format_1}
