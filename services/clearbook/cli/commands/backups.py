"""Commands that copy a journal: to a backup, from one, or into a new book."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..options import Format, FormatOption
from ..running import with_gateway

if TYPE_CHECKING:
    from collections.abc import AsyncIterator

    from ...admin.backup import Written
    from ...admin.rewind import Rewound
    from ...engine.decider import Decider
    from ...gateway import Gateway


def backup(
    file: Annotated[
        Path,
        typer.Argument(
            help="The file to write, such as main.jsonl.gz. If you name a folder, it gains a file "
            "with the entries that its backups lack."
        ),
    ],
    after: Annotated[
        Path | None,
        typer.Option(
            exists=True,
            metavar="BACKUP",
            help="Write only the entries that follow this file, or the backups in this folder.",
        ),
    ] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Write a backup of the journal."""
    from ...admin.backup import to_file, to_folder
    from ..render import screen

    if file.is_dir() and after:
        raise typer.BadParameter("A folder follows its own backups. With --after, name a file.")
    if not file.exists() and not file.suffix and after is None:
        screen.warn(f"There is no folder {file}, so that becomes the file of a full backup.")

    async def work(gateway: "Gateway") -> "Written":
        log = await gateway.log()
        with screen.progress("Writing", "entries") as advance:
            if file.is_dir():
                return await to_folder(log, file, gateway.settings.book, advance)
            return await to_file(log, file, after, advance)

    written = with_gateway(work)
    if output is Format.JSON:
        # A full backup and its restore print the same, so that scripts can compare the two.
        plain = not (after or file.is_dir())
        typer.echo(written.model_dump_json(include={"entries", "head"} if plain else None))
    elif written.file is None:
        screen.say(f"{file} has all {written.entries:,} entries already, last hash {written.head}")
    elif written.after:
        screen.say(
            f"Wrote {written.entries - written.after:,} entries after entry {written.after:,} to "
            f"{written.file}, last hash {written.head}"
        )
    else:
        screen.say(f"Wrote {written.entries:,} entries, last hash {written.head}")


def restore(
    file: Annotated[Path, typer.Argument(exists=True, help="A backup, or a folder of them.")],
    more: Annotated[
        list[Path] | None,
        typer.Argument(exists=True, help="The other backups of the chain, in any order."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only check the backups. This needs no book.")
    ] = False,
    output: FormatOption = Format.TABLE,
) -> None:
    """Put a backup, or a chain of them, into a new book.

    Stop that book's services and publishers first.
    """
    from ...admin.backup import restoring
    from ...admin.chain import Head
    from ..render import screen

    backups = restoring.gather([file, *(more or ())])
    with screen.progress("Checking", "entries") as advance:
        decider = restoring.check(backups, advance)
    if not dry_run:
        with_gateway(lambda new: _fill(new, restoring.records(backups), decider), create=True)
    if output is Format.JSON:
        screen.json_lines([Head(entries=decider.book.seq, head=decider.head)])
    else:
        done = "Would restore" if dry_run else "Restored"
        screen.say(f"{done} {decider.book.seq:,} entries, last hash {decider.head}")


async def _fill(new: "Gateway", journal: "AsyncIterator[bytes]", decider: "Decider") -> None:
    from ...admin.backup import restoring
    from ...projector.parallel_rebuild import PairedProjector
    from ...storage.open_log import open_log
    from ..render import screen

    async with open_log(new.db, restoring=True) as log:
        with screen.progress("Restoring", "entries") as advance:
            await restoring.restore(log, journal, decider, advance)
        with screen.progress("Projecting", "entries") as advance:
            await PairedProjector(new.db, new.connection).rebuild(log, advance)


def rewind(
    entry: Annotated[int, typer.Argument(min=1, help="The last entry to keep.")],
    into: Annotated[str, typer.Option(metavar="BOOK", help="The name of the new book.")],
    events: Annotated[
        Path,
        typer.Option(
            dir_okay=False, help="Write the later events to this new file, as JSON Lines."
        ),
    ],
    output: FormatOption = Format.TABLE,
) -> None:
    """Make a new book from the journal up to an entry.

    The later events are written to a file, so that they can be loaded again.
    """
    from ...admin.rewind import part
    from ...engine import past
    from ...errors import ClearbookError
    from ...gateway import open_gateway
    from ...settings import from_environment
    from ..render import screen

    if (target := from_environment(book=into)).book == from_environment().book:
        raise ClearbookError("The book is left as it is, so give --into another name.")
    if events.exists():
        raise ClearbookError(f"{events} exists. Give --events the name of a new file.")

    async def work(old: "Gateway") -> "Rewound":
        log = await old.log()
        with screen.progress("Reading", "entries") as advance:
            parted = await part(old.settings, log, entry, book=into, later=events, progress=advance)
        try:
            async with open_gateway(target, create=True) as new:
                await _fill(new, parted.journal(log), parted.decider)
        except BaseException:
            events.unlink()
            raise
        past.copy(old.settings, target, parted.rewound.kept)
        return parted.rewound

    done = with_gateway(work)
    if output is Format.JSON:
        screen.json_lines([done])
    else:
        screen.say("\n".join(done.advice(events)))
