"""Each route as a call. The clients turn these functions into their methods."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal
from urllib.parse import quote

from pydantic import BaseModel, TypeAdapter
from pydantic_core import to_json

from clearbook_schemas import views as v
from clearbook_schemas.facts.alerts import AlertType, Severity
from clearbook_schemas.views import disputes as d
from clearbook_schemas.views.alerts import GrowthNotice, StandingAlert
from clearbook_schemas.views.controls import Answered, ControlsView, Proposal
from clearbook_schemas.views.default import CloseOut, Unmatched
from clearbook_schemas.views.http import MAX_PAGE_ROWS, Caller, EntryView, Page, Row, State
from clearbook_schemas.views.today import Today
from clearbook_schemas.views.trade import TradeView

from .transport import Call, Parameter

When = datetime | None
# One, or several of which an alert may have any.
Types = AlertType | Sequence[AlertType] | None
Severities = Severity | Sequence[Severity] | None

_OUTCOMES = TypeAdapter(list[v.OutcomeView])
_NEWS: TypeAdapter[v.AlertView | GrowthNotice] = TypeAdapter(v.AlertView | GrowthNotice)


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """Derive `id` from the thing itself, such as a bank's reference: a repeat then counts once."""

    source: str
    id: str
    type: str
    time: datetime
    data: Mapping[str, object] | BaseModel
    recorded_time: datetime | None = None

    def encode(self) -> bytes:
        envelope = {
            "specversion": "1.0",
            "source": self.source,
            "id": self.id,
            "type": self.type,
            "time": self.time,
            **({"recordedtime": self.recorded_time} if self.recorded_time else {}),
        }
        return to_json(envelope | {"data": _plain(self.data, "data")})


def _plain(value: object, place: str) -> object:
    if isinstance(value, float):
        raise TypeError(f"{place} is a float, which is not exact. Give a Decimal or a string.")
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, BaseModel):
        _plain(value.model_dump(), place)  # only to refuse a float: a model writes itself
    if isinstance(value, Mapping):
        return {key: _plain(part, f"{place}.{key}") for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part, f"{place}.{index}") for index, part in enumerate(value)]
    return value


def _batch(events: Iterable[Event | bytes]) -> bytes:
    return b"[" + b",".join(e.encode() if isinstance(e, Event) else e for e in events) + b"]"


def _of(member: str, what: str) -> str:
    return f"/v1/members/{quote(member, safe='')}/{what}"


def _paged(path: str, page: type[Page[Row]], **parameters: Parameter) -> Call[Page[Row]]:
    return Call(path, page.model_validate_json).given(limit=MAX_PAGE_ROWS, **parameters)


def me() -> Call[Caller]:
    """What the token allows."""
    return Call("/v1/me", Caller.model_validate_json)


def submit(event: Event | bytes) -> Call[v.OutcomeView]:
    """Waits for the outcome. A rejected or invalid event is an outcome, not an error."""
    return Call("/v1/events/batch", lambda b: _OUTCOMES.validate_json(b)[0], batch=_batch([event]))


def submit_batch(events: Iterable[Event | bytes]) -> Call[list[v.OutcomeView]]:
    """Up to 1,000 events, decided in order, with an outcome for each."""
    return Call("/v1/events/batch", _OUTCOMES.validate_json, batch=_batch(events))


def outcome(source: str, event_id: str) -> Call[v.OutcomeView]:
    """The latest decision on an event, such as a trade that was pending."""
    call = Call("/v1/outcome", v.OutcomeView.model_validate_json)
    return call.given(source=source, id=event_id)


def controls(*, at: When = None, known_at: When = None) -> Call[ControlsView]:
    """The four eyes and permissions that are in force."""
    return Call("/v1/controls", ControlsView.model_validate_json).given(at=at, known_at=known_at)


def approvals(*, at: When = None, known_at: When = None) -> Call[Page[Proposal]]:
    """The events that await a second person's approval."""
    return _paged("/v1/approvals", Page[Proposal], at=at, known_at=known_at)


