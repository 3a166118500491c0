"""Commands for a back office: templates, reports and reconciliation."""

import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ...loading import options as load_options
from .. import file_options as f
from ..options import At, Everything, KnownAt, Member, MemberFilter, Parties, party_accounts
from ..running import with_gateway
from ..times import parse_day

if TYPE_CHECKING:
    from ...gateway import Gateway
    from ...reports.model import Report

Template = Literal[
    "members",
    "trades",
    "payments",
    "prices",
    "fixings",
    "stress",
    "securities",
    "security-prices",
    "security-movements",
    "closes",
    "positions",
    "balances",
]
ReportName = Literal[
    "novation", "summary", "margin-calls", "settlement", "trial-balance", "securities", "margin"
]
Form = Annotated[
    Literal["table", "json", "csv", "xlsx", "parquet"] | None,
    typer.Option(
        "--format",
        help="The format of the report. By default the ending of --output decides, or else a "
        "table is printed.",
    ),
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", dir_okay=False, help="Write to this file.")
]
SectionName = Annotated[
    str | None,
    typer.Option(
        help="Give only this section. A CSV or Parquet file holds one section, by default the "
        "first."
    ),
]
FirstDay = Annotated[
    date | None,
    typer.Option("--from", parser=parse_day, metavar="DATE", help="The first day of a range."),
]
LastDay = Annotated[
    date | None,
    typer.Option(
        "--to",
        parser=parse_day,
        metavar="DATE",
        help="The last day of a range. It takes the place of --at.",
    ),
]


def template(
    kind: Annotated[Template, typer.Argument(help="The kind of table.")], output: Output = None
) -> None:
    """Print a table to fill in, with example rows.

    With --output FILE.xlsx it writes a workbook.
    """
    from ...importers import templates

    if output is None:
        sys.stdout.buffer.write(templates.as_csv(kind))
    elif output.exists():
        raise typer.BadParameter(f"{output} exists, and may have been filled in already.")
    else:
        as_file = templates.as_xlsx if output.suffix.lower() == ".xlsx" else templates.as_csv
        output.write_bytes(as_file(kind))


def report(
    name: Annotated[ReportName, typer.Argument(help="The name of the report.")],
    member: MemberFilter = None,
    at: At = None,
    known_at: KnownAt = None,
    form: Form = None,
    output: Output = None,
    section: SectionName = None,
    since: FirstDay = None,
    last_day: LastDay = None,
    everything: Everything = False,
) -> None:
    """Write a report for a day or a range of days.

    The report covers the day of --at up to that time, unless --from and --to give a range.
    """
    from ... import reports

    chosen, end = _form(form, output), reports.end_of_range(at, last_day)

    async def work(gateway: "Gateway") -> "Report":
        async with gateway.reading(end, known_at) as point:
            return await reports.build(gateway.connection, name, point, member, since)

    _deliver(with_gateway(work), chosen, output, section, short=not everything)


def reconcile(
    member: Member,
    file: Annotated[
        Path,
        typer.Argument(
            exists=True,
            dir_okay=False,
            allow_dash=True,
            help="A table of the member's positions or balances.",
        ),
    ],
    at: At = None,
    known_at: KnownAt = None,
    form: Form = None,
    output: Output = None,
    encoding: f.Encoding = None,
    decimal: f.DecimalMark = None,
    dates: f.Dates = None,
    sheet: f.SheetName = None,
    renamed: f.Renamed = None,
    ignored: f.Ignored = None,
) -> None:
    """Compare a member's own records with the book.

    The exit status is 1 if there are differences.
    """
    from ...importers import member_tables, source
    from ...importers.items import Choices
    from ...reports import reconciliation
    from ..render import screen

    chosen = _form(form, output)
    if output and output.exists() and file.is_file() and output.samefile(file):
        raise typer.BadParameter("--output would overwrite the file that is being compared.")
    choices = Choices(
        encoding,
        load_options.MARKS[decimal],
        dates,
        sheet=sheet,
        columns=load_options.columns(renamed, ignored),
    )
    with source.opened(file, encoding) as opened:
        statements, notes = member_tables.read(opened, choices, member)
    for note in notes:
        screen.warn(note.text)

    async def work(gateway: "Gateway") -> reconciliation.Reconciliation:
        async with gateway.reading(at, known_at) as point:
            return await reconciliation.build(gateway.connection, point, member, statements)

    found = with_gateway(work)
    _deliver(found, chosen, output, "breaks" if chosen in ("csv", "parquet") else None)
    raise typer.Exit(1 if found.breaks else 0)


def reconcile_bank(
    files: Annotated[
        list[Path],
        typer.Argument(
            exists=True,
            allow_dash=True,
            help="The statements in camt.053 or MT940, or folders or zip files of them.",
        ),
    ],
    form: Form = None,
    output: Output = None,
    section: SectionName = None,
    encoding: f.Encoding = None,
    zone: f.Zone = None,
    parties: Parties = None,
) -> None:
    """Compare the house's bank statements with the book.

    The exit status is 1 if there are differences.
    """
    from clearbook_projections.views.holdings import members
    from clearbook_schemas.frankfurt import FRANKFURT

    from ...importers.items import Choices
    from ...importers.payments import arrivals
    from ...loading import destinations
    from ...reports import bank_reconciliation as bank
    from ..render import screen

    chosen = _form(form, output)
    if output and output.exists() and any(e.is_file() and output.samefile(e) for e in files):
        raise typer.BadParameter("--output would overwrite a file that is being compared.")
    choices = Choices(encoding=encoding, zone=zone or FRANKFURT, parties=party_accounts(parties))

    async def work(gateway: "Gateway") -> bank.BankReconciliation:
        await destinations.await_payments(gateway)
        async with gateway.reading() as point:
            directory = destinations.directory_of(await members.query(gateway.connection, point))
            return await bank.build(gateway.connection, point, directory, statements)

    with arrivals.spooled() as payments:
        statements = bank.Statements(payments, choices)
        for note in statements.read(files):
            screen.warn(note.text)
        found = with_gateway(work)
    _deliver(found, chosen, output, section)
    raise typer.Exit(1 if found.breaks else 0)


def _form(form: str | None, output: Path | None) -> str:
    """Settled before the work is done."""
    if output is None:
        if form in ("xlsx", "parquet") and sys.stdout.isatty():
            noun = "A workbook" if form == "xlsx" else "Parquet"
            raise typer.BadParameter(f"{noun} needs --output FILE.{form}.")
        return form or "table"
    form = form or output.suffix.lower().removeprefix(".")
    if form not in ("json", "csv", "xlsx", "parquet"):
        raise typer.BadParameter(
            "--output takes a .csv, .xlsx, .parquet or .json file, or such a --format."
        )
    return form


def _deliver(
    found: "Report", form: str, output: Path | None, section: str | None, *, short: bool = False
) -> None:
    from ...reports import export
    from ..render import brief, screen

    sections = found.sections(section)
    if form == "table":
        screen.say(found.heading(), "bold")
        for each in sections:
            rows = each.rows[: brief.MOST_ROWS if short else None]
            screen.views(each.title, rows, *(["member"] if found.member else []))
            brief.left_out(len(each.rows) - len(rows), "rows")
        return
    if form in export.ONE_SECTION and len(sections) > 1:
        others = ", ".join(each.name for each in sections[1:])
        screen.warn(f"This is the section {sections[0].name}. --section gives {others}.")
    content = export.written(found, form, section)
    if output:
        output.write_bytes(content)
    else:
        sys.stdout.buffer.write(content)
        sys.stdout.flush()


COMMANDS = (template, report, reconcile, reconcile_bank)
