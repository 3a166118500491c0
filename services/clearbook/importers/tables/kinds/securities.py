"""Tables of eligible securities, of their prices, and of what members deliver and take back."""

from decimal import Decimal

from clearbook_schemas.events.securities import checked_isin
from clearbook_schemas.frankfurt import moment_on

from ..drafts import RECORDED, TIME, Draft, moment
from ..layout import Column, Layout
from ..record import Record
from ..sheet import Number
from .bookings import CURRENCY
from .figures import PRICES_AT, row_id
from .members import ANSWERS

_ISIN = Column("isin", also="isincode")
SECURITIES = Layout(
    "securities",
    (
        TIME,
        _ISIN,
        CURRENCY,
        Column("haircut", "rate", also="haircut(in)?percent"),
        Column("maturity", "date", also="maturitydate"),
        Column("eligible", required=False),
        Column("effective_date", "date", required=False),
    ),
)
PRICES = Layout(
    "security-prices",
    (
        Column("date", "date", also="valuationdate|pricedate"),
        _ISIN,
        # Not a clean price, which lacks the accrued interest.
        Column("price_percent", "rate", also="(dirty)?price((in)?percent)?"),
        Column("unusual", required=False),
        TIME,
    ),
)
MOVEMENTS = Layout(
    "security-movements",
    (
        Column("reference", also="ref|id"),
        TIME,
        Column("movement"),
        Column("tag"),
        _ISIN,
        Column("nominal", "amount", also="nominalamount|facevalue|faceamount"),
        Column("new_isin", required=False),
        Column("new_nominal", "amount", required=False),
        RECORDED,
    ),
)

_MOVEMENTS = {
    word: f"securities.{done}"
    for name, done in (
        ("delivery", "delivered"),
        ("return", "returned"),
        ("substitution", "substituted"),
    )
    for word in (name, done)
}


def _isin(record: Record, column: str = "isin") -> str:
    try:
        return checked_isin(record.text(column).replace(" ", "").upper())
    except ValueError as error:
        raise record.refusal(column, f"it {error}") from None


def _answer(record: Record, column: str) -> bool | None:
    return record.choice(column, ANSWERS) if record.has(column) else None


def _in_per_cent(record: Record, column: str) -> Decimal:
    """With or without its sign. `--rates` has no say, since a price has only this unit."""
    cell = record.cell(column)
    signed = cell.percent if isinstance(cell, Number) else str(cell).endswith("%")
    return record.rate(column).scaleb(2) if signed else record.level(column)


def security(record: Record) -> Draft:
    isin, at = _isin(record), moment(record)
    if (haircut := record.rate("haircut")) >= 1:
        raise record.refusal(
            "haircut",
            f"it would be {haircut.scaleb(2):f}%, and a haircut must be below 100%. If the column "
            "holds percentages, give --rates percent",
        )
    data = {
        "isin": isin,
        "currency": record.text("currency").upper(),
        "haircut": haircut,
        "maturity": record.day("maturity"),
        "eligible": _answer(record, "eligible"),
        "effective_date": record.day("effective_date") if record.has("effective_date") else None,
    }
    name = row_id(at, isin, data["effective_date"] or "at once")
    return Draft(id=name, type="security.listed", time=at, data=data, columns={"id": "isin"})


def price(record: Record) -> Draft:
    day, isin = record.day("date"), _isin(record)
    at = moment(record, moment_on(day, PRICES_AT))
    data = {
        "date": day,
        "price_percent": {isin: _in_per_cent(record, "price_percent")},
        "unusual": _answer(record, "unusual") or None,
    }
    return Draft(id=row_id(at, day, isin), type="securities.priced", time=at, data=data)


def movement(record: Record) -> Draft:
    """In a substitution, `isin` goes back to the member and `new_isin` takes its place."""
    kind = record.choice("movement", _MOVEMENTS)
    isin, nominal = _isin(record), record.amount("nominal")
    data: dict[str, object] = {"tag": record.text("tag")}
    if kind == "securities.substituted":
        data["returned"] = {isin: nominal}
        data["delivered"] = {_isin(record, "new_isin"): record.amount("new_nominal")}
    elif new := [column for column in ("new_isin", "new_nominal") if record.has(column)]:
        raise record.refusal(new[0], "only a substitution brings a new security")
    else:
        data |= {"isin": isin, "nominal": nominal}
    columns = {"id": "reference", "returned": "nominal", "delivered": "new_nominal"}
    return Draft(
        id=record.text("reference"), type=kind, time=moment(record), data=data, columns=columns
    )
