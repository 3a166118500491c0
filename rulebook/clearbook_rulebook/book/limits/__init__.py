"""What a member's limit figures are derived from, beside its TAGs' ladders."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

from clearbook_schemas.facts.limits import Exposure, LimitsInForce
from clearbook_schemas.formulas.exposure import Counted, Window, assess
from clearbook_schemas.formulas.ladders import Key as Key


@dataclass(slots=True)
class LimitBasis:
    """As the member's own parts of the journal have it."""

    in_force: dict[str, LimitsInForce] = field(default_factory=dict)
    last_close: date = date.min
    windows: dict[Key, Window] = field(default_factory=dict)
    # Figures from entries of format 1. Each stands until its date is next assessed.
    stated: dict[Key, Exposure] = field(default_factory=dict)

    def dates(self) -> list[Key]:
        return [*self.stated, *self.windows]

    def exposure(self, key: Key, tags: Collection[Counted]) -> Exposure:
        if window := self.windows.get(key):
            return assess(window, tags, self.in_force[key[0]], self.last_close)
        return self.stated[key]


@dataclass(slots=True)
class Assessed:
    """The figures as of the last review, which the rules read and the next review compares with."""

    by_member: dict[str, dict[Key, Exposure]]
    day: date = date.min  # of that review
