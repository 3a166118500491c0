"""One round of questions to an old book, through the real command line, API and console."""

import asyncio
import compileall
import json
import shutil
from dataclasses import dataclass, field
from datetime import date, time
from pathlib import Path

import clearbook
import clearbook_rulebook
from clearbook.engine.checkpoints.folder import Folder
from clearbook.gateway import open_gateway
from clearbook.own_events import event
from clearbook.settings import Settings
from clearbook_projections.views.history import journal
from clearbook_rulebook.basics.calendars import Calendars

from ..rig import Rig, timed
from .business import EVENING, LARGE, MEMBERS, SOURCE, moment
from .served import Look, serving
from .shelf import ROUNDS, OldBook

MEMBER = LARGE[0]

LOAD = "Loading a day, with its close"
WHAT_IF = "`what-if` for one trade, cold"
WHAT_IF_SERVED = "`what-if` for one trade, from a running service"
WITHOUT = "`what-if --without` an earlier payment, to that day's end"
EVIDENCE = "`evidence` of one day, for a large member"
EVIDENCE_VERIFIED = "`verify` of that bundle"
DIFF = "`diff` over one day"
HEADROOM = "`headroom` of all members"
VERIFY = "The daily `verify`"
BACKUP = "The daily `backup`"
START = "A start of the engine"
UPGRADED = "The first start after an upgrade"
STATE = "`state` of a large member"
MEMBER_PAGE = "A large member's page"
OVERVIEW = "The overview page"


@dataclass
class Round:
    seconds: dict[str, float] = field(default_factory=dict)
    peak_bytes: dict[str, int] = field(default_factory=dict)
    bundle_bytes: int = 0
    state_lines: int = 0
    look: Look | None = None


def ask(book: OldBook, turn: int, *, looking: bool = False) -> Round:
    """Loads the next of the book's last days, and asks about that day."""
    rig, found, number = book.rig, Round(), book.shape.days - ROUNDS + 1 + turn
    day = book.shape.day(number)

    def run(name: str, *words: str | Path, **environment: str) -> str:
        ran = rig.ran(*words, **environment)
        found.seconds[name], found.peak_bytes[name] = ran.seconds, ran.peak_bytes
        return ran.output

    run(LOAD, "load", book.last_days[turn])
    # Before any command of this release has had the chance to prepare the way.
    run(UPGRADED, "prices-needed", PYTHONPATH=str(_another_release(rig.folder, turn)))
    run(START, "prices-needed")
    run(VERIFY, "verify", "--incremental")
    run(BACKUP, "backup", rig.folder / "backups")

    (trial := rig.folder / "trade.json").write_bytes(_trade(day))
    assert "would be accepted" in run(WHAT_IF, "what-if", trial)
    # A young steady book has been steady for a few days only.
    earlier = book.shape.day(max(number - (2 if book.shape.steady else 15), 2))
    run(WITHOUT, "what-if", "--without", _payment(rig, earlier), "--until", str(earlier))

    bundle, period = rig.folder / f"bundle-{day}", ("--from", str(day), "--to", str(day))
    run(EVIDENCE, "evidence", MEMBER, *period, "--out", bundle)
    run(EVIDENCE_VERIFIED, "verify", bundle)
    found.bundle_bytes = bundle.stat().st_size
    run(DIFF, "diff", MEMBER, *period)
    run(HEADROOM, "headroom")
    found.state_lines = len(run(STATE, "state", MEMBER).splitlines())

    with serving(rig) as served:
        for name, work in (
            (WHAT_IF_SERVED, lambda: served.what_if(_trade(day))),
            (MEMBER_PAGE, lambda: served.page(f"/members/{MEMBER}")),
            (OVERVIEW, lambda: served.page("/")),
        ):
            # A service that has been running has answered before.
            work()
            found.seconds[name] = timed(work)
        found.look = served.look_at(f"/members/{MEMBER}") if looking else None
    return found


def _trade(day: date) -> bytes:
    """For the next morning, since the day's novation window has closed."""
    morning = Calendars().target.add(day, 1)
    product = {
        "kind": "fx_forward",
        "pair": "EUR/USD",
        "base_amount": "1000000.00",
        "quote_amount": "1064600.00",
        "settlement_date": Calendars().pair("EUR/USD").add(morning, 5),
    }
    data = {"trade": "X", "a": f"{MEMBER}-OWN-1", "b": f"{MEMBERS[-1]}-OWN-1", "product": product}
    return event(SOURCE, "trial", "trade.submitted", moment(morning, time(9)), data)


def _payment(rig: Rig, day: date) -> str:
    """The id of the large member's last pay-in by the end of that day."""
    words = ("--member", MEMBER, "--kind", "payment.received", "--at", str(day), "--last", "1")
    name: str = json.loads(rig.ran("journal", *words, "--format", "json").output)["id"]
    return name


def _another_release(folder: Path, number: int) -> Path:
    """A copy of the rules and the services in which every module differs."""
    release = folder / "release"
    shutil.rmtree(release, ignore_errors=True)
    for package in (clearbook, clearbook_rulebook):
        shutil.copytree(package.__path__[0], release / package.__name__)
    for module in release.rglob("*.py"):
        module.write_text(f"{module.read_text()}\n# Release {number}\n")
    compileall.compile_dir(release, quiet=1)
    return release


def checkpoint_sizes(rig: Rig) -> tuple[int, int]:
    """How many files the checkpoints and the closed history take, and how many bytes."""
    files = [path for path in Folder(rig.settings).path.rglob("*") if path.is_file()]
    return len(files), sum(path.stat().st_size for path in files)


def spot_bytes(settings: Settings, day: date) -> int:
    """In the journal, of the last spots that the day's trading saw."""

    async def read() -> int:
        async with (
            open_gateway(settings) as gateway,
            gateway.reading(moment(day, EVENING, -1)) as point,
        ):
            (line,) = await journal.query(
                gateway.connection, point, kind="market.published", last=1
            )
            return len((await journal.entry(gateway.connection, line.seq)).record)

    return asyncio.run(read())
