"""Changing, removing or reordering anything in a bundle makes `verify` exit 1 and say where."""

import json
from copy import deepcopy
from dataclasses import replace
from datetime import UTC, datetime
from functools import reduce
from hashlib import sha256

import pytest

from clearbook.disputes.evidence import reading
from clearbook.disputes.evidence.format_2 import statement, tree
from clearbook.disputes.evidence.format_2.state import State
from clearbook.disputes.evidence.issuing import heads
from clearbook.disputes.evidence.signing import SigningKey
from clearbook.disputes.evidence.verify import verify_bundle
from clearbook_schemas.journal import read_header
from clearbook_schemas.views.evidence import Segment
from tests.disputes.bundles import DAY, altered, corrected, faults, saved, tampered, written
from tests.disputes.stories import fined
from tests.support.story import Story, envelope, forward

PERIOD = ("--from", "2020-03-10", "--to", "2020-03-11 08:10")


def evidence(clearbook, *words, member="ALPHA"):
    return written(clearbook, "evidence", *words, member=member)


def verify(clearbook, bundle, *words):
    return clearbook("verify", saved(clearbook, bundle), *words)


@pytest.fixture
def bundle(book):
    return evidence(book("fined"), *PERIOD)


@pytest.fixture
def late(book):
    return book("corrected", corrected().events)


def test_a_bundle_is_checked_with_no_book_and_gives_the_closing_state(book, bundle, monkeypatch):
    clearbook = book("fined")
    head = clearbook("head").out.strip()
    (state,) = clearbook.json("state", "ALPHA", "--at", "2020-03-11 08:10")
    monkeypatch.setenv("CLEARBOOK_HOME", str(clearbook.folder / "nowhere"))
    result = json.loads(verify(clearbook, bundle, "--head", head, "--format", "json").out)
    assert (result["ok"], result["anchored"], result["head"]) == (True, True, head)
    lists = [name for name, value in state.items() if isinstance(value, list)]
    assert [result["closing"][name] for name in lists] == [state[name] for name in lists]
    assert not (clearbook.folder / "nowhere").exists()

    unanchored = verify(clearbook, bundle, "--statement")
    assert unanchored.code == 0 and "Compare this head" in unanchored.out
    text = " ".join(unanchored.out.split())
    assert "2020-03-11 07:55 payment.received" in text and "known 2020-03-11 08:20" in text
    assert "penalty of 2020-03-11 reversed" in text and "EUR 394,135.79" in text


def test_the_opening_state_is_that_at_the_start_of_the_period(bundle):
    # The first close margined T1 by 360,000, and nothing had been paid yet.
    assert (
        bundle["opening"]["tag_balances/ALPHA-OWN/cls/USD/2020-03-10/variation_margin"]
        == "360000.00"
    )
    assert (
        bundle["closing"]["redelivery_claims/variation_margin/ALPHA-OWN/fx/USD/amount"]
        == "-360000.00"
    )
    assert not any(place.startswith("redelivery") for place in bundle["opening"])


def test_a_rejection_is_in_the_bundle_with_the_members_own_reason_alone(book):
    text = json.dumps(evidence(book("fined")))
    assert "rejected: ALPHA would pay in" in text
    assert "BRAVO" not in text and "would receive" not in text
    assert "actor" not in text and "user:" not in text


def test_a_correction_that_came_long_after_the_period_is_in_it_and_little_else(late):
    bundle = evidence(late, *DAY)
    assert "settlements/cls/USD/2020-03-11/open" not in bundle["opening"]
    assert bundle["closing"]["settlements/cls/USD/2020-03-11/open"] == "7.00"
    assert bundle["closing"]["settlements/cls/USD/2020-03-11/due"] == "-110.00"
    assert any("known 2020-03-16 09:00" in line for line in bundle["statement"])
    assert not {item["known"][:10] for item in bundle["items"]} & {"2020-03-13", "2020-03-17"}
    # The refund is effective after the period, so it is shown by its hash alone.
    assert not any('"sent"' in (item["part"] or "") for item in bundle["items"])

    # By now that date had left the state, since it was paid in full as far as the house knew.
    later = evidence(late, "--from", "2020-03-13", "--to", "2020-03-13")
    assert later["settled"] and not any(row[0] == "settlements" for row in later["state"])
    assert later["opening"]["settlements/cls/USD/2020-03-11/due"] == "-110.00"
    assert not faults(bundle) and not faults(later)


