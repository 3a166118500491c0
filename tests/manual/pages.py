"""Reads the commands out of a page of the manual.

In an `sh` block every command must succeed. In a `console` block a command follows `$ `, and the
lines below it are what it must print. A `python` block is run as a program of its own. A comment
on the line before a block changes that:

    <!-- needs: a Docker engine -->   The block is not run.
    <!-- exits: 1 -->                 A command of the block must end with this status.
    <!-- file: trades.csv -->         The block is saved under this name, and is not run.

A command that is shown to print `Error: ` must fail, and needs no comment.
"""

import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
_MARK = re.compile(r"<!-- (needs|exits|file): (.+?) -->")
_OTHER_NAMES = {"bash", "shell", "zsh", "shell-session", "py"}
# `.ci/install` installs in these ways.
_INSTALL = re.compile(
    r"python[\d.]* -m venv \S+|(\S*/|python[\d.]* -m )?pip "
    r"(wheel .*|install (-c constraints.txt )?['\"]?(\.|\S+\.whl|git\+\S+)['\"]?)"
)


class PageError(AssertionError):
    """What the page says is not what happens."""


@dataclass(frozen=True)
class Step:
    line: int
    command: str
    # None if the page does not show it.
    output: str | None = None
    # A status other than 0 that the step's block is marked with, and where that block starts.
    exits: int | None = None
    block: int = 0


def name(page):
    return str(page.relative_to(ROOT))


def steps(text):
    lines = text.splitlines()
    found = []
    for token in MarkdownIt().parse(text):
        if token.type != "fence":
            continue
        start, language = token.map[0], token.info.strip()
        above = next((line for line in reversed(lines[:start]) if line.strip()), "")
        mark = dict(_MARK.findall(above))
        if "needs" in mark:
            continue
        if "file" in mark:
            saving = f"printf %s {shlex.quote(token.content)} > {shlex.quote(mark['file'])}"
            found.append(Step(start + 1, saving))
        elif language == "python":
            found.append(Step(start + 1, f"python - <<'END_OF_BLOCK'\n{token.content}END_OF_BLOCK"))
        elif language in ("sh", "console"):
            exits = int(mark["exits"]) if "exits" in mark else None
            for offset, command, output in _commands(token.content, language == "console", start):
                found += _runnable(Step(start + 2 + offset, command, output, exits, start + 1))
        elif language in _OTHER_NAMES:
            raise PageError(f"Line {start + 1}: call the block sh, console or python.")
    return found


def _commands(block, with_output, start):
    lines = block.splitlines()
    at = 0
    while at < len(lines):
        first, command = at, lines[at]
        at += 1
        if with_output and not command.startswith("$ "):
            raise PageError(f"Line {start + 2}: a console block starts with `$ `.")
        command = command.removeprefix("$ ")
        while not _is_whole(command):
            if at == len(lines):
                raise PageError(f"Line {start + 2 + first}: the command does not end.")
            command += "\n" + (lines[at].removeprefix("> ") if with_output else lines[at])
            at += 1
        shown = at
        while with_output and at < len(lines) and not lines[at].startswith("$ "):
            at += 1
        if bare(command):
            yield first, command, "\n".join(lines[shown:at]) if with_output else None


def _is_whole(command):
    parsed = subprocess.run(["bash", "-n"], input=command, text=True, capture_output=True)
    return not (parsed.stderr or command.endswith("\\"))


def bare(command):
    """On one line, without its comment."""
    return re.sub(r"(^|\s+)#[^'\"\n]*$|\s\s+# .*$|^#.*$", "", command.replace("\\\n", " ")).strip()


def _runnable(step):
    """Leaves out the set-up that CI does itself, and refuses any other."""
    command = bare(step.command)
    if command == "make demo" and step.output:
        return [Step(step.line, "CLEARBOOK_HOME=.clearbook-demo clearbook demo", step.output)]
    if re.fullmatch(r"(source|\.) \S+/bin/activate", command):
        return []
    if not re.match(r"make\b|(\S*/)?pip\b|python[\d.]* -m (pip|venv)\b", command):
        return [step]
    in_ci = re.findall(r"^make [\w-]+", (ROOT / ".ci/run").read_text(), re.MULTILINE)
    if step.output or not (
        re.sub(r" [A-Z]+=.*", "", command) in in_ci or _INSTALL.fullmatch(command)
    ):
        raise PageError(
            f"Line {step.line}: CI does not run `{command}`, or does not compare what it prints. "
            "Mark the block with <!-- needs: ... -->."
        )
    return []
