"""Evidence format 1: the statement of a bundle, and its opening and closing figures.

A verifier writes them again from the items and compares every character, so all of this is frozen.
It repeats sums, addresses, labels and number formats that exist elsewhere, so that those are free
to change. A new kind of fact may be given lines and figures here, since no issued bundle holds one.
Format 2 takes its wording from here. Any other change needs a further format.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple
from urllib.parse import quote

from clearbook_schemas import facts as f
from clearbook_schemas.facts.alerts import Alert
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.facts.securities import SecurityMoved, SecurityValued
from clearbook_schemas.frankfurt import day_of, local
from clearbook_schemas.journal import Excerpt
from clearbook_schemas.views.disputes import Head

_WIDTH = 100
COMPONENTS = (
    "flows",
    "variation_margin",
    "stm_amount",
    "price_alignment",
    "cash_settlement",
    "penalties",
)
LIMITS = (
    "total",
    "total_with_market_move",
    "pay_in",
    "pay_out_excess",
    "swap_line",
    "pay_in_limit",
    "buffer",
)
PREFUNDING = ("required", "called", "applied", "held")
MARGIN = ("requirement", "compensation", "pending", "delivered", "shortfall", "called")
_LABELS = {
    "flows": "Trade flows",
    "stm_amount": "STM amount",
    "due": "Amount due",
    "open": "Amount open",
    "pay_out_excess": "Pay-out excess",
    "pay_out": "Pay-out",
}


class Statement(NamedTuple):
    lines: tuple[str, ...]
    opening: dict[str, str]
    closing: dict[str, str]


class Figure(NamedTuple):
    address: str
    amount: Decimal
    # None for sums of other lines and workings of limits, which the statement does not print.
    title: str | None


def draw_up(
    member: str, since: datetime | None, until: datetime, head: Head, found: Sequence[Excerpt]
) -> Statement:
    """`found` holds every excerpt of the member under the head that is effective by `until`."""
    before = [excerpt for excerpt in found if since and excerpt.effective < since]
    within = [excerpt for excerpt in found if not since or excerpt.effective >= since]
    eve = since - timedelta(microseconds=1) if since else until
    opening, closing = _Sums(before).figures(day_of(eve)), _Sums(found).figures(day_of(until))
    lines = [
        f"Statement for {member} in the book {head.book}",
        f"From {exactly(since) if since else 'its admission'} to {exactly(until)}",
        f"As known at {exactly(head.known)}, under the head {head.entry}:{head.digest}",
        "Times are Frankfurt time. A positive balance is owed to the member.",
        *section("Opening state", titled(opening)),
        *section("Entries, in the order in which they took effect", entry_lines(within)),
        *section("Closing state", titled(closing)),
    ]
    return Statement(lines=tuple(lines), opening=by_address(opening), closing=by_address(closing))


def _amounts() -> defaultdict[str, Decimal]:
    return defaultdict(Decimal)


class _Sums:
    """One member's facts, added up. Keys sort in the order of the statement."""

    def __init__(self, found: Iterable[Excerpt]) -> None:
        self.opened: dict[str, f.TransactionOpened] = {}
        self.notionals: dict[str, Decimal] = {}
        self.models: dict[str, str] = {}
        self.balances: dict[tuple[date, str, str, str], dict[str, Decimal]] = defaultdict(_amounts)
        self.settlements: dict[tuple[date, str, str], dict[str, Decimal]] = defaultdict(_amounts)
        self.exposures: dict[tuple[date, str], f.Exposure] = {}
        self.prefunding: dict[tuple[date, str], dict[str, Decimal]] = defaultdict(_amounts)
        self.claims: dict[tuple[str, str, str, str], Decimal] = defaultdict(Decimal)
        self.penalties: dict[tuple[date, str, str], Decimal] = defaultdict(Decimal)
        self.margin: dict[str, f.MarginPosition] = {}
        self.in_kind: dict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
        self.valued: dict[tuple[str, str], SecurityValued] = {}
        for excerpt in found:
            for fact in excerpt.part.facts:
                self._add(fact)

    def _add(self, fact: f.Fact) -> None:
        match fact:
            case Posting():
                self._post(fact)
            case f.TransactionOpened():
                self.opened[fact.transaction] = fact
                self.notionals[fact.transaction] = fact.notional
                self.models[fact.transaction] = fact.model
            case f.ModelChanged():
                self.models[fact.transaction] = fact.model
            case f.TransactionResized():
                self.notionals[fact.transaction] = fact.notional
            case f.TransactionClosed():
                del self.opened[fact.transaction]
            case f.MarginPosition():
                self.margin[fact.tag] = fact
            case f.Exposure():
                dated = fact.settlement_date, fact.currency
                self.exposures[dated] = fact
                self.prefunding[dated]["required"] = fact.prefunding_required
            case f.PrefundingCalled():
                self.prefunding[fact.settlement_date, fact.currency]["called"] += fact.amount
            case f.PenaltyBooked():
                self.penalties[fact.charged_on, fact.kind, fact.currency] += fact.amount
            case SecurityMoved():
                self.in_kind[fact.tag, fact.isin, fact.currency] += fact.nominal
            case SecurityValued():
                self.valued[fact.tag, fact.isin] = fact

    def _post(self, posting: Posting) -> None:
        account, currency, amount = posting.account, posting.currency, posting.amount
        day, channel, tag = posting.settlement_date, posting.channel, posting.tag or "-"
        if account.endswith("_claim"):
            kind = account.removesuffix("_claim")
            self.claims[kind, tag, posting.family or "", currency] += amount
        elif day and account == "prefunding":
            self.prefunding[day, currency]["held"] += amount
        elif day and channel:
            self.settlements[day, channel, currency]["open"] += amount
            if account == "prefunding_applied":
                self.prefunding[day, currency]["applied"] += amount
            elif account != "payments":
                self.settlements[day, channel, currency]["due"] += amount
                self.balances[day, channel, currency, tag][account] += amount
                self.balances[day, channel, currency, tag]["net"] += amount

    def figures(self, today: date) -> list[Figure]:
        """Those that are not zero. A date before today is shown only while money is outstanding."""
        every = (
            *self._positions(),
            *self._payments(today),
            *self._limits(today),
            *self._claims(),
            *self._penalties(),
            *self._margin(),
            *self._securities(),
        )
        return [figure for figure in every if figure.amount]

    def _positions(self) -> Iterator[Figure]:
        for account, name in sorted((each.account, name) for name, each in self.opened.items()):
            title = f"Notional of {name} in {account}, {self.models[name].upper()}"
            yield Figure(address_of("positions", name, "notional"), self.notionals[name], title)

    def _payments(self, today: date) -> Iterator[Figure]:
        shown = {key for key, sums in self.settlements.items() if key[0] >= today or sums["open"]}
        for (day, channel, currency, tag), sums in sorted(self.balances.items()):
            if (day, channel, currency) in shown:
                row = ("tag_balances", tag, channel, currency, day)
                for name in COMPONENTS:
                    title = f"{label(name)} of {tag} in {currency} on {channel} for {day}"
                    yield Figure(address_of(*row, name), sums[name], title)
                yield Figure(address_of(*row, "net"), sums["net"], None)
        for day, channel, currency in sorted(shown):
            sums = self.settlements[day, channel, currency]
            for name in ("due", "open"):
                address = address_of("settlements", channel, currency, day, name)
                title = f"{label(name)} in {currency} on {channel} for {day}"
                yield Figure(address, sums[name], title)

    def _limits(self, today: date) -> Iterator[Figure]:
        for (day, currency), exposure in sorted(self.exposures.items()):
            if day >= today:
                for name in LIMITS:
                    address = address_of("limits", currency, day, name)
                    title = f"{label(name)} in {currency} for {day}"
                    printed = name == "pay_out_excess"
                    yield Figure(address, getattr(exposure, name), title if printed else None)
        for (day, currency), sums in sorted(self.prefunding.items()):
            if day >= today or sums["held"]:
                for name in PREFUNDING:
                    title = f"Prefunding {name} in {currency} for {day}"
                    yield Figure(address_of("prefunding", currency, day, name), sums[name], title)

    def _claims(self) -> Iterator[Figure]:
        net: dict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
        for (kind, tag, family, currency), amount in sorted(self.claims.items()):
            net[kind, tag, currency] += amount
            address = address_of("redelivery_claims", kind, tag, family or "-", currency, "amount")
            what = ", ".join(filter(None, (label(kind).lower(), family)))
            yield Figure(address, amount, f"Redelivery claim of {tag} in {currency} ({what})")
        for key, amount in sorted(net.items()):
            yield Figure(address_of("net_redelivery_claims", *key, "amount"), amount, None)

    def _penalties(self) -> Iterator[Figure]:
        # Those of one day and kind stay in the order in which they were first booked.
        for day, kind, currency in sorted(self.penalties, key=lambda key: key[:2]):
            address = address_of("penalties", kind, day, currency, "amount")
            title = f"{label(kind)} penalty of {day} in {currency}"
            yield Figure(address, self.penalties[day, kind, currency], title)

    def _margin(self) -> Iterator[Figure]:
        for tag, position in sorted(self.margin.items()):
            for name in MARGIN:
                address = address_of("margin", tag, position.currency, name)
                title = f"Initial margin of {tag} in {position.currency}: {name}"
                yield Figure(address, getattr(position, name), title)

    def _securities(self) -> Iterator[Figure]:
        for (tag, isin, currency), nominal in sorted(self.in_kind.items()):
            address = address_of("claims_in_kind", tag, isin, currency, "nominal")
            title = f"Redelivery claim in kind of {tag} to {isin} (nominal in {currency})"
            yield Figure(address, nominal, title)
        for (tag, isin), valued in sorted(self.valued.items()):
            address = address_of("security_cover", tag, isin, valued.currency, "cover")
            yield Figure(address, valued.cover, f"Cover of {tag} from {isin} in {valued.currency}")