def answer(
    entry: int, how: Literal["approve", "refuse", "withdraw"], *, reason: str | None = None
) -> Call[Answered]:
    """Answers the proposal of an entry. A repeat is rejected, and says what became of it."""
    call = Call(f"/v1/approvals/{entry}/{how}", Answered.model_validate_json, batch=b"")
    return call.given(reason=reason)


def members(*, at: When = None, known_at: When = None) -> Call[Page[v.MemberView]]:
    """Members with their TAGs, accounts, licences and elections."""
    return _paged("/v1/members", Page[v.MemberView], at=at, known_at=known_at)


def state(member: str, *, at: When = None, known_at: When = None) -> Call[State]:
    """With the first 1,000 positions. If `more_positions` is set, `positions` gives them all."""
    return Call(_of(member, "state"), State.model_validate_json).given(at=at, known_at=known_at)


def positions(member: str, *, at: When = None, known_at: When = None) -> Call[Page[v.Position]]:
    """Open transactions, by account."""
    return _paged(_of(member, "positions"), Page[v.Position], at=at, known_at=known_at)


def close_outs(member: str, *, at: When = None, known_at: When = None) -> Call[Page[CloseOut]]:
    """A terminated member's statements, the oldest first."""
    return _paged(_of(member, "close-outs"), Page[CloseOut], at=at, known_at=known_at)


def unmatched(*, at: When = None, known_at: When = None) -> Call[Page[Unmatched]]:
    """The positions that the house holds itself after a failure to pay or a default."""
    return _paged("/v1/unmatched", Page[Unmatched], at=at, known_at=known_at)


def lineage(transaction: str, *, at: When = None, known_at: When = None) -> Call[v.Lineage]:
    """Where a transaction came from, and what became of it."""
    call = Call("/v1/lineage", v.Lineage.model_validate_json)
    return call.given(transaction=transaction, at=at, known_at=known_at)


def trade(
    name: str, *, closes: int | None = None, at: When = None, known_at: When = None
) -> Call[TradeView]:
    """A trade's terms, outcome, transactions, payments and the margin of its latest closes."""
    call = Call(f"/v1/trades/{quote(name, safe='')}", TradeView.model_validate_json)
    return call.given(closes=closes, at=at, known_at=known_at)


def today(*, limit: int | None = None) -> Call[Today]:
    """What the house has to attend to now. `limit` applies to each list."""
    return Call("/v1/today", Today.model_validate_json).given(limit=limit)


def alerts(
    *,
    member: str | None = None,
    alert_type: Types = None,
    severity: Severities = None,
    only_open: bool = False,
    at: When = None,
    known_at: When = None,
) -> Call[Page[v.AlertView]]:
    """Alerts as they were raised and cleared, in order."""
    call = _paged("/v1/alerts", Page[v.AlertView], at=at, known_at=known_at)
    return call.given(member=member, type=alert_type, severity=severity, open=only_open)


def open_alerts(
    *,
    member: str | None = None,
    alert_type: Types = None,
    severity: Severities = None,
    at: When = None,
    known_at: When = None,
) -> Call[Page[StandingAlert]]:
    """Those not cleared, with their present figures and who has acknowledged them."""
    call = _paged("/v1/alerts", Page[StandingAlert], at=at, known_at=known_at)
    return call.given(member=member, type=alert_type, severity=severity, open=True)


def acknowledge(alert: str, remark: str, *, times_grown: int | None = None) -> Call[v.OutcomeView]:
    """Journals that the caller has seen an open alert. A repeat only journals that again."""
    path = f"/v1/alerts/{quote(alert, safe='')}/acknowledge"
    call = Call(path, v.OutcomeView.model_validate_json, batch=b"")
    return call.given(remark=remark, times_grown=times_grown)


def subscribe(
    *,
    member: str | None = None,
    alert_type: Types = None,
    severity: Severities = None,
    after: str | None = None,
) -> Call[v.AlertView]:
    """Every alert after the one with the id `after`, for ever. A broken stream is resumed."""
    call = Call("/v1/alerts/stream", v.AlertView.model_validate_json)
    return call.given(member=member, type=alert_type, severity=severity, after=after)


