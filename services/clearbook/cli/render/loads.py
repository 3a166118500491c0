"""What `load` prints."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

from clearbook_schemas.frankfurt import BEGINNING
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.views import LoadedLine

from ...formatting.cells import shown
from ...formatting.progress import OnProgress
from ...loading.loader import Listener, Summary
from ..options import Format
from . import screen
from .reasons import explained

# People are shown this many of a file's rows that one option would put right. JSON has all.
MAX_ALIKE = 20

_ALIKE = frozenset(("ambiguous", "clock_jump"))


@dataclass(slots=True)
class Printer(Listener):
    output: Format
    dry_run: bool = False
    show_events: bool = False
    _alike: Counter[str] = field(default_factory=Counter)

    def progress(self, doing: str, unit: str) -> AbstractContextManager[OnProgress]:
        return screen.progress(doing, unit)

    def note(self, text: str) -> None:
        screen.warn(text)

    def sent(self, events: Sequence[bytes]) -> None:
        for event in events if self.show_events else ():
            screen.say(event.decode(errors="replace"))

    def decided(self, rows: Sequence[LoadedLine]) -> None:
        if self.output is Format.JSON:
            # A dry run's entries will never exist.
            screen.json_lines(
                row.model_copy(update={"entry": None}) if self.dry_run else row for row in rows
            )
            return
        for row in rows:
            if row.reasons and _ALIKE.issuperset(reason.code for reason in row.reasons):
                self._alike[row.file] += 1
                if self._alike[row.file] > MAX_ALIKE:
                    continue
            if row.reasons or row.status == "pending":
                place = f"{row.file}, line {row.line}" if row.line else row.file
                outcome(f"{place}: {f'{row.id} ' if row.id else ''}{row.status}", row.reasons)

    def sum_up(self, summary: Summary) -> None:
        if self.output is Format.JSON:
            return
        for file, count in self._alike.items():
            if count > MAX_ALIKE:
                screen.say(f"{file}: {count - MAX_ALIKE:,} more like these. --format json has all.")
        for later in summary.rejected_later:
            outcome(f"{later.id}, which was pending, is rejected", later.reasons)
        screen.say(summary.in_words(), "bold")
        if summary.clock > BEGINNING:
            verb = "would be" if self.dry_run else "is"
            screen.say(f"The book's clock {verb} at {shown(summary.clock)}.")
        if self.dry_run:
            screen.say("This was a dry run: nothing was booked.")


def outcome(heading: str, reasons: Iterable[Reason]) -> None:
    screen.say(heading)
    for reason in reasons:
        screen.say(f"  {explained(reason)}")