def hiding(bundle, place):
    """With one segment of the proof passed over. The proof still leads to the head."""
    forged = deepcopy(bundle)
    history = forged["proof"]["history"]
    segment = Segment.model_validate_json(json.dumps(history[place]))
    history[place] = tree.span_of(segment).model_dump(mode="json")
    return forged


def test_a_proof_cannot_pass_over_a_correction_or_the_rows_that_it_opens_again(late):
    bundle = evidence(late, *DAY)
    shown = [place for place, node in enumerate(bundle["proof"]["history"]) if "link" in node]
    forged = hiding(bundle, shown[-1])
    forged["items"] = [item for item in bundle["items"] if item["known"] < "2020-03-13"]
    assert faults(forged) == ["The proof passes over an entry that is effective by `until`."]

    bundle = evidence(late, "--from", "2020-03-16", "--to", "2020-03-16 09:30")
    (close,) = (each["close"] for each in bundle["settled"])
    closes = [(node.get("close") or {}).get("entry") for node in bundle["proof"]["history"]]
    forged = hiding(bundle, closes.index(close)) | {"settled": []}
    assert faults(forged) == ["The proof passes over the settled rows of a date that is open."]


def test_a_state_that_the_house_commits_to_must_follow_from_the_items(clearbook, monkeypatch):
    clearbook.load(corrected().events)
    with monkeypatch.context() as dishonest:
        dishonest.setattr(State, "_post", lambda state, posting: None)
        assert clearbook("commitments").code == 0
    assert "do not give the state that the house committed to" in faults(evidence(clearbook))[0]
    (result,) = clearbook.json("verify", code=1)
    assert "stored commitment of ALPHA" in result["checks"][-1]["faults"][0]


def test_the_closing_state_of_one_bundle_is_the_opening_state_of_the_next(late):
    def day(date, *words, member="ALPHA"):
        return evidence(late, "--from", date, "--to", date, *words, member=member)

    first, second = saved(late, day("2020-03-12")), day("2020-03-13")
    result = verify(late, second, "--follows", first)
    assert result.code == 0 and "follows       ok" in result.out
    before_the_correction = day("2020-03-12", "--known-at", "2020-03-13")
    for earlier, complaint in [
        (
            before_the_correction,
            "nothing for settlements/cls/USD/2020-03-11/open; this opens with 7",
        ),
        (before_the_correction, "under different heads"),
        (day("2020-03-10"), "may be in neither bundle"),
        (second, "starts before the earlier one ends"),
        (day("2020-03-12", member="BRAVO"), "that of BRAVO"),
        (second | {"closing": {}}, "The earlier bundle does not verify"),
    ]:
        result = verify(late, second, "--follows", saved(late, earlier))
        assert result.code == 1 and complaint in result.out, result.out


def test_whatever_is_changed_removed_or_reordered_is_found(late, monkeypatch, tmp_path):
    SigningKey.create(key := tmp_path / "key.pem")
    SigningKey.rotate(key)
    monkeypatch.setenv("CLEARBOOK_SIGNING_KEY_FILE", str(key))
    bundle = evidence(late, "--from", "2020-03-13", "--to", "2020-03-13")
    assert not faults(bundle) and bundle["state"] and bundle["settled"]
    assert {item["part"] is None for item in bundle["items"]} == {True, False}
    cases = list(tampered(bundle))
    assert len(cases) > 1000
    assert [(how, path) for how, path, copy in cases if not faults(copy)] == []