def entry_lines(found: Sequence[Excerpt]) -> Iterator[str]:
    for excerpt in sorted(found, key=lambda excerpt: excerpt.effective):
        lines = [f"    {line}" for fact in excerpt.part.facts for line in _fact(fact)]
        if told := excerpt.part.outcome:
            lines += (f"    {told.id} {told.status}: {reason.message}" for reason in told.reasons)
        # An entry that only values limits anew is among the items, but would bury the rest.
        if lines:
            late = f", known {_moment(excerpt.known)}" if excerpt.known > excerpt.effective else ""
            yield f"{_moment(excerpt.effective)}  {excerpt.part.kind} (entry {excerpt.seq}{late})"
            yield from lines


def _fact(fact: f.Fact) -> Iterator[str]:
    match fact:
        case Posting():
            place = (fact.tag, fact.transaction, fact.channel, fact.settlement_date)
            text = ", ".join([fact.account.replace("_", " "), *map(str, filter(None, place))])
            yield _money(text, fact.amount, fact.currency)
        case f.TransactionOpened():
            yield f"{fact.transaction} opened in {fact.account}, notional {_number(fact.notional)}"
        case f.TransactionResized():
            yield f"{fact.transaction} reduced by {fact.cause} to {_number(fact.notional)}"
        case f.TransactionClosed():
            yield f"{fact.transaction} closed: {fact.cause}"
        case f.PaymentRecorded():
            yield f"payment {fact.id} {fact.direction} by the house"
        case f.PaymentUndone():
            yield f"payment {fact.id} reversed"
        case f.PrefundingCalled():
            text = f"prefunding called for {fact.settlement_date}"
            yield _money(text, fact.amount, fact.currency)
        case f.CutOff() if fact.owed is not None:
            yield _money(f"to be paid by now for {fact.settlement_date}", fact.owed, fact.currency)
        case f.PenaltyBooked():
            what = "charged" if fact.amount > 0 else "reversed"
            yield f"{fact.kind.replace('_', ' ')} penalty of {fact.charged_on} {what}"
        case f.LimitSet():
            text = f"{fact.limit.replace('_', ' ')} from {fact.since}"
            yield _money(text, fact.amount, fact.currency)
        case f.ElectionMade():
            yield f"STM elected for {fact.family} from {fact.since}"
        case f.StandingSet():
            yield f"now {fact.standing}"
        case SecurityMoved():
            event = f" {fact.event[1]}" if fact.event else ""
            sold = "" if fact.price_percent is None else f" at {_number(fact.price_percent)}%"
            text = f"{fact.cause}{event}, {fact.tag}, nominal of {fact.isin}{sold}"
            yield _money(text, fact.nominal, fact.currency)
        case SecurityValued() if fact.nominal:
            yield _money(
                f"cover, {fact.tag}, {fact.isin} {_basis(fact)}", fact.cover, fact.currency
            )
        case Alert():
            yield f"alert {fact.type} {fact.status}: {fact.message}"


