"""Made-up trading among 50 members, the same for every run."""

import random
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from clearbook.own_events import event
from clearbook_schemas.frankfurt import local, moment_on

from .releases import calendars

SOURCE = "bench"
MEMBERS = [f"M{number:02}" for number in range(50)]
ACCOUNTS = [f"{member}-{side}-1" for member in MEMBERS for side in ("OWN", "CLIENT")]
DAY = date(2023, 3, 6)
SPOTS = {"EUR/USD": "1.0646", "GBP/USD": "1.2012"}
_DAYS = calendars.Calendars().pair("GBP/USD")
# Half of the trades are spot, where limits are checked. The rest spread over three months.
SPOT_DATE = _DAYS.add(DAY, 2)
FORWARD_DATES = [_DAYS.add(DAY, count) for count in range(3, 63)]


def at(seconds: float = 0) -> datetime:
    """After the novation window opens."""
    return local(moment_on(DAY, time(8, 1)) + timedelta(seconds=seconds))


def opening() -> list[bytes]:
    events = []
    for member in MEMBERS:
        tags = [
            {"tag": f"{member}-{side}", "kind": kind, "accounts": [f"{member}-{side}-1"]}
            for side, kind in (("OWN", "proprietary"), ("CLIENT", "client"))
        ]
        data = {"member": member, "name": member, "clearing_currency": "EUR", "tags": tags}
        events.append(
            event(
                SOURCE, member, "member.admitted", at(), data | {"licences": ["rates", "currency"]}
            )
        )
    stress = {account.removesuffix("-1"): "1000000.00" for account in ACCOUNTS}
    events.append(event(SOURCE, "stress", "stress.assessed", at(), {"amounts": stress}))
    events.append(event(SOURCE, "spots", "market.published", at(), {"date": DAY, "spot": SPOTS}))
    return events


def fx_product(chance: random.Random, pair: str = "") -> dict[str, object]:
    """Within 2% of the spot."""
    pair = pair or chance.choice(list(SPOTS))
    cents = chance.randrange(100_000, 100_000_000)
    quote = int(cents * Decimal(SPOTS[pair]) * chance.randrange(9_800, 10_200) / 10_000)
    spot = chance.random() < 0.5
    return {
        "kind": "fx_spot" if spot else "fx_forward",
        "pair": pair,
        "base_amount": f"{cents // 100}.{cents % 100:02}",
        "quote_amount": f"{quote // 100}.{quote % 100:02}",
        "settlement_date": SPOT_DATE if spot else chance.choice(FORWARD_DATES),
    }


def swap_product(chance: random.Random) -> dict[str, object]:
    """Seasoned, so that about one in 130 pays a coupon on any day."""
    start = date(2022, chance.randint(1, 12), chance.randint(1, 28))
    both = {
        "notional": f"{chance.randint(1, 500)}000000.00",
        "start": start,
        "end": calendars.add_months(start, 12 * chance.choice((2, 5, 10))),
    }
    legs = [
        both
        | {
            "payer": "a",
            "frequency": "1Y",
            "day_count": "30/360",
            "fixed_rate": f"0.0{chance.randint(100, 400)}",
        },
        both
        | {
            "payer": "b",
            "frequency": "6M",
            "day_count": "ACT/360",
            "index": "EUR-EURIBOR",
            "tenor": "6M",
        },
    ]
    return {
        "kind": "swap",
        "currency": "EUR",
        "calendars": ["EUTA"],
        "convention": "modified_following",
        "legs": legs,
    }


def trades(first: int, count: int, *, swaps: bool = False) -> Iterator[bytes]:
    """A hundred to a second of the book's time, so that past moments differ."""
    chance = random.Random(first)
    for number in range(first, first + count):
        a, b = chance.sample(ACCOUNTS, 2)
        product = swap_product(chance) if swaps else fx_product(chance)
        data = {"trade": f"T{number}", "a": a, "b": b, "product": product}
        yield event(SOURCE, f"e{number}", "trade.submitted", at(number / 100), data)
