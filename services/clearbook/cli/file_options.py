"""The options that settle what a file leaves open."""

from datetime import date, datetime, tzinfo
from typing import Annotated, Literal

import typer

from ..loading import options
from .times import parse_day, parse_moment

Encoding = Annotated[
    str | None,
    typer.Option(parser=options.encoding, metavar="NAME", help="Of a file that is not Unicode."),
]
DecimalMark = Annotated[
    Literal["point", "comma"] | None,
    typer.Option("--decimal", help="The decimal mark, which settles 1,234."),
]
Dates = Annotated[
    Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="The order that settles 03/04/2020.")
]
Rates = Annotated[
    Literal["percent", "fraction"] | None, typer.Option(help="The unit of rates with no % sign.")
]
Zone = Annotated[
    tzinfo | None,
    typer.Option(
        parser=options.zone,
        metavar="NAME",
        help="Of a file's times with no offset. By default Frankfurt.",
    ),
]
SheetName = Annotated[
    str | None, typer.Option("--sheet", metavar="TITLE", help="Read only this sheet of a workbook.")
]
Renamed = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="HEADING=NAME", help="What a column holds. May be repeated."),
]
Ignored = Annotated[
    list[str] | None,
    typer.Option("--ignore", metavar="HEADING", help="A column to pass over. May be repeated."),
]
Purposes = Annotated[
    list[str] | None,
    typer.Option(
        "--purpose",
        metavar="[ID=]PURPOSE",
        help="Of banks' payments that state none: of all, or of one bank account's or entry's.",
    ),
]
Time = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="For rows and FpML documents that state no time. A bank's entry with only a date "
        "takes the time of day, which may be given alone, such as 10:00.",
    ),
]
New = Annotated[
    list[str] | None,
    typer.Option(
        "--new",
        metavar="ENTRY",
        help="A possible duplicate that is a further payment. May be repeated.",
    ),
]
Same = Annotated[
    list[str] | None,
    typer.Option(
        "--same",
        metavar="ENTRY=ID",
        help="A possible duplicate that is the booked payment ID. May be repeated.",
    ),
]
Since = Annotated[
    date | None,
    typer.Option(parser=parse_day, metavar="DATE", help="Leave out earlier market history."),
]
Until = Annotated[
    datetime | None,
    typer.Option(
        parser=parse_moment,
        metavar="TIME",
        help="Let the clock of imported history go this far, and leave out what is later.",
    ),
]
