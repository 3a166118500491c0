"""A state's lists as tables in which every figure has its address."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from clearbook_projections.views.holdings.positions import Count
from clearbook_schemas.views import MemberState, View, addresses

from ...formatting.summaries import foremost_of
from .formats import label, shown

# Of each list in a member's summary.
FEW = 8

_BESIDE = (
    "penalties",
    "prefunding",
    "redelivery_claims",
    "net_redelivery_claims",
    "claims_in_kind",
)
# A list that is named nowhere comes last.
_BELOW = ("tag_balances", "limits", "positions", "margin", "security_cover")
# Other columns are left out where they are zero in every row.
_ALWAYS = (
    "net",
    "open",
    "due",
    "total",
    "required",
    "called",
    "held",
    "amount",
    "requirement",
    "cover",
)
_KINDS = ("kind", "channel", "family", "model", "master_agreement", "waits_for", "status")


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    figure: Decimal | None = None
    address: str | None = None
    transaction: str | None = None


@dataclass(frozen=True, slots=True)
class Column:
    title: str
    figures: bool


@dataclass(frozen=True, slots=True)
class Table:
    name: str
    columns: list[Column]
    rows: list[list[Cell]]
    # Of the whole list, of which `rows` may be only some.
    length: int


@dataclass(frozen=True, slots=True)
class Tables:
    settlements: Table
    beside: list[Table]
    below: list[Table]


def of_state(state: MemberState, held: Sequence[Count]) -> Tables:
    """A few rows of each list. `held` counts the positions, of which the state has only some."""
    tables = {
        name: of_list(name, foremost_of(name, rows, FEW), len(rows))
        for name, rows in state
        if isinstance(rows, list)
    }
    if len(state.positions) > FEW:
        tables["positions"] = _counted(held)
    if len(state.net_redelivery_claims) == len(state.redelivery_claims):
        del tables["net_redelivery_claims"]
    if not (state.claims_in_kind or state.security_cover):
        del tables["claims_in_kind"], tables["security_cover"]
    return Tables(
        tables.pop("settlements"),
        [tables.pop(name) for name in _BESIDE if name in tables],
        [*(tables.pop(name) for name in _BELOW if name in tables), *tables.values()],
    )


def of_rows(rows: Sequence[View]) -> Table:
    """Rows that belong to no state, and so have no addresses."""
    return of_list("", rows, len(rows))


def _counted(held: Sequence[Count]) -> Table:
    largest = sorted(sorted(held, key=lambda row: -row.transactions)[:FEW])
    columns = [Column(label(name), name == "transactions") for name in Count._fields]
    rows = [
        [
            *map(Cell, (row.account, row.tag, label(row.family), label(row.model))),
            Cell(f"{row.transactions:,}", Decimal(row.transactions)),
        ]
        for row in largest
    ]
    return Table("positions", columns, rows, sum(row.transactions for row in held))


def of_list(section: str, rows: Sequence[View], length: int) -> Table:
    fields = type(rows[0]).model_fields if rows else {}
    names = [name for name in fields if name in _ALWAYS or any(getattr(row, name) for row in rows)]
    figures = {name for name in names if any(isinstance(getattr(r, name), Decimal) for r in rows)}
    names.sort(key=figures.__contains__)
    titles = {"currency": "Cover in"} if "security_currency" in names else {}
    # In a row it is the day's margin, and only a list of the state is initial margin.
    titles["margin"] = "Margin"
    return Table(
        section,
        [Column(titles.get(name) or label(name), name in figures) for name in names],
        [[_cell(section, row, name) for name in names] for row in rows],
        length,
    )


def _cell(section: str, row: View, name: str) -> Cell:
    value = getattr(row, name)
    if isinstance(value, Decimal):
        explained = name in addresses.FIGURES.get(section, ())
        address = str(addresses.of_row(section, row, name)) if explained else None
        return Cell(shown(value), value, address)
    if name in _KINDS and value:
        return Cell(label(value))
    return Cell(shown(value), transaction=value if name == "transaction" else None)