def subscribe_with_growth(
    *,
    member: str | None = None,
    alert_type: Types = None,
    severity: Severities = None,
    after: str | None = None,
) -> Call[v.AlertView | GrowthNotice]:
    """As `subscribe`, and also the notices that an open alert has grown."""
    call = Call("/v1/alerts/stream", _NEWS.validate_json)
    return call.given(member=member, type=alert_type, severity=severity, after=after, growth=True)


def journal(
    *,
    member: str | None = None,
    event_id: str | None = None,
    kind: str | None = None,
    status: str | None = None,
    actor: str | None = None,
    at: When = None,
    known_at: When = None,
) -> Call[Page[v.JournalLine]]:
    """Journal entries, the latest first."""
    call = _paged("/v1/journal", Page[v.JournalLine], at=at, known_at=known_at)
    return call.given(member=member, id=event_id, kind=kind, status=status, actor=actor)


def entry(seq: int, *, cursor: str | None = None) -> Call[EntryView]:
    """One entry with its event and facts. Give its `more_facts` as `cursor` for the rest."""
    return Call(f"/v1/journal/{seq}", EntryView.model_validate_json).given(cursor=cursor)


def explain(
    member: str, figure: str, *, at: When = None, known_at: When = None
) -> Call[d.Explanation]:
    """`figure` is an address, such as `settlements/cls/USD/2020-03-18/open`."""
    call = Call(_of(member, "explanation"), d.Explanation.model_validate_json)
    return call.given(figure=figure, at=at, known_at=known_at)


def diff(
    member: str,
    *,
    from_at: When = None,
    from_known_at: When = None,
    at: When = None,
    known_at: When = None,
) -> Call[d.Difference]:
    """The figures that differ between two pairs of times, and the entries that changed them."""
    call = Call(_of(member, "diff"), d.Difference.model_validate_json)
    return call.given(from_at=from_at, from_known_at=from_known_at, at=at, known_at=known_at)


def headroom(
    *, member: str | None = None, at: When = None, known_at: When = None
) -> Call[Page[d.Headroom]]:
    """What each member can still add, per currency and date."""
    return _paged("/v1/headroom", Page[d.Headroom], member=member, at=at, known_at=known_at)


def what_if(
    events: Iterable[Event | bytes] = (), *, without: Iterable[int] = (), until: When = None
) -> Call[d.WhatIf]:
    """Replays on a copy, with `events` added or changed and the entries `without` left out."""
    call = Call("/v1/what-if", d.WhatIf.model_validate_json, batch=_batch(events))
    return call.given(without=list(without), until=until)


def head(*, known_at: When = None) -> Call[d.Head]:
    """The hash that commits to the whole journal, against which evidence is checked."""
    return Call("/v1/head", d.Head.model_validate_json).given(known_at=known_at)


def report(
    name: str,
    *,
    member: str | None = None,
    form: str = "json",
    section: str | None = None,
    at: When = None,
    known_at: When = None,
    first_day: date | None = None,
    last_day: date | None = None,
) -> Call[bytes]:
    """A report as a file: `json`, `csv`, `xlsx` or `parquet`."""
    days = {"from": first_day, "to": last_day}
    call = Call(f"/v1/reports/{quote(name, safe='')}", bytes)
    call = call.given(**{name: day.isoformat() for name, day in days.items() if day})
    return call.given(member=member, format=form, section=section, at=at, known_at=known_at)


def evidence(
    member: str,
    *,
    since: When = None,
    at: When = None,
    known_at: When = None,
    head: str | None = None,
) -> Call[bytes]:
    """The file that `clearbook verify FILE` checks, under a published `head` or the latest."""
    call = Call(_of(member, "evidence"), bytes)
    return call.given(since=since, at=at, known_at=known_at, head=head)


def signed_head(*, known_at: When = None, head: str | None = None) -> Call[bytes]:
    """A head with the house's signature, as a file for `clearbook verify FILE --key KEY`."""
    return Call("/v1/signed-head", bytes).given(known_at=known_at, head=head)


def consistency(member: str, earlier: str, *, head: str | None = None) -> Call[bytes]:
    """The proof that `head` extends `earlier`, as a file for `clearbook verify FILE`."""
    return Call(_of(member, "consistency"), bytes).given(earlier=earlier, head=head)
