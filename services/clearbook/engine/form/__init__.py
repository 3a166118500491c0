"""The form in which checkpoints hold a book. It follows from the book's annotated types.

`docs/checkpoints.md` describes it. A test holds it to a committed description, so that it never
changes by accident.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from .tables import Tables

VERSION = 1


class Upgrade(NamedTuple):
    """From one version of the form to the next."""

    # Changes the tables of a checkpoint in place.
    tables: Callable[[Tables], None]
    # Given the name of an archive and one of its values as plain JSON, returns the new value.
    item: Callable[[str, Any], Any] = lambda _, value: value


# By the version that each one starts from.
UPGRADES: dict[int, Upgrade] = {}


def upgrades_from(version: int) -> list[Upgrade]:
    return [UPGRADES[each] for each in range(version, VERSION)]