def test_likewise_in_a_bundle_of_format_1(clearbook, monkeypatch):
    monkeypatch.setattr(heads, "read_header", lambda record: replace(read_header(record), format=1))
    story = Story()
    story.at("2020-03-09 10:00").pay("ALPHA", "USD", "2020-03-20", 110, made="2020-03-09 09:30")
    story.at("2020-03-09 11:00").trade(forward(5, 6, "2020-03-20"))
    clearbook.load(story.events)
    bundle = evidence(clearbook, "--from", "2020-03-09 09:15", "--to", "2020-03-09 10:30")
    assert bundle["format"] == "clearbook-evidence-1"
    assert not faults(bundle) and bundle["items"][-1]["part"] is None
    cases = list(tampered(bundle))
    assert len(cases) > 300
    assert [(how, path) for how, path, copy in cases if not faults(copy)] == []


def test_the_command_exits_1_and_says_where(book, bundle):
    for edit, complaint in [
        (lambda b: b["items"].pop(3), "Item 4 (entry"),
        (lambda b: b["items"].pop(), "later items are missing"),
        (lambda b: b["items"].append(b["items"][1]), "is in no segment"),
        (lambda b: b["items"][1].update(part=None), "must have its part"),
        (lambda b: b["state"].pop(), "The state is not that to which the house committed"),
        (lambda b: b["statement"].append("All is paid."), "reads 'All is paid.'"),
        (lambda b: b["closing"].update({"penalties/x": "1.00"}), "1.00 for penalties/x"),
        (lambda b: b["proof"]["history"].pop(), "does not lead from the history of ALPHA"),
        (lambda b: b.update(note="Approved"), "At the end, the bundle has ','"),
        (lambda b: b.update(format="clearbook-evidence-3"), "which this release reads"),
    ]:
        edit(copy := deepcopy(bundle))
        result = verify(book("fined"), copy)
        assert result.code == 1 and complaint in result.out, result.out


def test_the_proof_can_be_checked_from_the_manual_with_nothing_but_sha256(late):
    def h(*fields):
        return sha256("\n".join(map(str, fields)).encode()).hexdigest()

    def utc(time):
        return time and datetime.fromisoformat(time).astimezone(UTC).isoformat("T", "microseconds")

    def fields(node):
        return ["" if value is None else value for value in node]

    def join(left, right):
        earliest, first, last = ([n[i] for n in (left, right) if n[i]] for i in (1, 2, 3))
        bounds = min(earliest, default=None), min(first, default=None), max(last, default=None)
        return left[0] + right[0], *bounds, h("span", *fields(left), *fields(right))

    bundle, stack, links = evidence(late, *DAY), [], set()
    proof, head, items = bundle["proof"], bundle["head"], iter(bundle["items"])
    for node in proof["history"]:
        close = node.get("close") or {}
        dates = [(close or node).get(name) for name in ("settled_from", "settled_to")]
        ending = close and (close["entry"], utc(close["known"]), close["state"], close["settled"])
        digest = node.get("hash") or h("segment", node["after"], node["link"], *ending)
        stack.append((node.get("leaves", 1), utc(node["earliest"]), *dates, digest))
        while len(stack) > 1 and stack[-2][0] == stack[-1][0]:
            stack[-2:] = [join(*stack[-2:])]
        if close and close["entry"] == bundle["opens_after"]:
            rows = (json.dumps(row, separators=(",", ":")) for row in bundle["state"])
            assert h(*rows) == close["state"]
        elif "link" in node:
            link = node["after"]
            while link != node["link"]:
                item = next(items)
                assert item["part"] is None or h(item["part"]) == item["hash"]
                times = utc(item["known"]), utc(item["effective"])
                links.add(link := h("link", link, item["entry"], *times, item["hash"]))
    assert len(links) == len(bundle["items"])
    root = reduce(lambda right, left: join(left, right), reversed(stack))
    node = h("leaf", proof["nonce"], h("history", "ALPHA", *fields(root)))
    for level, sibling in enumerate(proof["path"]):
        right = int(h("member", "ALPHA")[:16], 16) >> level & 1
        node = h("node", sibling, node) if right else h("node", node, sibling)
    members = h("book", proof["entries"], node)
    top = head["book"], head["entry"], utc(head["known"]), head["journal"], members
    assert head["digest"] == h("head", *top)


