"""The controls in force, and what awaits approval under them."""

from ..events.controls import ControlsSet
from . import JournalLine, Moment, OutcomeView, View


class ControlsView(View):
    controls: ControlsSet
    entry: int | None
    """The entry that set them. None if they never were."""


class Proposal(View):
    """An event that awaits a second person's approval."""

    entry: int
    source: str
    id: str
    type: str
    event: str
    """As it arrived."""
    digest: str
    proposed_by: str
    proposed: Moment
    expires: Moment


class Answered(View):
    answer: OutcomeView
    """Of the approval, refusal or withdrawal itself."""
    proposal: JournalLine
    """The latest decision on the proposed event. Its own rule may reject an approved one."""