def _basis(valued: SecurityValued) -> str:
    if valued.status != "counted" or valued.price_percent is None or valued.haircut is None:
        return f"({valued.status.replace('_', ' ')})"
    spots = "".join(f", {pair} {_number(spot)}" for pair, spot in valued.spots.items())
    return f"at {_number(valued.price_percent)}%, haircut {_number(valued.haircut)}{spots}"


def by_address(figures: Iterable[Figure]) -> dict[str, str]:
    return {figure.address: plain(figure.amount) for figure in figures}


def titled(figures: Iterable[Figure]) -> Iterator[str]:
    return (_line(each.title, _number(each.amount)) for each in figures if each.title)


def section(heading: str, lines: Iterable[str]) -> list[str]:
    return ["", heading, "-" * len(heading), *(list(lines) or ["None"])]


def _line(text: str, amount: str) -> str:
    return f"{text}  {amount:>{max(_WIDTH - len(text) - 2, 0)}}"


def _money(text: str, amount: Decimal, currency: str) -> str:
    """A line that ends at the margin once it has been indented."""
    return _line(f"    {text}", f"{currency} {_number(amount)}").removeprefix("    ")


def address_of(*steps: str | date) -> str:
    return "/".join(quote(str(step), safe="") for step in steps)


def label(word: str) -> str:
    return _LABELS.get(word) or word.replace("_", " ").capitalize()


def plain(amount: Decimal) -> str:
    """At least two decimals, never an exponent, and never rounded."""
    whole, _, decimals = f"{amount if amount else abs(amount):f}".partition(".")
    return f"{whole}.{decimals.rstrip('0'):0<2}"


def _number(amount: Decimal) -> str:
    return f"{Decimal(plain(amount)):,f}"


def _moment(when: datetime) -> str:
    wall = local(when).replace(tzinfo=None)
    return wall.isoformat(" ", "auto" if wall.second or wall.microsecond else "minutes")


def exactly(when: datetime) -> str:
    """With the zone, which tells the two autumn hours apart."""
    return f"{_moment(when)} {local(when):%Z}"
