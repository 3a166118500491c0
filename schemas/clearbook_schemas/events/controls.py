"""The house's controls over its staff and publishers, and what staff answer to."""

from collections import Counter
from typing import Annotated, Self

from pydantic import AfterValidator, Field, StrictInt, model_validator

from ..scalars import Id, Model, Text
from . import actors

MAX_EXPIRY_MINUTES = 7 * 24 * 60
# Every event is compared with each, so their number is a cost of every trade.
MAX_PERMISSIONS = 100


def _one_star_at_most(pattern: str) -> str:
    if pattern.count("*") > 1:
        raise ValueError("a pattern has one * at most")
    return pattern


def _names_someone(actor: str) -> str:
    if "*" in actor or not actors.name_of(actor):
        raise ValueError("an actor is written token:NAME, oidc:NAME or user:NAME, without *")
    return actor


Patterns = Annotated[
    tuple[Annotated[Text, AfterValidator(_one_star_at_most)], ...],
    Field(min_length=1, max_length=200),
]
Aliases = Annotated[
    tuple[Annotated[Text, AfterValidator(_names_someone)], ...], Field(min_length=1, max_length=20)
]


class Permission(Model):
    """These actors may send these types under these sources. A `*` stands for any text."""

    actors: Patterns
    """The actors, such as `token:bank-feed` or `oidc:*`, or the names of `people`."""
    sources: Patterns = ("*",)
    """The sources under which they may send."""
    types: Patterns = ("*",)
    """The event types that they may send."""


class ControlsSet(Model):
    """Replaces all of the house's controls. With no field at all, it switches them off."""

    four_eyes: Annotated[tuple[Id, ...], Field(max_length=200)] = ()
    """The event types that a second person must approve. `controls.set` is then one of them."""
    without_approval: Annotated[tuple[Permission, ...], Field(max_length=MAX_PERMISSIONS)] = ()
    """These are exempt from `four_eyes`. An example is the bank's own feed of payments."""
    people: Annotated[dict[Id, Aliases], Field(max_length=500)] = Field(default_factory=dict)
    """The actors of each person. If any are given, nobody else may propose or approve."""
    expires_after_minutes: Annotated[StrictInt, Field(ge=1, le=MAX_EXPIRY_MINUTES)] = 240
    """How long a proposal waits for its approval, by the book's clock."""
    permissions: Annotated[tuple[Permission, ...], Field(max_length=MAX_PERMISSIONS)] = ()
    """If any are given, an event that none of them covers is refused."""

    @model_validator(mode="after")
    def _each_actor_is_one_person(self) -> Self:
        counts = Counter(actor for aliases in self.people.values() for actor in set(aliases))
        if shared := [actor for actor, count in counts.items() if count > 1]:
            raise ValueError(f"people lists {shared[0]} for more than one person")
        return self


class ProposalAnswered(Model):
    """Answers an event that awaits approval. A second person publishes `approval.given`.
    `approval.refused` turns the event down, and with `approval.withdrawn` its sender takes it back.
    """

    source: Text
    """The source of the event that awaits approval."""
    id: Id
    """The id of that event."""
    digest: Id | None = None
    """The digest of that event, as `clearbook approvals` lists it. If it is given, it must match.
    """
    reason: Text | None = None
    """A remark, which the journal keeps."""


class AlertNoted(Model):
    """Records that an operator has seen an open alert. That holds until the alert's amount grows by
    a step.
    """

    alert: Id
    """The id with which the alert was raised."""
    remark: Text
    """What is being done about it. Members do not see it."""
    times_grown: Annotated[StrictInt, Field(ge=0)] | None = None
    """The count that `clearbook alerts --open` showed. If it is given, the alert must not have
    grown since.
    """


ANSWERS = ("approval.given", "approval.refused", "approval.withdrawn")
# The code of the reason for which a proposal is pending.
AWAITS_APPROVAL = "awaits_approval"

EVENT_TYPES: dict[str, type[Model]] = {
    "controls.set": ControlsSet,
    "alert.acknowledged": AlertNoted,
    **dict.fromkeys(ANSWERS, ProposalAnswered),
}
