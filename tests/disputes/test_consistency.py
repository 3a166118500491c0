"""A member can check that a later head extends an earlier one."""

import json

import pytest

from clearbook.disputes.evidence.issuing import entries
from tests.disputes.bundles import corrected, faults, saved, tampered, written


@pytest.fixture
def late(book, monkeypatch):
    monkeypatch.setattr(entries, "BLOCK", 16)
    return book("corrected", corrected().events)


def head(clearbook, known_at):
    return clearbook("head", "--known-at", known_at).out.strip()


def proof(clearbook, earlier, later):
    return written(clearbook, "consistency", "--earlier", earlier, "--head", later)


def test_each_head_extends_those_before_it(late):
    # Before any close, within a day, at a close, and at the last entry.
    times = "2020-03-09 10:00", "2020-03-11 08:00", "2020-03-13", "2020-03-17"
    heads = [head(late, time) for time in times]
    for place, earlier in enumerate(heads):
        for later in heads[place:]:
            assert not faults(proof(late, earlier, later), earlier=earlier, head=later)

    found = proof(late, *heads[2:])
    assert "BRAVO" not in json.dumps(found)
    words = "verify", saved(late, found), "--earlier", heads[2], "--head", heads[3]
    (result,) = late.json(*words)
    # It tells that the 12th was corrected afterwards.
    assert (result["anchored"], result["earliest_addition"]) == (True, "2020-03-12T15:00:00+01:00")
    assert "Compare both heads" in late(*words[:2]).out
    assert "not of entry" in faults(found, earlier=heads[1])[0]


def test_whatever_is_changed_removed_or_reordered_is_found(late):
    found = proof(late, head(late, "2020-03-11 08:00"), head(late, "2020-03-17"))
    assert found["items"]
    assert [(how, path) for how, path, copy in tampered(found) if not faults(copy)] == []


def test_a_house_that_has_rewritten_its_past_has_no_proof(late, monkeypatch):
    earlier = head(late, "2020-03-11 08:00")
    honest = proof(late, earlier, head(late, "2020-03-17"))
    monkeypatch.setenv("CLEARBOOK_BOOK", f"{honest['later']['book']}x")
    late.load([event.replace(b'"110"', b'"109"') for event in corrected().events])
    refused = late("consistency", "ALPHA", "--earlier", earlier, "--out", late.folder / "none")
    assert refused.code == 2 and "not the one given" in refused.err
    assert f"the name of its book, which is {honest['later']['book']}x here" in refused.err

    forged = proof(late, head(late, "2020-03-11 08:00"), head(late, "2020-03-17"))
    forged |= {name: honest[name] for name in ("earlier", "earlier_proof")}
    assert "do not hold entry" in faults(forged, earlier=earlier)[-1]
    # Nor can it keep the entries' tree, and change the member's history alone.
    forged = honest | {"earlier_proof": honest["earlier_proof"] | {"nonce": "0" * 64}}
    assert "does not begin with the earlier one" in faults(forged)[0]


def test_heads_in_the_wrong_order_are_refused(late):
    words = "--earlier", head(late, "2020-03-17"), "--head", head(late, "2020-03-10")
    result = late("consistency", "ALPHA", *words, "--out", late.folder / "none")
    assert result.code == 2 and "The earlier head is of entry" in result.err
