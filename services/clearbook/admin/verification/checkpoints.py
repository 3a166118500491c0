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
        self.compared = 0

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

    def fault(self, sealed: Sealed) -> str | None:
        """Takes the next entry."""
        if self._book is None:
            return None
        seq = sealed.entry.seq
        try:
            self._book.restore(sealed.record)
        except (LookupError, ArithmeticError) as error:
            self._book = None
            return f"Not checked from entry {seq} on, whose facts do not fit the book: {error!r}"
        if seq not in self._due:
            return None
        fault = past.fault(self._settings, self._book, self._sound_until)
        self._due.remove(seq)
        self.compared += 1
        if not self._due:
            self._book = None
        if fault:
            return (
                f"The checkpoint of entry {seq} is wrong: {fault}. Delete this book's checkpoints, "
                "which are then made again."
            )
        self._sound_until = seq
        return None
