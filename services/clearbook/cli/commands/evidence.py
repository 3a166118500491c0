"""Commands that issue evidence, and those for the key that signs it."""

import shlex
import shutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Annotated

import typer

from ..options import Format, FormatOption, KnownAt, Member, time_option
from ..running import with_gateway

if TYPE_CHECKING:
    from clearbook_projections.core.point import Point
    from clearbook_schemas.views.disputes import Head
    from clearbook_schemas.views.evidence import Consistency

    from ...disputes.evidence.issuing.bundles import Issued
    from ...disputes.evidence.issuing.heads import Committed
    from ...disputes.evidence.signing import SigningKey
    from ...gateway import Gateway

Published = Annotated[
    str | None,
    typer.Option("--head", metavar="HEAD", help="Use this published head, not the latest."),
]
KeyFile = Annotated[
    Path | None,
    typer.Argument(
        dir_okay=False,
        help="The file of the private key. By default CLEARBOOK_SIGNING_KEY_FILE names it.",
    ),
]


@asynccontextmanager
async def _under_head(
    gateway: "Gateway", at: datetime | None, known_at: datetime | None, published: str | None
) -> AsyncIterator[tuple["Point", "Committed"]]:
    from ...disputes.evidence.issuing import follower, heads
    from ..render import screen

    heads.require_one_choice(published, known_at)
    await gateway.bring_up_to_date()
    with screen.progress("Committing", "states") as advance:
        await follower.catch_up_if_allowed(gateway.connection, advance)
    async with gateway.reading(at, known_at) as point:
        book = gateway.settings.book
        yield point, await heads.chosen(gateway.connection, book, published, point.known_seq)


def _signing_key() -> "SigningKey | None":
    from ...disputes.evidence.signing import SigningKey
    from ...settings import from_environment

    path = from_environment().signing_key_file
    return SigningKey.read(path) if path else None


def _key_file(given: Path | None) -> Path:
    from ...errors import ClearbookError
    from ...settings import from_environment

    if path := given or from_environment().signing_key_file:
        return path
    raise ClearbookError(
        "No key file is named. Set CLEARBOOK_SIGNING_KEY_FILE to the path of the private key, "
        "which is where `clearbook key create` writes a new one."
    )


def _require_replaceable(out: Path) -> None:
    """A mistyped name must not cost the signing key or a backup."""
    from ...disputes.evidence.reading import Stream
    from ...errors import ClearbookError

    if out.is_file() and out.stat().st_size:
        with out.open("rb") as file:
            claimed = Stream(file).format or ""
        if not claimed.startswith(("clearbook-evidence-", "clearbook-consistency-")):
            raise ClearbookError(
                f"{out} exists and holds no evidence, so it is left as it is. Give --out "
                "another name."
            )


def head(
    known_at: KnownAt = None,
    signed: Annotated[
        bool, typer.Option("--signed", help="Print the head with the house's signature, in JSON.")
    ] = False,
    published: Annotated[
        str | None,
        typer.Option("--head", metavar="HEAD", help="An earlier head, to sign it again."),
    ] = None,
    output: FormatOption = Format.TABLE,
) -> None:
    """Print the hash that stands for the whole journal.

    The house publishes this head, and members check their evidence against it.
    """
    from ...disputes.evidence.signing import SigningKey
    from ..render import screen

    key = SigningKey.read(_key_file(None)) if signed else None

    async def work(gateway: "Gateway") -> "Head":
        async with _under_head(gateway, None, known_at, published) as (_, committed):
            return committed.head

    found = with_gateway(work)
    if key or output is Format.JSON:
        screen.json_lines([key.signed(found) if key else found])
    else:
        screen.say(found.published)


