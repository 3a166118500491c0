"""Compares this host's checkpoints with the book that the journal gives."""

from clearbook_schemas.journal import Sealed

from ...engine import past
from ...engine.decider import Decider
from ...settings import Settings
from ...storage.logs.interface import Log


class CheckpointCheck:
    def __init__(self, settings: Settings, due: set[int], book: Decider | None) -> None:
        self._settings, self._due, self._book = settings, due, book
        # Closed history up to this entry has been found sound.
        self._sound_until = book.book.seq if book else 0
        self._troubles: dict[int, str] = {}
        self.sound = 0
        self.faults: list[str] = []

    @classmethod
    async def between(
        cls, settings: Settings, log: Log, after: int, last: int
    ) -> "CheckpointCheck":
        """The book starts from a checkpoint only if an earlier run has covered that one."""
        due = {entry for entry in past.entries(settings) if after < entry <= last}
        if not due:
            return cls(settings, due, None)
        if not after:
            return cls(settings, due, Decider(settings.book))
        return cls(settings, due, (await past.book_at(settings, log, after)).decider)

    def add(self, sealed: Sealed) -> None:
        if self._book is None:
            return
        seq = sealed.entry.seq
        try:
            self._book.follow(sealed)
        except (LookupError, ArithmeticError) as error:
            self._book = None
            self.faults.append(
                f"The checkpoints from entry {seq} on were not checked, because that entry does "
                f"not fit the book that the earlier ones give: {error!r}"
            )
            return
        if seq not in self._due:
            return
        if trouble := past.fault(self._settings, self._book, self._sound_until):
            self._troubles[seq] = trouble
        else:
            self._sound_until, self.sound = seq, self.sound + 1
        self._due.remove(seq)
        if not self._due:
            self._book = None

    async def conclude(self, log: Log) -> None:
        """Only one that an engine would believe is a fault. Any other does no harm."""
        for seq, trouble in self._troubles.items():
            if (await past.nearest(self._settings, log, entry=seq)).decider.book.seq == seq:
                self.faults.append(
                    f"The checkpoint of entry {seq} is wrong: {trouble}. Run `clearbook "
                    "checkpoints make --rebuild`."
                )