def test_a_published_head_stays_good_and_two_proofs_share_nothing(clearbook):
    clearbook.load(fined().events)
    published, first = clearbook("head").out.strip(), evidence(clearbook)
    # At the same instant, so that no time tells the two heads apart.
    clearbook.load([envelope("more", "clock.ticked", "2020-03-11 12:00", {})])
    assert evidence(clearbook, "--head", published) == first
    assert clearbook("verify", "--head", published).code == 0
    later = evidence(clearbook)
    assert later["items"] == first["items"]
    # Hashes that stayed the same would tell that the other members had done nothing.
    assert not set(later["proof"]["path"]) & set(first["proof"]["path"])
    assert "under the head of entry" in faults(later, head=published)[0]
    wrong = altered(published)
    assert clearbook("verify", "--head", wrong).code == 1
    assert (
        "this book gives the head"
        in clearbook("evidence", "ALPHA", "--out", "-", "--head", wrong).err
    )


def test_the_statement_counts_the_transactions_of_a_large_account(book, monkeypatch):
    monkeypatch.setattr(statement, "MAX_LISTED_POSITIONS", 0)
    bundle = evidence(book("fined"), *PERIOD)
    assert "2 open transactions of large accounts" in " ".join(bundle["statement"])
    assert bundle["opening"]["positions/T1%2Fa/notional"] == "100000000.00"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_spacing_line_ends_and_encoding_may_change_on_the_way(bundle, encoding):
    assert verify_bundle(json.dumps(bundle, indent=8).replace("\n", "\r\n").encode(encoding)).ok


def test_a_stream_may_be_cut_anywhere_but_must_be_whole(bundle, monkeypatch):
    file = json.dumps(bundle, indent=1).encode()
    for size in (41, 53, 67):
        monkeypatch.setattr(reading, "_CHUNK_BYTES", size)
        assert verify_bundle(file).ok
    for end in (*range(50, len(file), len(file) // 20), len(file) - 1):
        assert verify_bundle(file[:end]).checks[0].faults
    assert not verify_bundle(file + b"{}").ok


START = b'{"format":"clearbook-evidence-2","member":'


@pytest.mark.parametrize(
    "content",
    [b"", b"\xff\xfe\x00", b"[]", b"[" * 100_000, b'{"a":1,"a":2}', START + b"[" * 100_000],
    ids=lambda content: repr(content[:12]),
)
def test_a_file_that_is_no_bundle_is_a_fault_of_form(content):
    (check,) = verify_bundle(content).checks
    assert check.name == "form" and check.faults


def test_bad_requests_are_refused_with_their_cause(book, bundle, monkeypatch):
    clearbook = book("fined")
    out = "--out", clearbook.folder / "unwritten.json"
    assert "No member NOBODY" in clearbook("evidence", "NOBODY", *out).err
    assert (
        "covers the book only" in clearbook("evidence", "ALPHA", *out, "--from", "2020-04-01").err
    )
    backwards = ("--from", "2020-03-03", "--to", "2020-03-02")
    assert "after its end" in clearbook("evidence", "ALPHA", *out, *backwards).err
    both = "--head", clearbook("head").out.strip(), "--known-at", "2020-03-10"
    assert "takes no known-at" in clearbook("evidence", "ALPHA", *out, *both).err
    assert not out[1].exists()
    assert "is not a head" in verify(clearbook, bundle, "--head", "abc").err
    monkeypatch.setattr(reading, "MAX_WHOLE_BYTES", 100)
    assert "more than 100 bytes" in verify(clearbook, {"items": "x" * 100}).err
