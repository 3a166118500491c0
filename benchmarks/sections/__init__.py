"""The rows of the table, in sections that can be run alone."""

from dataclasses import dataclass, replace
from pathlib import Path

from ..rig import Rig
from ..table import Table


@dataclass(frozen=True)
class Run:
    table: Table
    rig: Rig
    scale: float
    # The first release's source, if it is compared.
    first: Path | None

    @property
    def large(self) -> int:
        """The transactions of a large book."""
        return int(1_000_000 * self.scale)

    def releases(self, book: str, kafka: str | None = None) -> list[Rig]:
        """A book of today's release, and then one of the first."""
        today = self.rig.on(book, kafka)
        return (
            [today, replace(today, book=f"{book}0", source=self.first)] if self.first else [today]
        )


def of_first(seconds: list[float]) -> str:
    """Today's time against the first release's, if that follows it."""
    if len(seconds) == 1:
        return ""
    today, first = seconds
    return (
        f"{today / first:.2f} x its {f'{first:.1f} s' if first >= 1 else f'{first * 1000:.0f} ms'}"
    )
