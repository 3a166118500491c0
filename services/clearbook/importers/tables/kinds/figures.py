"""Tables of prices, fixings and stress amounts.

A row's id is what it is about and its time, so a correction is the same row at a later time.
"""

from datetime import datetime, time
from decimal import Decimal

from clearbook_rulebook.products import rates
from clearbook_schemas.frankfurt import local, moment_on

from ..drafts import EXCEPTIONAL, TIME, Draft, exceptional, moment
from ..layout import Column, Layout
from ..record import Record
from .bookings import pair

# For rows without a time: after the day's last trade, and when the ECB publishes its rates.
PRICES_AT = time(22)
RATES_AT = time(16)

PRICES = Layout(
    "prices",
    (
        Column("date", "date", also="valuationdate|pricedate"),
        Column("trade", also="tradeid"),
        Column("npv", "amount", also="price|mtm"),
        TIME,
    ),
)
FIXINGS = Layout(
    "fixings",
    (
        Column("date", "date", also="fixingdate"),
        Column("index", also="name"),
        Column("rate", "rate", also="(rate|value|fixing)(in)?(percent)?"),
        Column("kind", required=False),
        TIME,
        EXCEPTIONAL,
    ),
)
STRESS = Layout(
    "stress",
    (
        TIME,
        Column("tag"),
        Column("stress_amount", "amount", also="(stress|stressamount|amount)(usd)?"),
    ),
)

_FIELDS = {"fixing": "fixings", "fallback": "fallbacks", "spot": "spot", "overnight": "overnight"}


def row_id(at: datetime, *about: object) -> str:
    return "/".join([*map(str, about), local(at).isoformat()])


def price(record: Record) -> Draft:
    day, trade = record.day("date"), record.text("trade")
    at = moment(record, moment_on(day, PRICES_AT))
    data = {"date": day, "npv": {trade: record.amount("npv")}}
    return Draft(
        id=row_id(at, day, trade),
        type="prices.published",
        time=at,
        data=data,
        columns={"id": "trade"},
    )


def interest_rate(record: Record, column: str) -> Decimal:
    if abs(rate := record.rate(column)) >= 1:
        raise record.refusal(
            column,
            f"it would be {rate.scaleb(2):f}%, and a rate must lie between -100% and 100%. If the "
            "column holds percentages, give --rates percent",
        )
    return rate


def fixing(record: Record) -> Draft:
    day, name = record.day("date"), record.text("index")
    currencies = pair(name) if "/" in name or len(name) == 6 else None
    if currencies and not record.has("kind"):
        complaint = (
            f"{currencies} could be the close's spot or a swap's fixing. Write spot or fixing in "
            "this column"
        )
        raise record.refusal("kind", complaint, "ambiguous")
    field = record.choice("kind", _FIELDS) if record.has("kind") else "fixings"
    name = name.upper() if field == "overnight" else currencies or rates.fixing_name(name)
    is_level = currencies or rates.is_inflation(name)
    value = record.level("rate") if is_level else interest_rate(record, "rate")
    at = moment(record, moment_on(day, RATES_AT))
    data = {"date": day, field: {name: value}, "exceptional": exceptional(record)}
    return Draft(
        id=row_id(at, day, field, name),
        type="market.published",
        time=at,
        data=data,
        columns={"id": "index"},
    )


def stress(record: Record) -> Draft:
    tag, at = record.text("tag"), moment(record)
    data = {"amounts": {tag: record.amount("stress_amount")}}
    columns = {"id": "tag", f"amounts.{tag}": "stress_amount"}
    return Draft(id=row_id(at, tag), type="stress.assessed", time=at, data=data, columns=columns)
