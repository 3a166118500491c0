"""What a checkpoint keeps of a decider, and the description of its form."""

from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from clearbook_rulebook.book import Book
from clearbook_rulebook.book.archive import Archive
from clearbook_schemas.journal import Original

from . import form
from .form.annotations import shape_of, within
from .form.records import Model, Record
from .form.shapes import Row, Shape
from .history import History
from .history.archive import StoredArchive

# The type of the values in each archive of closed history.
BOOKS_ARCHIVES = {
    name: get_args(annotation)[1]
    for name, annotation in get_type_hints(Book).items()
    if get_origin(annotation) is Archive
}
ARCHIVES = BOOKS_ARCHIVES | {
    "seen": tuple[str, int],  # an event's digest and entry, by its source and id
    "refused": int,  # an invalid event's entry, by the hash of its bytes
}


@dataclass(slots=True)
class State:
    book: Book
    next_event: int  # the offset after the last event that made an entry
    last_valid: Original | None


class Stamp(NamedTuple):
    """Of the form that a file is in."""

    version: int
    # Of the description. It tells the forms of unreleased code apart, which share a version.
    digest: str

    def objection(self) -> str | None:
        if self.version > form.VERSION:
            return f"it is of version {self.version}, and this release reads up to {form.VERSION}"
        if self.version == form.VERSION and self != stamp():
            return "it was written by unreleased code that held the book in another form"
        return None


def archives_of(history: History) -> dict[str, StoredArchive[Any, Any]]:
    return {name: StoredArchive(history, name, values) for name, values in ARCHIVES.items()}


@cache
def shape() -> Shape:
    return shape_of(State)


def stamp() -> Stamp:
    return Stamp(form.VERSION, sha256(_types().encode()).hexdigest()[:16])


def description() -> str:
    return f"Version {form.VERSION} of the form of checkpoints\n{_types()}"


@cache
def _types() -> str:
    archives = {name: shape_of(values) for name, values in ARCHIVES.items()}
    shapes = {
        name: each for root in (shape(), *archives.values()) for name, each in within(root).items()
    }
    # The names of the other types say all that there is to say of them.
    blocks = {"Closed history": archives} | {
        name: dict(each.parts)
        for name, each in sorted(shapes.items())
        if isinstance(each, Record | Model | Row) and tuple not in each.classes
    }
    return "".join(
        f"\n{title}\n" + "".join(f"  {name}: {part.name}\n" for name, part in parts.items())
        for title, parts in blocks.items()
    )
