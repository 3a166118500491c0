"""`python -m benchmarks.bank_files [ENTRIES]`: loading a file, and one ten times its size.

The files are banks' reports and downloads of rates, of which a day counts as an entry.
Each is loaded into an embedded book of its own. The time is the command's use of the processor,
less that of a load with one entry.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

from clearbook.storage import embedded_postgres
from tests.support.bank_files import MEMBERS, Paid, camt, confirmation, mt940

from .download_files import DOWNLOADS
from .rig import COMMAND, apart
from .table import Table

# The texts of the files of one load.
BANKS: dict[str, Callable[[list[Paid]], list[str]]] = {
    "camt.054": lambda paid: [camt("054", *paid)],
    "MT910": lambda paid: ["".join(map(confirmation, paid))],
    "MT940": lambda paid: [mt940(*paid)],
    "camt.054 and its camt.053, zipped": lambda paid: [camt("054", *paid), camt("053", *paid)],
}
FORMATS = [*BANKS, *DOWNLOADS]


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int


def write(path: Path, name: str, entries: int) -> None:
    """All have one amount, member and day, which is the hardest case for telling them apart."""
    paid = [Paid(f"R{number}", end_to_end=f"E{number}") for number in range(entries)]
    texts = BANKS[name](paid) if name in BANKS else [DOWNLOADS[name](entries)]
    if not name.endswith("zipped"):
        path.write_text(texts[0])
        return
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        for number, text in enumerate(texts):
            archive.writestr(str(number), text)


def load(folder: Path, name: str, entries: int) -> Cost:
    # Elsewhere, since a child's peak starts at its parent's size.
    apart(write, folder / "file", name, entries)
    inherited = {key: text for key, text in os.environ.items() if not key.startswith("CLEARBOOK_")}
    book = f"b{FORMATS.index(name)}_{entries}"
    process = subprocess.Popen(
        [*COMMAND, "load", "members.csv", "file", "--purpose", "cash", "--time", "10:00"],
        cwd=folder,
        env=inherited | {"CLEARBOOK_HOME": str(folder / "home"), "CLEARBOOK_BOOK": book},
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Loading {name} failed.")
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit)


def main(entries: int) -> None:
    table = Table()
    with tempfile.TemporaryDirectory(prefix="clearbook-bench-") as scratch:
        (folder := Path(scratch)).joinpath("members.csv").write_text(MEMBERS)
        with embedded_postgres.running(folder / "home"):
            for name in FORMATS:
                idle, small, big = (load(folder, name, n) for n in (1, entries, 10 * entries))
                longer = (big.seconds - idle.seconds) / (small.seconds - idle.seconds)
                larger = big.peak_bytes / small.peak_bytes
                table.show(
                    f"{name}, {10 * entries:,} entries against {entries:,}",
                    f"{big.seconds:.0f} s, {longer:.1f} x; {big.peak_bytes / 1e6:.0f} MB, "
                    f"{larger:.2f} x",
                    "12 x; 1.2 x",
                    longer <= 12 and larger <= 1.2,
                )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
