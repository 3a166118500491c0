"""Options that several commands share."""

from datetime import datetime
from enum import StrEnum
from typing import Annotated

import typer

from ..loading.options import party_accounts as party_accounts
from .times import parse_moment


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"


class StateList(StrEnum):
    """Each is named after its field of a member's state."""

    POSITIONS = "positions"
    TAG_BALANCES = "tag-balances"
    SETTLEMENTS = "settlements"
    LIMITS = "limits"
    PREFUNDING = "prefunding"
    REDELIVERY_CLAIMS = "redelivery-claims"
    NET_REDELIVERY_CLAIMS = "net-redelivery-claims"
    CLAIMS_IN_KIND = "claims-in-kind"
    PENALTIES = "penalties"
    MARGIN = "margin"
    SECURITY_COVER = "security-cover"
    REQUESTS = "requests"


Everything = Annotated[bool, typer.Option("--all", help="Leave nothing out of a long table.")]
FormatOption = Annotated[
    Format, typer.Option("--format", help="Print tables for people, or JSON for programs.")
]
At = Annotated[
    datetime | None,
    typer.Option(
        parser=parse_moment,
        metavar="TIME",
        help="Show the book as of this moment, such as '2020-03-18 13:10' in Frankfurt time. "
        "The default is the book's clock.",
    ),
]
KnownAt = Annotated[
    datetime | None,
    typer.Option(
        parser=parse_moment,
        metavar="TIME",
        help="Use only what the book knew at this moment. By default, all that it knows now is"
        " used.",
    ),
]
Member = Annotated[str, typer.Argument(help="The id of the member.")]
MemberFilter = Annotated[
    str | None, typer.Option("--member", help="Show only what concerns this member.")
]
Parties = Annotated[
    list[str] | None,
    typer.Option(
        "--party",
        metavar="ID=ACCOUNT",
        help="Name the account of a party that FpML or a bank's file gives by LEI, BIC, IBAN "
        "or id. You may repeat it.",
    ),
]
TradeTime = Annotated[
    datetime | None,
    typer.Option(
        parser=parse_moment,
        metavar="TIME",
        help="The time of an FpML document that states none.",
    ),
]


def _start(text: str) -> datetime:
    """A date alone is the start of that day, where elsewhere it is the end."""
    return parse_moment(f"{text} 00:00" if text.strip()[:1].isdigit() and ":" not in text else text)


def time_option(name: str, purpose: str) -> typer.models.OptionInfo:
    parser = _start if name == "--from" else parse_moment
    option: typer.models.OptionInfo = typer.Option(
        name, parser=parser, metavar="TIME", help=purpose
    )
    return option