def evidence(
    member: Member,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Write the bundle to this file.")],
    since: Annotated[
        datetime | None,
        time_option("--from", "The start of the period. By default the member's admission."),
    ] = None,
    until: Annotated[
        datetime | None, time_option("--to", "The end of the period. By default the book's clock.")
    ] = None,
    known_at: KnownAt = None,
    published: Published = None,
) -> None:
    """Write a member's statement with its proof.

    The proof shows that the statement is true and complete.
    """
    from ...disputes.evidence.issuing import bundles
    from ..render import screen

    _require_replaceable(out)
    key = _signing_key()

    async def work(gateway: "Gateway") -> "Issued":
        async with _under_head(gateway, until, known_at, published) as (point, under):
            return await bundles.write(
                gateway.connection, bundle, under, member, since=since, until=point.at, key=key
            )

    # A refusal or a fault leaves an earlier file of that name as it was.
    with TemporaryFile() as bundle:
        issued = with_gateway(work)
        bundle.seek(0)
        with out.open("wb") as file:
            shutil.copyfileobj(bundle, file)
    for line in issued.title:
        screen.say(line)
    screen.say(f"Wrote {issued.items:,} items to {out}. To check it, with no book:")
    screen.say(f"  clearbook verify {shlex.quote(str(out))} --head {issued.head.published}")
    if issued.format == 1:
        screen.say(
            "That head is of an entry from before the upgrade, so the bundle is of format 1: it "
            "holds the whole history and no signature. Any later head gives one for the period."
        )


def consistency(
    member: Member,
    earlier: Annotated[
        str, typer.Option(metavar="HEAD", help="The earlier head, as it was published.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Write the proof to this file.")],
    published: Annotated[
        str | None,
        typer.Option("--head", metavar="HEAD", help="The later head. The default is the latest."),
    ] = None,
) -> None:
    """Prove that history only grew between two heads.

    The proof covers the journal and one member's part of it.
    """
    from ...disputes.evidence.issuing import consistency as proofs, heads
    from ..render import screen

    _require_replaceable(out)
    key = _signing_key()

    async def work(gateway: "Gateway") -> "Consistency":
        async with _under_head(gateway, None, None, published) as (_, later):
            first = await heads.as_published(gateway.connection, gateway.settings.book, earlier)
            return await proofs.prove(gateway.connection, member, first, later, key)

    proof = with_gateway(work)
    out.write_bytes(proof.model_dump_json(indent=1).encode() + b"\n")
    both = f"--earlier {proof.earlier.published} --head {proof.later.published}"
    screen.say(f"Wrote the proof to {out}. To check it, with no book:")
    screen.say(f"  clearbook verify {shlex.quote(str(out))} {both}")


def commitments(
    rebuild: Annotated[
        bool, typer.Option("--rebuild", help="Delete them, and make them from the whole journal.")
    ] = False,
) -> None:
    """Prepare the members' states that evidence needs.

    It stores each member's state at every close that lacks one, so that `evidence` need not wait.
    """
    from ...disputes.evidence.issuing import follower
    from ..render import screen

    async def work(gateway: "Gateway") -> int:
        await gateway.bring_up_to_date()
        with screen.progress("Committing", "states") as advance:
            return await follower.catch_up(gateway.connection, advance, rebuild=rebuild)

    screen.say(f"The commitments are up to date. States stored: {with_gateway(work):,}.")


key = typer.Typer(name="key", help="Manage the key that signs heads.", no_args_is_help=True)


@key.command()
def create(file: KeyFile = None) -> None:
    """Make a private key.

    It goes into a new file that only its owner can read.
    """
    from ...disputes.evidence.signing import SigningKey

    path = _key_file(file)
    typer.echo(f"Wrote the key {SigningKey.create(path).public} to {path}.")
    typer.echo("Name that file in CLEARBOOK_SIGNING_KEY_FILE. It is in no backup of the book.")
    typer.echo("`clearbook key publish` prints what members need.")


@key.command()
def publish(file: KeyFile = None) -> None:
    """Print the public key and those before it.

    Members give this file to `verify --key`.
    """
    from ...disputes.evidence.signing import SigningKey

    typer.echo(SigningKey.read(_key_file(file)).published(), nl=False)


@key.command()
def rotate(file: KeyFile = None) -> None:
    """Replace the key with a new one.

    The old key signs the new one, so do not use this for a key that was stolen.
    """
    from ...disputes.evidence.signing import SigningKey

    new = SigningKey.rotate(_key_file(file))
    typer.echo(f"The key {new.successions[-1].old} has named {new.public} as its successor.")
    typer.echo("Replace every copy of the file, and publish the key again.")


COMMANDS = (head, evidence, consistency, commitments)
