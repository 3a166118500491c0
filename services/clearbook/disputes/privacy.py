"""The one place that decides what a member may see of an entry.

A member's facts are its own by construction. Events and reasons are not, so they are withheld
unless a rule here lets them through, and what is let through is searched for others' names.
"""

import json
import re
from collections.abc import Collection, Sequence
from typing import TypeAlias

from clearbook_projections.views.history.journal import Told
from clearbook_schemas import strict_json
from clearbook_schemas.events.controls import AWAITS_APPROVAL
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.views import JournalLine, MemberView
from clearbook_schemas.views.disputes import Source

Json: TypeAlias = object
Fields: TypeAlias = dict[str, Json]

WITHHELD = "(withheld)"
PUBLIC = frozenset(
    {
        "market.published",
        "day.closed",
        "settlement.confirmed",
        "parameters.set",
        "holiday.declared",
        "successor.set",
        "clock.ticked",
        "cls.unavailable",
        "futures.listed",
        "futures.priced",
        "security.listed",
        "securities.priced",
        "liquidation_group.reopened",
    }
)
_ENVELOPE = ("specversion", "id", "source", "type", "time", "recordedtime")
_ONE_SIDED = ("payment.reversed", "securities.reversed", "split.requested")
_ELSEWHERE = Reason("other_party", "A criterion that is not the member's own was not met.")


def in_full(told: Told) -> Source:
    line = told.line
    return Source(
        entry=line.seq,
        kind=line.kind,
        known=line.known,
        effective=line.effective,
        cause=line.cause,
        source=line.source,
        id=line.id,
        status=line.status,
        reasons=line.reasons,
        event=told.event,
        shown="whole",
    )


def _is_only_proposed(line: JournalLine) -> bool:
    return line.kind.startswith("approval.") or any(
        reason.code == AWAITS_APPROVAL for reason in line.reasons
    )


def _names(member: MemberView) -> set[str]:
    tags = {name for tag in member.tags for name in (tag.tag, *tag.accounts)}
    return {member.member, member.name, *tags, *member.parties}


class Viewer:
    def __init__(self, member: str, members: Sequence[MemberView]) -> None:
        self.member = member
        own = [view for view in members if view.member == member]
        self._tags = {tag.tag for view in own for tag in view.tags}
        self._accounts = {name for view in own for tag in view.tags for name in tag.accounts}
        self._own = {name for view in own for name in _names(view)}
        others = {name for view in members if view.member != member for name in _names(view)}
        pattern = "|".join(map(re.escape, sorted(others))) or "(?!)"
        self._others = re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", re.IGNORECASE)

    def is_party(self, told: Told) -> bool:
        data = _data(_document(told))
        named = self._sides(data) or str(data.get("to_account", "")) in self._accounts
        return bool(self.member in told.line.members or named or self._is_subject(data))

    def sees(self, told: Told) -> Source | None:
        """None if the entry is no business of the member's."""
        line, document = told.line, _document(told)
        if _is_only_proposed(line):
            # What the house has merely thought of doing is its own affair.
            unsaid = {"source": None, "id": None, "event": None, "reasons": (), "shown": "withheld"}
            return in_full(told).model_copy(update=unsaid) if self.member in line.members else None
        kind, data = str(document.get("type", "")), _data(document)
        public = kind in PUBLIC or line.kind.startswith("deadline.")
        if not (public or self.is_party(told)):
            return None
        own = not public and self._is_own(told, data)
        # A reason that is no member's can still tell of another's trades, as a failed close does.
        reasons = self._reasons(line.reasons, neutral=own or kind == "trade.submitted")
        source = in_full(told).model_copy(update={"reasons": reasons})
        kept = data if public or own else self._extract(kind, data)
        if kept and "part" in _fields(kept.get("bank")):
            # The total of a batch tells what others have paid.
            kept = {name: value for name, value in kept.items() if name != "bank"}
        if told.event is None or kept is None:
            hidden = {"source": None, "id": None, "event": None}
            return source.model_copy(
                update=hidden | {"shown": "withheld" if told.event else "whole"}
            )
        if kept is data and self._scrubbed(document) == document:
            return source
        envelope = {name: document[name] for name in _ENVELOPE if name in document}
        if not (public or own):
            # The publisher of an event between two members may be the other one.
            envelope["source"] = WITHHELD
        extract = self._scrubbed(envelope | {"data": kept})
        shown = {
            "source": self._text(str(envelope["source"])),
            "id": self._text(line.id),
            "event": json.dumps(extract, ensure_ascii=False, default=str),
            "shown": "extract",
        }
        return source.model_copy(update=shown)

    def _is_subject(self, data: Fields) -> bool:
        return (
            data.get("member") == self.member
            or str(data.get("tag", "")) in self._tags
            or str(data.get("account", "")) in self._accounts
        )

    def _is_own(self, told: Told, data: Fields) -> bool:
        """The event is about this member and no other."""
        alone = told.line.members == [self.member]
        return "to_account" not in data and (
            self._is_subject(data) or (alone and told.line.kind in _ONE_SIDED)
        )

    def _sides(self, data: Fields) -> list[str]:
        return [side for side in ("a", "b") if str(data.get(side, "")) in self._accounts]

    def _extract(self, kind: str, data: Fields) -> Fields | None:
        """The member's side of an event between members."""
        if kind.endswith(".assessed"):
            return {"amounts": _only(data.get("amounts"), self._tags)}
        if kind == "trade.submitted":
            sides = self._sides(data)
            impacts = _only(data.get("margin_impact"), sides)
            kept = _only(data, ["trade", *sides, "product", "trade_date"])
            return kept | ({"margin_impact": impacts} if impacts else {})
        if kind == "futures.traded":
            sides = [side for side in ("buyer", "seller") if str(data.get(side)) in self._accounts]
            return _only(data, ["contract", *sides, "contracts", "price"])
        if kind in ("trade.cancelled", "termination.requested"):
            return _only(data, ["trade", "notional"])
        if "to_account" in data:
            receives = str(data["to_account"]) in self._accounts
            side = ["to_account", "reference"] if receives else ["transaction", "account"]
            return _only(data, [*side, "notional", "extra"])
        return None

    def _reasons(self, reasons: tuple[Reason, ...], *, neutral: bool) -> tuple[Reason, ...]:
        """With `neutral`, also those that belong to no member, such as a product's."""
        kept = tuple(
            reason
            for reason in reasons
            if reason.member == self.member
            or (neutral and reason.member is None and not self._others.search(reason.message))
        )
        return kept or ((_ELSEWHERE,) if reasons else ())

    def _text(self, text: str | None) -> str | None:
        names_other = text and text not in self._own and self._others.search(text)
        return WITHHELD if names_other else text

    def _scrubbed(self, value: Json) -> Json:
        if isinstance(value, dict):
            return {self._text(name): self._scrubbed(item) for name, item in value.items()}
        if isinstance(value, list):
            return [self._scrubbed(item) for item in value]
        return self._text(value) if isinstance(value, str) else value


def _fields(value: Json) -> Fields:
    return value if isinstance(value, dict) else {}


def _document(told: Told) -> Fields:
    return _fields(strict_json.loads(told.event.removeprefix("\ufeff"))) if told.event else {}


def _data(document: Fields) -> Fields:
    return _fields(document.get("data"))


def _only(table: Json, names: Collection[str]) -> Fields:
    return {name: value for name, value in _fields(table).items() if name in names}
