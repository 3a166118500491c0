"""Refuses the mistakes in a command line that Typer would pass over or explain badly."""

import re
from copy import copy
from typing import Any

from typer import BadParameter, Typer
from typer.core import TyperCommand, TyperOption

# These choose nothing from the book, and a script may override its own defaults for them.
LAST_COUNTS = frozenset({"--format", "--host", "--port"})
_UNQUOTED_TIME = re.compile(
    r"(?:^|\0)(--[\w-]+)[\0=](\d{4}-\d+-\d+|\d+\.\d+\.\d{4})\0(\d\d?:\d\d(?::\d\d)?)(?:\0|$)"
)


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if split := _UNQUOTED_TIME.search("\0".join(args)):
            flag, day, time = split.groups()
            ctx.fail(f"A date with a time needs quotes. Write {flag} '{day} {time}'.")
        # Of several values for an option that takes one, Typer would keep the last.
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
        try:
            return super().parse_args(ctx, args)
        except BadParameter as error:
            error.message = error.message.removeprefix("Value error, ")
            raise


def check_in(app: Typer) -> None:
    for command in app.registered_commands:
        command.cls = _Command
    for group in app.registered_groups:
        if group.typer_instance:
            check_in(group.typer_instance)
