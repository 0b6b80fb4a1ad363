"""Give each kind of note once: under a summary, and as a warning."""

import textwrap
from collections.abc import Iterable

from circtrees.errors import Note, warn


def distinct_notes(notes: Iterable[Note]) -> tuple[Note, ...]:
    """The first note of each kind."""
    first: dict[str, Note] = {}
    for note in notes:
        first.setdefault(note.kind, note)
    return tuple(first.values())


def give_warnings(notes: Iterable[Note]) -> tuple[Note, ...]:
    """Warn of each kind of note, and return those notes."""
    for note in (notes := distinct_notes(notes)):
        if note.category is not None:
            warn(str(note), note.category)
    return notes


def note_lines(notes: Iterable[str]) -> list[str]:
    return [textwrap.fill(f"Note: {note}", 100) for note in notes]
