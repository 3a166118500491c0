"""The house's controls in the book. Only `apply` changes them."""

from dataclasses import dataclass, field

from clearbook_schemas.events.controls import ControlsSet
from clearbook_schemas.facts.requests import ApprovalAwaited


@dataclass(slots=True)
class Controls:
    terms: ControlsSet = field(default_factory=ControlsSet)
    # The proposals, by source and id.
    waiting: dict[tuple[str, str], ApprovalAwaited] = field(default_factory=dict)
