import io
import os
import sys
from typing import Annotated

import typer

from .. import gc_tuning
from . import arguments
from .commands import (
    alerts,
    controls,
    day,
    disputes,
    evidence,
    operating,
    queries,
    serving,
    verifying,
    writing,
)
from .commands.alerts import webhooks

app = typer.Typer(
    help="Clearbook is the position ledger of a clearing house. To try it, run `clearbook "
    "demo`. CLEARBOOK_HOME names the folder of the book.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (
    day,
    writing,
    controls,
    queries,
    alerts,
    disputes,
    evidence,
    verifying,
    serving,
    operating,
):
    for command in module.COMMANDS:
        app.command()(command)
app.add_typer(serving.token)
app.add_typer(evidence.key)
app.add_typer(operating.checkpoints)
app.add_typer(controls.controls)
app.add_typer(webhooks.webhook)
arguments.check_in(app)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"clearbook {version('clearbook')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, help="Show the release and exit."),
    ] = False,
) -> None:
    pass


def _is_for_the_user(error: Exception) -> bool:
    """Anything else is a fault of ours, and keeps its trace."""
    import asyncpg

    from clearbook_projections.core.migrations import SchemaError
    from clearbook_projections.core.projection import NotFoundError
    from clearbook_schemas.journal import JournalError

    from ..errors import ClearbookError

    ours = ClearbookError | NotFoundError | SchemaError | JournalError
    return isinstance(error, ours | OSError | asyncpg.PostgresError | asyncpg.InterfaceError)


def main() -> None:
    """Exits 0, 1 for invalid events or a fault that `verify` found, and 2 for any other error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal that lacks a letter of someone's reference is shown its escape.
        sys.stdout.reconfigure(errors="backslashreplace")
    for word in sys.argv[1:]:
        if not word.isprintable() and not os.path.exists(word):  # noqa: PTH110 (any string)
            sys.exit(_fail(f"The argument {word!a} holds characters that no name has."))
    gc_tuning.relax()
    gc_tuning.skip_at_exit()
    try:
        app(prog_name="clearbook")
    except Exception as error:
        if not _is_for_the_user(error):
            raise
        sys.exit(_fail(_in_words(error)))


def _in_words(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"The file {error.filename} cannot be used: {error.strerror}."
    return str(error)


def _fail(message: str) -> int:
    print(f"Error: {message}", file=sys.stderr)
    return 2
