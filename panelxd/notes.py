"""Notes: what a result says beside its numbers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

#: A remark says what was chosen; ``"data"``, what was left out; a caution, what is in doubt.
NoteKind = Literal["remark", "data", "caution"]


class Note(str):
    """A sentence with a kind. It is text to users, while code looks only at `kind`."""

    kind: NoteKind

    def __new__(cls, text: str, kind: NoteKind = "remark") -> Note:
        note = super().__new__(cls, text)
        note.kind = kind
        return note


def as_notes(texts: Iterable[str]) -> tuple[Note, ...]:
    """Make remarks of the texts that are not notes yet."""
    return tuple(text if isinstance(text, Note) else Note(text) for text in texts)


def caution(text: str) -> Note:
    """Mark a reason to distrust a number."""
    return Note(f"Caution: {text}", "caution")


def cautions_in(notes: Iterable[str]) -> list[Note]:
    return [note for note in as_notes(notes) if note.kind == "caution"]


def qualified(conclusion: str, notes: Iterable[str]) -> str:
    """Make a conclusion point to the cautions among `notes`, if there are any."""
    if cautions_in(notes):
        return conclusion.removesuffix(".") + ", but see the caution below."
    return conclusion
