"""The next deadlines, and what is left to do before the day is closed."""

from collections.abc import Iterator
from datetime import date, datetime, time
from itertools import islice

from clearbook_rulebook.book import Book
from clearbook_rulebook.decision import Rejected, some
from clearbook_rulebook.ledger import closing, duties, timetable
from clearbook_rulebook.settlement import finality, penalties
from clearbook_schemas.frankfurt import moment_on
from clearbook_schemas.scalars import Channel
from clearbook_schemas.views import Need
from clearbook_schemas.views.today import Action, Deadline, Task

from .actions import look, send

DEADLINES = 5
# More figures than this come in a file, and are not typed.
MAX_TYPED = 20
# How many business days back a settlement that was never confirmed is pointed out.
UNCONFIRMED_DAYS = 5

# The steps of the timetable that an operator prepares for, with the report that shows their result.
_STEPS = {
    "cls_cut_off": ("CLS cut-off", "settlement"),
    "novation_opens": ("Novation opens", "novation"),
    "prefunding_cut_off": ("Prefunding cut-off", "settlement"),
    "backloading": ("Backloading", "novation"),
    "preliminary_margin_call": ("Preliminary margin call", "margin-calls"),
    "final_margin_call": ("Final margin call", "margin-calls"),
}
# For each kind of need: what it is called, the event that meets it, and the field in that event.
_NEEDS = {
    "price": ("price", "prices.published", "npv.{}"),
    "futures_price": ("futures price", "futures.priced", "prices.{}.settlement"),
    "spot": ("spot rate", "market.published", "spot.{}"),
    "spot_for_penalty": ("spot rate for a penalty", "market.published", "spot.{}"),
    "overnight": ("overnight rate", "market.published", "overnight.{}"),
    "fixing": ("fixing", "market.published", "fixings.{}"),
}
_CHANNELS: dict[Channel, str] = {"cls": "CLS", "cash": "cash"}


def deadlines(book: Book) -> list[Deadline]:
    if book.last_deadline is None:
        return []
    # By the calendar, since the house can declare any run of holidays.
    horizon = moment_on(book.calendars.target.add(book.today, 2), time.min)
    ahead = (
        (moment, [_STEPS[name] for name in map(duties.name_of, steps) if name in _STEPS])
        for moment, steps in timetable.deadlines(book, horizon)
        # A step that found nothing to do leaves no entry. A cut-off always leaves one.
        if moment > book.clock or any(step in timetable.CUT_OFFS for step in steps)
    )
    found = (
        Deadline(
            time=moment,
            title=" · ".join(title for title, _ in steps),
            actions=[_report(steps[0][1]) if book.live else _tick(moment)],
        )
        for moment, steps in ahead
        if steps
    )
    return list(islice(found, DEADLINES))


def _report(name: str) -> Action:
    return look("Report", f"/reports?name={name}", "report", name)


def _tick(moment: datetime) -> Action:
    return send("Move the clock", "clock.ticked", {}, time=moment)


def before_the_close(book: Book, day: date) -> list[Task]:
    lacking = [*_missing(book, day), *_too_early(book, day)]
    ready = Task(
        code="ready",
        message=f"Nothing is lacking for the close of {day}.",
        actions=[send("Close the day", "day.closed", {"date": day})],
    )
    return [
        *_defaults(book),
        *_unconfirmed(book),
        *_inputs(penalties.awaited_spots(book)),
        *(lacking or [ready]),
    ]


def _defaults(book: Book) -> Iterator[Task]:
    for member, default in book.defaults.items():
        if default.payable is None:
            yield Task(
                code="default_open",
                message=f"{member} is terminated, and its default is not closed.",
                actions=[
                    look("Unmatched positions", "/#unmatched", "unmatched", "--member", member),
                    send("Close the default", "default.closed", {"defaulter": member}),
                ],
            )


def _unconfirmed(book: Book) -> Iterator[Task]:
    days = book.calendars.target
    for day in days.between(days.add(book.today, -UNCONFIRMED_DAYS), book.today):
        for channel, name in _CHANNELS.items():
            if (channel, day) in book.confirmed or (
                channel == "cls" and book.clock < book.cls_cut_off(day)
            ):
                continue
            settlements = (member.settlement(channel, day) for member in book.members.values())
            if any(due.now for each in settlements for due in each.due.values()):
                fields = {"date": day, "channel": channel}
                yield Task(
                    code="unconfirmed",
                    message=f"The {name} settlement of {day} is not confirmed.",
                    actions=[send("Confirm", "settlement.confirmed", fields)],
                )


def _missing(book: Book, day: date) -> Iterator[Task]:
    if day > book.today:
        return
    needs = [n for n in closing.needs(book, day, published_prices=False) if not n.published]
    for need in (need for need in needs if need.kind == "close"):
        yield Task(
            code="close_missing",
            message=f"{need.date} must be closed first.",
            actions=[send("Close that day", "day.closed", {"date": need.date})],
        )
    yield from _inputs([need for need in needs if need.kind != "close"])


def _inputs(needs: list[Need]) -> Iterator[Task]:
    groups: dict[tuple[str, date], list[str]] = {}
    for need in needs:
        groups.setdefault((need.kind, need.date), []).append(need.name)
    for (kind, day), names in groups.items():
        noun, event_type, field = _NEEDS[kind]
        actions = [look("Upload a file", "/upload", "load", "FILE")]
        if len(names) <= MAX_TYPED:
            fields: dict[str, object] = {"date": day, **{field.format(n): "" for n in names}}
            actions.insert(0, send("Enter", event_type, fields))
        message = f"No {noun} of {day} has been published for {some(names)}."
        yield Task(code=f"{kind}_missing", message=message, actions=actions)


def _too_early(book: Book, day: date) -> Iterator[Task]:
    if day > book.today:
        message = f"{day} has not begun."
    else:
        try:
            finality.require_closable(book, day)
        except Rejected as early:
            message = early.reasons[0].message
        else:
            return
    wait = _report("settlement") if book.live else _tick(book.cls_cut_off(day))
    yield Task(code="too_early", message=message, actions=[wait])
