"""What a release of journal format 2 has stored opens whole with today's code."""

import gzip
import json
import lzma
from itertools import groupby

from clearbook.engine.decider import Decider
from clearbook_schemas.journal import read_header, seal, unseal
from tests.contract import released
from tests.contract.released import as_released
from tests.contract.store_format_2 import STORED
from tests.contract.test_stored import execute, main  # noqa: F401

HEAD = (STORED / "upgraded-head.txt").read_text().strip()


def unpacked(name):
    return gzip.decompress((STORED / f"{name}.gz").read_bytes())


def require_printed(clearbook, book):
    for line in map(json.loads, unpacked(f"{book}-printed.jsonl").splitlines()):
        words, then = line["command"], line["printed"]
        assert as_released(clearbook.json(*words), then) == as_released(then, then), words


def test_nothing_that_a_part_holds_is_lost_when_it_is_read_and_written_again():
    decider = Decider("main")
    for line in unpacked("new-backup.jsonl").splitlines()[1:-1]:
        decider.restore(record := line.replace(b"\t", b"\n"))
        stored = unseal(record)
        again = seal(stored.entry, stored.previous, decider.salt_key)
        then, today = ([*map(json.loads, each.lines)] for each in (stored, again))
        for before, after in zip(then, today, strict=True):
            assert as_released(after, before) == as_released(before, before)


def test_a_backup_gives_the_same_answers(main):  # noqa: F811
    main.json("restore", STORED / "new-backup.jsonl.gz")
    require_printed(main, "new")


def test_the_tables_of_a_book_that_began_in_format_1_are_what_a_fresh_build_gives(main, sql):  # noqa: F811
    tables = lzma.decompress((STORED / "upgraded-tables.sql.xz").read_bytes()).decode()
    execute("CREATE SCHEMA clearbook_main;" + tables)
    assert sql("SELECT 1 FROM settlements_checkpoints") and sql("SELECT 1 FROM limits_checkpoints")
    require_printed(main, "upgraded")
    assert main("head").out.strip() == HEAD
    main.json("verify", "--head", HEAD)

    (main.folder / "bundle").write_bytes(unpacked("upgraded-bundle"))
    main.json(
        "verify", main.folder / "bundle", "--head", HEAD, "--key", STORED / "upgraded-key.pub"
    )
    main("evidence", "ALPHA", "--head", released.HEAD, "--out", main.folder / "old.json")
    assert (main.folder / "old.json").read_bytes() == released.unpacked("bundle-alpha.json")

    main.json("backup", main.folder / "again.gz")
    lines = gzip.decompress((main.folder / "again.gz").read_bytes()).splitlines()[1:-1]
    assert lines[:380] == released.unpacked("backup.jsonl").splitlines()[1:-1]
    formats = (read_header(line.replace(b"\t", b"\n")).format for line in lines)
    assert [version for version, _ in groupby(formats)] == [1, 2]
