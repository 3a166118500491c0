"""Refuses an option that is given several values and takes one. Typer would keep the last."""

from copy import copy
from typing import Any

from typer import Typer
from typer.core import TyperCommand, TyperOption

# These choose nothing from the book, and a script may override its own defaults for them.
LAST_COUNTS = frozenset({"--format", "--host", "--port"})


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        single = [
            option
            for option in self.get_params(ctx)
            if isinstance(option, TyperOption)
            and not (option.multiple or option.is_flag or option.opts[0] in LAST_COUNTS)
        ]
        # A first reading, in which every option collects its values.
        parser = self.make_parser(ctx)
        for option in map(copy, single):
            option.multiple = True
            option.add_to_parser(parser, ctx)
        given, _, _ = parser.parse_args(list(args))
        for option in single:
            if len(set(given.get(option.name or "", ()))) > 1:
                ctx.fail(f"{option.opts[0]} takes one value, and was given several.")
        return super().parse_args(ctx, args)


def refuse_in(app: Typer) -> None:
    for command in app.registered_commands:
        command.cls = _Command
    for group in app.registered_groups:
        if group.typer_instance:
            refuse_in(group.typer_instance)
