"""What the `checkpoints` commands print."""

from ...admin.checkpoints import Checkpoints
from ..options import Format
from . import screen


def listing(found: Checkpoints, output: Format) -> None:
    if output is Format.JSON:
        screen.json_lines([found])
        return
    if not found.checkpoints:
        screen.say(f"There is no checkpoint in {found.folder}.")
        return
    rows = [(e.entry, e.close, e.known, _size(e.size), e.fault) for e in found.checkpoints]
    screen.table("", ("entry", "close", "known", "size", ""), rows, prose=True)
    screen.say(
        f"Checkpoints in {found.folder}: {len(rows):,}. They take "
        f"{_size(sum(each.size for each in found.checkpoints))}, and the closed history that they "
        f"share takes {_size(found.history_size)}."
    )


def verdict(found: Checkpoints, output: Format) -> None:
    if output is Format.JSON or not found.checkpoints:
        listing(found, output)
        return
    for each in found.faulty:
        screen.say(f"The checkpoint of entry {each.entry:,} is at fault: {each.fault}.", "red")
    sound = len(found.checkpoints) - len(found.faulty)
    screen.say(f"Checkpoints that agree with the journal: {sound:,} of {len(found.checkpoints):,}.")
    if found.faulty:
        screen.say("Stop the engine, and run `clearbook checkpoints make --rebuild`.")


def _size(size: int) -> str:
    return f"{size / 1e6:,.1f} MB" if size >= 1e6 else f"{size / 1e3:,.0f} kB"
