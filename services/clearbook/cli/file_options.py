"""The options that settle what a file leaves open."""

from datetime import date, datetime, tzinfo
from typing import Annotated, Literal

import typer

from ..loading import options
from .times import parse_day, parse_moment

Encoding = Annotated[
    str | None,
    typer.Option(
        parser=options.encoding,
        metavar="NAME",
        help="The encoding of a file that is not in Unicode, such as cp1252.",
    ),
]
DecimalMark = Annotated[
    Literal["point", "comma"] | None,
    typer.Option("--decimal", help="The file's decimal mark, which decides how 1,234 is read."),
]
Dates = Annotated[
    Literal["dmy", "mdy", "ymd"] | None,
    typer.Option(help="The order of day, month and year, which decides how 03/04/2020 is read."),
]
Rates = Annotated[
    Literal["percent", "fraction"] | None,
    typer.Option(help="The unit of rates that have no % sign."),
]
Zone = Annotated[
    tzinfo | None,
    typer.Option(
        parser=options.zone,
        metavar="NAME",
        help="The time zone of times that have no offset. The default is Frankfurt's.",
    ),
]
SheetName = Annotated[
    str | None, typer.Option("--sheet", metavar="TITLE", help="Read only this sheet of a workbook.")
]
Renamed = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="HEADING=NAME",
        help="Say what a column with an unknown heading holds. You may repeat it.",
    ),
]
Ignored = Annotated[
    list[str] | None,
    typer.Option("--ignore", metavar="HEADING", help="Ignore this column. You may repeat it."),
]
Purposes = Annotated[
    list[str] | None,
    typer.Option(
        "--purpose",
        metavar="[ID=]PURPOSE",
        help="The purpose of banks' payments that state none. It applies to all of them, or to"
        " the bank account or entry that you name.",
    ),
]
Time = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="The time of rows and FpML documents that state none. For a bank's entries that "
        "have only a date, a time of day such as 10:00 is enough.",
    ),
]
New = Annotated[
    list[str] | None,
    typer.Option(
        "--new",
        metavar="ENTRY",
        help="Book this possible duplicate as a further payment. You may repeat it.",
    ),
]
Same = Annotated[
    list[str] | None,
    typer.Option(
        "--same",
        metavar="ENTRY=ID",
        help="Take this possible duplicate for the payment that is booked with ID. You may "
        "repeat it.",
    ),
]
Since = Annotated[
    date | None,
    typer.Option(
        parser=parse_day, metavar="DATE", help="Leave out market history from before this date."
    ),
]
Until = Annotated[
    datetime | None,
    typer.Option(
        parser=parse_moment,
        metavar="TIME",
        help="Let the clock of imported history go this far, and leave out what is later.",
    ),
]
