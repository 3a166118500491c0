"""Loads the demo's history, then tells it from the answers that the book gives."""

import os
import shlex
import shutil
import sys
import textwrap
from datetime import datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Protocol

from clearbook_projections import member_state
from clearbook_projections.views.history import alerts, journal, lineage
from clearbook_rulebook.basics.money import money
from clearbook_schemas.facts import TransactionClosed
from clearbook_schemas.frankfurt import local, moment_on
from clearbook_schemas.views import MemberState

from ..errors import ClearbookError
from ..formatting import times
from ..gateway import Gateway
from ..settings import Settings, from_environment
from . import history

WIDTH = 100


class Printer(Protocol):
    def __call__(self, text: str = "", style: str = "") -> None: ...


def settings() -> Settings:
    """A folder of its own, unless the user has named one."""
    given = from_environment()
    if "home" in given.model_fields_set or given.database_url:
        return given
    return given.model_copy(update={"home": Path(".clearbook-demo")})


async def tell(gateway: Gateway, say: Printer) -> None:
    events = history.events()
    async with gateway.reading() as point:
        if point.known_seq:
            first = (await journal.entry(gateway.connection, 1)).entry.outcome
            if first is None or first.source != history.SOURCE:
                raise ClearbookError(
                    "This book holds other events. Set CLEARBOOK_HOME to a new folder for the demo."
                )
    async with gateway.submitting() as submitter:
        await submitter.submit(events)
    say(f"Four made-up members trade through March 2020, in {len(events)} events.", "bold")
    say(
        "Exchange rates: European Central Bank. Overnight rate: Federal Reserve Bank of New York.",
        "dim",
    )
    for heading, text in sorted(await _scenes(gateway), key=lambda scene: scene[0]):
        moment, title = heading
        say(f"{times.brief(moment)}  {title}", "bold")
        for paragraph in text:
            say(textwrap.fill(paragraph, WIDTH, initial_indent="    ", subsequent_indent="    "))
    say("\nTry next:", "bold")
    say("\n".join(f"    {line}" for line in _suggestions(gateway.settings)))


async def _scenes(gateway: Gateway) -> list[tuple[tuple[datetime, str], list[str]]]:
    async with gateway.reading() as point:
        refused = (
            await journal.query(
                gateway.connection, point, kind="trade.submitted", status="rejected"
            )
        )[0]
        breach, *_ = await alerts.query(gateway.connection, point, types=["limit.pay_out_breached"])
        call, *_ = await alerts.query(gateway.connection, point, types=["prefunding.called"])
        payments = await journal.query(
            gateway.connection, point, member="ALPHA", kind="payment.received"
        )
    late = next(line for line in payments if line.effective < line.known)

    election = moment_on(history.ELECTION, time(0))
    before, after = [
        _own_claim(await _state(gateway, "BRAVO", at))
        for at in (election - timedelta(seconds=1), election)
    ]
    disputed = moment_on(history.DISPUTE, time(8, 10))
    then, now = [
        sum(
            (row.amount for row in (await _state(gateway, "ALPHA", disputed, known)).penalties),
            Decimal(0),
        )
        for known in (disputed, None)
    ]
    return [
        (
            (breach.time, "A breach builds up on a later date, and an alert goes out"),
            [breach.message],
        ),
        ((refused.known, "A trade is refused at a limit"), [refused.reasons[0].message]),
        (
            (election, "BRAVO's election of settled-to-market ends its redelivery claim"),
            [
                f"Its claim to have variation margin back was {money(before, 'USD')} "
                f"and is now {money(after, 'USD')}."
            ],
        ),
        (
            (disputed, "ALPHA is fined for paying late, and disputes it"),
            [
                f"Its penalties at that moment were {money(then, 'EUR')} as known "
                f"then, and are {money(now, 'EUR')} as known now.",
                f"It had paid at {local(late.effective):%H:%M}; the house learned so "
                f"at {local(late.known):%H:%M} (entry {late.seq}).",
            ],
        ),
        ((call.time, "Prefunding is called"), [call.message]),
        *[((moment, title), []) for moment, title in await _post_trade(gateway)],
    ]


async def _post_trade(gateway: Gateway) -> list[tuple[datetime, str]]:
    async with gateway.reading() as point:
        netting = await lineage.query(gateway.connection, "S1/3", point)
        created = (await lineage.query(gateway.connection, "S6/a", point)).ancestors[-1]
        compression = (await journal.query(gateway.connection, point, kind="compression.decided"))[
            0
        ]
        ended = (await journal.entry(gateway.connection, compression.seq)).entry.facts
    *parents, netted = netting.ancestors
    (moved,) = netting.descendants
    count = sum(isinstance(fact, TransactionClosed) for fact in ended)
    return [
        (
            netted.opened,
            f"Netting turns {len(parents)} swaps of {netted.member} into one of "
            f"{money(netted.notional, 'EUR')}",
        ),
        (
            compression.known,
            f"A compression replaces {count} transactions with one swap of "
            f"{money(created.notional, 'EUR')}",
        ),
        (
            moved.opened,
            f"{netted.member} transfers {money(moved.notional, 'EUR')} of its swap to "
            f"{moved.member}, at the day's price",
        ),
    ]


async def _state(
    gateway: Gateway, member: str, at: datetime, known_at: datetime | None = None
) -> MemberState:
    async with gateway.reading(at, known_at) as point:
        return await member_state.query(gateway.connection, member, point)


def _own_claim(found: MemberState) -> Decimal:
    return sum(
        (row.amount for row in found.redelivery_claims if row.tag.endswith("-OWN")), Decimal(0)
    )


def _suggestions(used: Settings) -> list[str]:
    exports = [] if used.database_url else [f"CLEARBOOK_HOME={shlex.quote(str(used.home))}"]
    programs = Path(sys.executable).parent
    if shutil.which("clearbook") != str(programs / "clearbook"):
        folder = (
            f"$PWD/{os.path.relpath(programs)}" if programs.is_relative_to(Path.cwd()) else programs
        )
        exports.append(f'PATH="{folder}:$PATH"')
    moment = f"'{history.DISPUTE} 08:10'"
    return [
        *([f"export {' '.join(exports)}"] if exports else []),
        f"clearbook state ALPHA --at {moment} --known-at {moment}",
        "clearbook explain ALPHA penalty --events",
        "clearbook lineage S1/3",
        "clearbook serve",
    ]
