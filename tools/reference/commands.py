import re
from collections.abc import Iterator
from enum import Enum
from typing import Any, Literal, get_args, get_origin

from typer.main import get_command

from clearbook.cli.main import app

from .markdown import codes, described, link, paragraph, table


def every(group: Any = None, above: str = "") -> Iterator[tuple[str, Any]]:
    for name, command in sorted((group or get_command(app)).commands.items()):
        if not command.hidden:
            yield above + name, command
            if hasattr(command, "commands"):
                yield from every(command, f"{above}{name} ")


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return [each.value for each in annotation]
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _spelling(parameter: Any) -> str:
    value = parameter.metavar or parameter.opts[-1].lstrip("-").upper()
    if _is_argument(parameter):
        return re.sub(r"[][.]", "", value) + "..." * (parameter.nargs == -1)
    return ", ".join(parameter.opts) + ("" if parameter.is_flag else f" {value}")


def _meaning(command: str, parameter: Any) -> str:
    said = [described(f"{command} {parameter.opts[0]}", parameter.help)]
    if choices := _choices(parameter.type_descriptor.annotation):
        said.append(f"It is one of {codes(choices)}.")
    if parameter.default not in (None, False, "", ()):
        said.append(f"The default is `{parameter.default}`.")
    if parameter.required and not _is_argument(parameter):
        said.append("It is required.")
    if parameter.envvar:
        said.append(f"`{parameter.envvar}` sets it too.")
    return " ".join(said)


def page() -> Iterator[str]:
    yield "# Commands"
    yield paragraph(
        """This page lists every `clearbook` command with its arguments and options.
        `clearbook COMMAND --help` prints the same. [Using the command line](../command-line.md)
        explains what the commands share, such as how to write a time."""
    )
    found = dict(every())
    yield table(
        ("Command", "What it does"),
        (
            (link(name), described(name, command.get_short_help_str(200)))
            for name, command in found.items()
            if " " not in name
        ),
    )
    for name, command in found.items():
        yield f"{'###' if ' ' in name else '##'} {name}"
        yield paragraph(described(name, command.help))
        if hasattr(command, "commands"):
            continue
        shown = [each for each in command.params if not each.hidden]
        words = [
            _spelling(each) if each.required else f"[{_spelling(each)}]"
            for each in shown
            if each.required or _is_argument(each)
        ]
        words += ["[OPTIONS]"] * (len(words) < len(shown))
        yield f"    clearbook {' '.join([name, *words])}"
        yield table(
            ("Argument or option", "Meaning"),
            ((f"`{_spelling(each)}`", _meaning(name, each)) for each in shown),
        )
