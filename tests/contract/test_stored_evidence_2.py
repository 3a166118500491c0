"""Heads that were published, and files that were issued, in evidence format 2 go on verifying."""

import asyncio
import gzip
import json
from io import BytesIO

import pytest

from clearbook.admin.backup import files
from clearbook.disputes.evidence.issuing import heads
from clearbook.disputes.evidence.signing import read_public_keys
from clearbook.disputes.evidence.trust import Trust
from clearbook.disputes.evidence.verify import verify_file
from clearbook_schemas.journal import unseal
from tests.contract.released import HEAD as FIRST_HEAD
from tests.contract.store_evidence_2 import SETTLED, STORED
from tests.contract.store_format_2 import first_release
from tests.disputes.histories import on_the_book

SIGNED = (STORED / "head.json").read_bytes()
HEAD = "{entry}:{digest}".format(**json.loads(SIGNED)["head"])
KEYS = read_public_keys(STORED / "house.pub")


def unpacked(name):
    return BytesIO(gzip.decompress((STORED / f"{name}.gz").read_bytes()))


def assert_proved(result):
    assert (result.ok, result.anchored, result.signing) == (True, True, "trusted"), result.checks


def test_the_signed_head_verifies_with_the_key_from_before_a_rotation():
    assert_proved(verify_file(BytesIO(SIGNED), Trust(head=HEAD, keys=KEYS)))


@pytest.mark.parametrize(("day", "before"), [(21, None), (22, "bundle-21.json")])
def test_a_bundle_verifies_and_holds_the_payment_that_was_reported_later(day, before):
    follows = before and unpacked(before)
    result = verify_file(unpacked(f"bundle-{day}.json"), Trust(HEAD, KEYS), follows=follows)
    assert_proved(result)
    (row,) = (
        row
        for row in result.closing.settlements
        if (str(row.settlement_date), row.channel, row.currency) == (SETTLED, "cls", "USD")
    )
    assert (str(row.due), str(row.open)) == ("1414.14", "12.34")
    assert result.closing.limits


def test_the_head_extends_that_of_the_first_release():
    assert_proved(verify_file(unpacked("consistency.json"), Trust(HEAD, KEYS, FIRST_HEAD)))


def test_the_journal_still_gives_that_head(clearbook):
    async def entries():
        later = (line.replace(b"\t", b"\n") for line in unpacked("later-entries.jsonl"))
        for record in (*first_release(), *(line[:-1] for line in later)):
            yield unseal(record)

    with (backup := clearbook.folder / "journal.gz").open("wb") as file:
        asyncio.run(files.write(file, entries(), None))
    clearbook.json("restore", backup)
    assert on_the_book(lambda connection, _: heads.head_fault(connection, "main", HEAD)) is None
