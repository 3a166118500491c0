"""What the `checkpoints` commands print."""

from itertools import groupby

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
    # One damaged file of closed history is the fault of every checkpoint that shares it.
    for fault, alike in groupby(found.checkpoints, lambda each: each.fault):
        if fault:
            first, *more = (each.entry for each in alike)
            which = (
                f"checkpoints of the entries {first:,} to {more[-1]:,} are"
                if more
                else f"checkpoint of entry {first:,} is"
            )
            screen.say(f"The {which} at fault: {fault}.", "red")
    sound = len(found.checkpoints) - len(found.faulty)
    screen.say(f"Checkpoints that agree with the journal: {sound:,} of {len(found.checkpoints):,}.")
    if found.faulty:
        screen.say("Stop the engine, and run `clearbook checkpoints make --rebuild`.")


def _size(size: int) -> str:
    return f"{size / 1e6:,.1f} MB" if size >= 1e6 else f"{size / 1e3:,.0f} kB"
