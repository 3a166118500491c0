"""The command that checks a book, or a member's evidence."""

import sys
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..options import Format, FormatOption
from ..running import with_gateway
from ..times import parse_moment

if TYPE_CHECKING:
    from clearbook_schemas.views import Check, Verification
    from clearbook_schemas.views.disputes import Redecision

    from ...admin.verification import Report
    from ...disputes.evidence.trust import Trust
    from ...gateway import Gateway


def verify(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="A bundle, a signed head or a consistency proof to check. This needs no book."
        ),
    ] = None,
    published: Annotated[
        str | None,
        typer.Option(
            "--head", metavar="HEAD", help="Check against this head, which the house has published."
        ),
    ] = None,
    statement: Annotated[
        bool, typer.Option("--statement", help="Print the bundle's statement, if it is true.")
    ] = False,
    key: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Require a signature by the house's public key in this file."
        ),
    ] = None,
    follows: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Require that the bundle opens with the state with which this earlier bundle "
            "closes.",
        ),
    ] = None,
    earlier: Annotated[
        str | None,
        typer.Option(metavar="HEAD", help="The earlier head of a consistency proof, as published."),
    ] = None,
    redecide: Annotated[
        bool,
        typer.Option(
            "--redecide", help="List the past events that today's rules would decide otherwise."
        ),
    ] = False,
    incremental: Annotated[
        bool,
        typer.Option(
            "--incremental", help="Check only what is new since the last run that found no fault."
        ),
    ] = False,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="DATE|ENTRY",
            help="Check everything from this date, time or entry on. What lies before it is "
            "skipped if an earlier run has checked it.",
        ),
    ] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Check the book, or a file of evidence.

    Without a file, it checks the journal's hash chain, that every entry balances, and that the
    projections agree with the journal. The exit status is 1 if it finds a fault.
    """
    if file and redecide:
        raise typer.BadParameter("--redecide needs the whole book; a bundle holds one member's.")
    if statement and (not file or output is Format.JSON):
        raise typer.BadParameter("--statement prints a bundle's text: give FILE and no --format.")
    if (incremental or since is not None) and file:
        raise typer.BadParameter(
            "--incremental and --since are for a book. A bundle is read whole."
        )
    if incremental and since is not None:
        raise typer.BadParameter("Give --incremental or --since, not both.")
    if not file and (key or follows or earlier is not None):
        raise typer.BadParameter("--key, --follows and --earlier are for evidence: give FILE.")
    if file:
        trust = _trust(published, earlier, key)
        ok = _evidence(file, trust, output, follows=follows, statement=statement)
    else:
        beginning = None if since is None else _beginning(since)
        ok = _book(published, redecide, output, incremental=incremental, since=beginning)
    raise typer.Exit(0 if ok else 1)


def _show(checks: "list[Check]") -> None:
    from ..render import screen

    for check in checks:
        screen.say(
            f"{check.name:<14}{'FAULT' if check.faults else 'ok'}", "red" if check.faults else ""
        )
        for fault in check.faults:
            screen.say(f"  {fault}")


def _show_findings(result: "Verification") -> None:
    from ..render import screen

    if not (count := result.finding_count):
        screen.say(f"{'sense':<14}ok")
        return
    screen.say(f"{'sense':<14}{count:,} FINDING{'S' * (count > 1)}", "yellow")
    for finding in result.findings:
        screen.say(f"  Entry {finding.entry} ({finding.check}): {finding.message}")
    if unlisted := count - len(result.findings):
        screen.say(f"  {unlisted:,} more are not listed.")
    screen.say(
        "  A finding is no damage: the entry is stored as it was decided, and the book still "
        "opens. `adjustment.booked` puts an amount right."
    )


def _trust(published: str | None, earlier: str | None, key: Path | None) -> "Trust":
    from ...disputes.evidence.signing import read_public_keys
    from ...disputes.evidence.trust import Trust

    keys = read_public_keys(key) if key else frozenset[str]()
    return Trust(head=published, earlier=earlier, keys=keys)


def _evidence(
    path: Path, trust: "Trust", output: Format, *, follows: Path | None, statement: bool
) -> bool:
    from ...disputes.evidence.verify import verify_file
    from ..render import evidence as render, screen

    with path.open("rb") as file, follows.open("rb") if follows else nullcontext() as before:
        result = verify_file(file, trust, follows=before, on_line=print if statement else None)
    if output is Format.JSON:
        screen.json_lines([result])
        return result.ok
    if statement and result.ok:
        print(flush=True)
    _show(result.checks)
    if result.ok:
        render.conclusion(result)
    return result.ok


def _beginning(text: str) -> int | datetime:
    """An entry's number, or the first moment that is meant."""
    from ...formatting import times

    if (number := text.removeprefix("#")).isascii() and number.isdigit() and len(number) < 19:
        return int(number)
    if len(text.strip()) > len("2020-03-18"):
        return parse_moment(text)
    try:
        day = times.parse_day(text)
    except ValueError as error:
        raise typer.BadParameter(
            f"--since takes an entry's number, a date or a time. {error}"
        ) from None
    return parse_moment(f"{day} 00:00")


def _show_coverage(report: "Report") -> None:
    from ...formatting.times import in_a_sentence
    from ..render import screen

    result = report.verification
    if report.known_before is None:
        return
    count = result.entries - result.after
    checked = (
        f"Entries {result.after + 1:,} to {result.entries:,}, the rows that they wrote, and each "
        "member's present state."
        if count
        else "Each member's present state. No entry is new."
    )
    screen.say(
        f"Checked: {checked}\n"
        f"Not checked again: Entries 1 to {result.after:,}, known by "
        f"{in_a_sentence(report.known_before)}, and their rows. An earlier run found no fault in "
        "them, and listed their findings. `clearbook verify` reads them all."
    )


def _book(
    published: str | None,
    redecide: bool,
    output: Format,
    *,
    incremental: bool,
    since: int | datetime | None,
) -> bool:
    from ...admin import verification
    from ...disputes.what_if import redeciding
    from ..render import disputes as render, screen

    async def work(gateway: "Gateway") -> "tuple[Report, Redecision | None]":
        skipping = sys.maxsize if incremental else 0
        if since is not None:
            skipping = await verification.last_before(gateway, since)
        with screen.progress("Verifying", "entries") as advance:
            report = await verification.verify(gateway, advance, published, skipping)
        if not (redecide and report.verification.ok):
            return report, None
        after = report.verification.after if incremental else skipping
        with screen.progress("Deciding again", "entries") as advance:
            async with gateway.reading() as point:
                return report, await redeciding.redecide(
                    gateway.settings, gateway.connection, point, advance, after
                )

    report, again = with_gateway(work)
    result = report.verification
    for remark in report.remarks:
        screen.warn(remark)
    if output is Format.JSON:
        screen.json_lines([result, again] if again else [result])
    else:
        _show(result.checks)
        if report.checkpoints_compared and all(c.name != "checkpoints" for c in result.checks):
            screen.say(f"{'checkpoints':<14}ok ({report.checkpoints_compared:,} on this host)")
        _show_findings(result)
        screen.say(f"{result.entries:,} entries, the last with the hash {result.head}")
        _show_coverage(report)
        if again:
            render.verdicts(again.differing)
            screen.say(
                f"{again.events:,} events decided again with today's rules: "
                f"{len(again.differing):,} would differ."
                + ("" if again.complete else " The rest were not tried.")
            )
    return result.ok and not (again and again.differing)


COMMANDS = (verify,)
