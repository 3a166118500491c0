"""Commands for a back office: templates, reports and reconciliation."""

import sys
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ...loading import options as load_options
from .. import file_options as f
from ..options import At, Everything, KnownAt, MemberFilter, Parties, party_accounts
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
    typer.Option("--format", help="By default as the name of --output ends, or else a table."),
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", dir_okay=False, help="Write to this file.")
]
SectionName = Annotated[
    str | None, typer.Option(help="Only this one. CSV and Parquet hold one, by default the first.")
]
FirstDay = Annotated[
    date | None,
    typer.Option("--from", parser=parse_day, metavar="DATE", help="The first day of a range."),
]
LastDay = Annotated[
    date | None,
    typer.Option("--to", parser=parse_day, metavar="DATE", help="Its last day, in place of --at."),
]


def template(kind: Template, output: Output = None) -> None:
    """Print a table to fill in, with example rows. --output FILE.xlsx gives a workbook."""
    from ...importers import templates

    if output is None:
        sys.stdout.buffer.write(templates.as_csv(kind))
    elif output.exists():
        raise typer.BadParameter(f"{output} exists, and may have been filled in already.")
    else:
        as_file = templates.as_xlsx if output.suffix.lower() == ".xlsx" else templates.as_csv
        output.write_bytes(as_file(kind))


def report(
    name: ReportName,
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
    """Give a report for the day of --at, up to that time, or for a range of dates."""
    from ... import reports

    chosen, end = _form(form, output), reports.end_of_range(at, last_day)

    async def work(gateway: "Gateway") -> "Report":
        async with gateway.reading(end, known_at) as point:
            return await reports.build(gateway.connection, name, point, member, since)

    _deliver(with_gateway(work), chosen, output, section, short=not everything)


def reconcile(
    member: str,
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, allow_dash=True)],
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
    """Compare a member's own positions or balances with the book. Exit 1 if there are breaks."""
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
            help="camt.053 or MT940 statements, or their folders and zip files.",
        ),
    ],
    form: Form = None,
    output: Output = None,
    section: SectionName = None,
    encoding: f.Encoding = None,
    zone: f.Zone = None,
    parties: Parties = None,
) -> None:
    """Compare statements of the house's accounts with the book. Exit 1 if there are breaks."""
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
