"""When two reports are one payment, when they are two, and when a person must say."""

import json
from dataclasses import replace

import pytest

from clearbook.importers.payments.register import MAX_ALIKE
from tests.files.banks.treasury import CASES
from tests.support.bank_files import HOUSE, Paid, camt, confirmation, mt940, table
from tests.support.services import started
from tests.support.story import envelope

UETR = "11111111-1111-4111-8111-111111111111"
R1, BARE = Paid("R1"), Paid(time=None)
PAY1, STANDING = Paid("R1", end_to_end="PAY-1"), Paid(end_to_end="CASH", time=None)
BATCH = Paid("B1", parts=(Paid(end_to_end="PAY-1"), Paid(amount=70, member="BRAVO")))


def notified(*entries, name="N1", **more):
    return camt("054", *entries, name=name, **more)


def again(*entries, **more):
    return camt("054", *entries, name="N2", created="18:00", **more)


ONE = {
    "sent again": (notified(R1), again(R1)),
    "marked as a duplicate": (notified(STANDING), again(STANDING, copy=True)),
    "in the statement": (notified(R1), camt("053", replace(R1, time=None))),
    "by its UETR": (confirmation(Paid("M1", uetr=UETR)), camt("053", Paid("R1", uetr=UETR))),
    "by the payer's reference": (confirmation(replace(PAY1, ref="M1")), mt940(PAY1)),
    "with its charge": (notified(Paid("R1", charge=5)), mt940(Paid("R1", 95, None))),
    "in a table, by the bank's reference": (table(R1), notified(R1)),
    "in a table, by the payer's": (table(Paid("PAY-1")), notified(PAY1)),
    "inside a batch": (
        notified(PAY1),
        again(replace(BATCH, parts=(BATCH.parts[0], Paid(amount=0)))),
    ),
}
TWO = {
    "two references": (notified(R1), again(Paid("R2"))),
    "two times": (notified(Paid()), again(Paid(time="11:00"))),
    "two of the payer's references": (notified(PAY1), again(replace(PAY1, end_to_end="PAY-2"))),
    "two members": (notified(BARE), again(replace(BARE, member="BRAVO"))),
    "two accounts": (notified(R1), again(R1, account="DE02120300000000202051")),
    "two days": (notified(R1), again(replace(R1, day="2020-03-10"))),
    "two entries": (notified(BARE, BARE),),
    "two pages": (notified(BARE, page=1, last=False), notified(BARE, page=2)),
    "two lines of a statement": (mt940(R1, R1),),
    "one of them notified": (notified(R1), mt940(Paid("R0"), R1)),
    "one of them in a table": (table(Paid("CASH")), camt("053", STANDING, STANDING)),
}
UNDECIDED = {
    "no references": (notified(BARE), again(BARE)),
    "the payer's alone": (notified(STANDING), again(STANDING)),
    "another in the statement": (notified(R1), camt("053", Paid("R2"))),
    "another in a table": (table(Paid("P1")), notified(R1)),
    "another amount": (notified(R1), again(Paid("R1", 99))),
    "twice in one notification": (notified(R1, R1),),
}


@pytest.mark.parametrize("case", ONE)
def test_one_payment(fresh, case):
    loaded = fresh.load(*ONE[case])
    assert (loaded.booked, loaded.statuses) == ([("ALPHA", 100)], ["accepted", "duplicate"])


@pytest.mark.parametrize("case", TWO)
def test_two_payments(fresh, case):
    loaded = fresh.load(*TWO[case])
    assert ([amount for _, amount in loaded.booked], loaded.codes) == ([100, 100], [])


@pytest.mark.parametrize("case", UNDECIDED)
def test_what_no_file_tells_is_listed_and_can_be_settled_either_way(fresh, case):
    files = UNDECIDED[case]
    loaded = fresh.load(*files)
    assert (loaded.booked, loaded.codes) == ([("ALPHA", 100)], ["possible_duplicate"])
    (entry,), booked = loaded.advised("--new"), loaded.accepted[0]["id"]
    assert f"may have it as {booked} of" in loaded.messages
    assert fresh.load(*files, new=entry).statuses == ["accepted", "accepted"]
    assert fresh.load(*files, same=f"{entry}={booked}").statuses == ["accepted", "duplicate"]


def test_an_option_settles_only_what_is_open(fresh):
    loaded = fresh.load(notified(PAY1), table(Paid("PAY-1")), new=["R1", "R9"])
    assert loaded.statuses == ["accepted", "duplicate"] and "names R9" in loaded.notes
    assert fresh.load(*UNDECIDED["another in a table"], same="R1=P9").codes == ["unknown_payment"]


def test_the_same_payment_with_another_amount_is_named(fresh):
    loaded = fresh.load(*UNDECIDED["another in a table"][:1], mt940(Paid("R1", 99)), same="R1=P1")
    assert loaded.statuses == ["accepted", "duplicate"] and "with 100.00" in loaded.notes


def test_a_payment_that_was_undone_by_hand_is_not_taken_back_again(fresh):
    undo = {"id": "R1", "source": f"camt/{HOUSE}"}
    undone = envelope("undo", "payment.reversed", "2020-03-09 17:30", undo)
    loaded = fresh.load(notified(R1), undone, again(Paid("R1", -100, reversal=True)))
    assert (loaded.booked, loaded.codes) == ([("ALPHA", 100)], ["possible_duplicate"])


def test_a_reference_that_a_member_always_gives_proves_nothing(fresh):
    first, second, third = (replace(STANDING, ref=ref) for ref in ("R1", "R2", "M3"))
    loaded = fresh.load(notified(first, second, created="09:00"), confirmation(third))
    assert loaded.codes == ["possible_duplicate"]


def test_a_batch_as_one_sum_is_its_payments(fresh):
    assert fresh.load(notified(BATCH), mt940(BATCH)).statuses == [*["accepted"] * 2, "duplicate"]
    partly = replace(BATCH, parts=(Paid(), Paid(amount=70, member=None)))
    assert fresh.load(notified(partly), mt940(partly)).codes == [
        "unknown_party",
        "batch_not_listed",
    ]


def test_a_sum_that_names_nobody_may_hold_payments_that_were_notified_singly(fresh):
    files = notified(R1, Paid("R2", 70)), mt940(Paid("B1", 170, None))
    kept = {"party": f"{HOUSE}=ALPHA-1"}
    assert fresh.load(*files, **kept).codes == ["possible_duplicate"]
    assert fresh.load(*files, **kept, same=["B1=R1", "B1=R2"]).statuses[-1] == "duplicate"


@pytest.mark.parametrize("singly", [notified, table])
def test_a_sum_that_names_the_member_may_hold_payments_that_came_singly(fresh, singly):
    files = singly(R1, Paid("R2", 70), Paid("R3", 5)), mt940(Paid("B1", 170))
    loaded = fresh.load(*files, time="18:00")
    assert (len(loaded.booked), loaded.codes) == (3, ["possible_duplicate"])
    assert "once for each payment" in loaded.messages
    settled = fresh.load(*files, time="18:00", same=["B1=R1", "B1=R2"])
    assert (len(settled.booked), settled.codes) == (3, [])


@pytest.mark.parametrize("singly", [notified, table])
def test_payments_that_come_singly_after_their_sum_are_not_booked_again(treasury, singly):
    assert len(treasury.load(mt940(Paid("B1", 170)), time="18:00").booked) == 1
    later = singly(R1, Paid("R2", 70))
    listed = treasury.load(later, time="18:00")
    assert (listed.booked, listed.codes) == ([], ["possible_duplicate"] * 2)
    settled = treasury.load(later, time="18:00", same=["R1=B1", "R2=B1"])
    assert (settled.booked, settled.codes) == ([], [])


def test_an_entry_is_no_sum_of_payments_that_its_statement_lists_too(fresh):
    singly = R1, Paid("R2", 70)
    loaded = fresh.load(notified(*singly), mt940(Paid("R3", 170), *singly), time="18:00")
    assert (len(loaded.booked), loaded.codes) == (3, [])


def test_saying_that_it_is_the_same_leaves_no_money_with_another_member(fresh):
    files = table(Paid("PAY-1", member="BRAVO")), notified(PAY1)
    loaded = fresh.load(*files, same="R1=PAY-1")
    assert loaded.codes == ["id_conflict"] and "the member ALPHA" in loaded.messages
    on_its_behalf = fresh.load(*files, same="R1=PAY-1", party="R1=BRAVO-1")
    assert on_its_behalf.statuses == ["accepted", "duplicate"]


def test_a_return_less_fees_has_the_purpose_of_the_first_payment(fresh):
    sent = Paid("R1", -100, end_to_end="OUT-1")
    back = Paid("R2", 75, end_to_end="OUT-1", details="<RtrInf><Rsn><Cd>AC04</Cd></Rsn></RtrInf>")
    loaded = fresh.load(notified(sent), again(back), purpose=["cash", "R1=cls"])
    assert [event["data"]["purpose"] for event in loaded.accepted] == ["cls", "cls"]
    nameless = fresh.load(notified(sent), again(replace(back, member=None)))
    assert nameless.codes == ["unknown_party"]


def test_the_time_of_a_notification_comes_before_that_of_the_option(fresh):
    download = mt940(R1).partition("{4:\n")[2]
    (event,) = fresh.load(download, notified(replace(R1, time="14:00")), time="08:00").accepted
    assert event["time"] == "2020-03-09T14:00:00+01:00"


def test_more_lookalikes_than_can_be_compared_are_never_taken_for_none(fresh):
    many = [Paid(f"R{number}") for number in range(MAX_ALIKE + 5)]
    loaded = fresh.load(notified(*many), camt("053", *many, Paid("LATE")))
    assert (len(loaded.booked), loaded.codes) == (len(many), ["possible_duplicate"])


def test_the_book_remembers_from_one_load_to_the_next(treasury):
    treasury.load(table(Paid("CASH"), Paid("P2", 70)))
    first, second = replace(STANDING, ref="R1"), replace(STANDING, ref="R2")
    assert treasury.load(notified(first)).statuses == ["duplicate"]
    # The row's reference is spent.
    assert treasury.load(again(second)).statuses == ["accepted"]
    statement = camt("053", first, second, Paid("R3", 70))
    assert treasury.load(statement).codes == ["possible_duplicate"]
    assert treasury.load(statement, same="R3=P2").statuses == ["duplicate"] * 3
    entries = treasury.command.json("journal")
    assert treasury.load(statement, table(Paid("R2")), purpose=None).codes == []
    assert treasury.load(statement, notified(first), again(second)).codes == []
    assert len(treasury.command.json("journal")) == len(entries) + 1
    # The same reference, long after.
    assert treasury.load(notified(Paid("R2", day="2020-05-11"))).booked == [("ALPHA", 100)]
    assert treasury.command("verify").code == 0


def test_a_wrong_booking_stands_until_it_is_reversed(treasury):
    content = notified(Paid("R1", member=None))
    treasury.load(content, party="R1=BRAVO-1")
    assert treasury.load(content, party="R1=ALPHA-1").codes == ["id_conflict"]
    undo = {"id": "R1", "source": f"camt/{HOUSE}"}
    treasury.command.load([envelope("undo", "payment.reversed", "2020-03-09 17:30", undo)])
    assert treasury.load(content, party="R1=BRAVO-1").codes == ["was_reversed"]
    assert treasury.load(content, party="R1=ALPHA-1").booked == [("ALPHA", 100)]
    assert treasury.load(content, mt940(R1)).statuses == ["duplicate"] * 2


def test_a_rejected_payment_is_not_taken_for_booked(treasury):
    back = Paid("R2", -100, time="11:00")
    loaded = treasury.load(notified(back), camt("053", back), purpose="margin")
    assert loaded.codes == ["exceeds_held", "was_rejected"]
    loaded = treasury.load(camt("053", R1, back), purpose="margin")
    assert loaded.booked == [("ALPHA", 100), ("ALPHA", -100)]


def test_a_published_payment_is_known_by_its_reference(fresh):
    data = {"member": "ALPHA", "purpose": "cash", "currency": "EUR", "amount": "100"}
    data |= {"settlement_date": "2020-03-09", "reference": "R1"}
    published = envelope("e1", "payment.received", "2020-03-09 10:00", data)
    assert fresh.load(published, notified(R1)).statuses == ["accepted", "duplicate"]


@pytest.mark.parametrize(
    ("changes", "codes"),
    [
        ({"reference": "R1"}, ["already_booked"]),
        ({"reference": "pay-1"}, ["already_booked"]),
        ({"reference": "PAY-2"}, []),
        ({"reference": "PAY-1", "amount": "101"}, []),
        ({"reference": "PAY-1", "member": "BRAVO"}, []),
        ({"reference": "PAY-1", "settlement_date": "2020-03-10"}, []),
    ],
)
def test_a_payment_is_not_published_again_after_the_bank_has_reported_it(fresh, changes, codes):
    data = {"member": "ALPHA", "purpose": "cash", "currency": "EUR", "amount": "100"}
    data |= {"settlement_date": "2020-03-09"} | changes
    published = envelope("e1", "payment.received", "2020-03-09 19:00", data)
    loaded = fresh.load(notified(PAY1), published)
    assert (loaded.codes, len(loaded.booked)) == (codes, 2 - len(codes))


def test_a_member_does_not_see_the_total_of_a_batch(treasury):
    treasury.load(notified(BATCH))
    treasury.command("evidence", "ALPHA", "--out", bundle := treasury.folder / "bundle.json")
    assert "B1/1" in bundle.read_text() and "170.00" not in bundle.read_text()


# For each file: what the first release booked from it, and what loading it again must add.
M = 1_000_000
EARLY = {
    "1a-placeholder-reference": (["NOTPROVIDED", M], [("ALPHA", M)], []),
    "1c-reversal-same-uetr": ([UETR, M], [("ALPHA", -M)], []),
    "1d-shared-reference": (["R1", M], [("BRAVO", 700_000)], []),
    "2a-original": (["N1/1", M], [], []),
    "4a-charge-in-debit": (["R1", -100_025], [], ["id_conflict"]),
    "4b-batch-partly-listed": (["R1", M], [], ["id_conflict"]),
    "4c-batch-with-charge": (["R1", 999_990], [], ["id_conflict"]),
}


def early_event(account, name, amount):
    data = {"member": "ALPHA", "purpose": "cash", "currency": "EUR", "amount": f"{abs(amount)}.00"}
    event = {
        "specversion": "1.0",
        "id": name,
        "source": f"camt/{account}",
        "type": "payment.received" if amount > 0 else "payment.sent",
        "time": "2020-03-09T10:00:00+01:00",
        "recordedtime": "2020-03-09T10:05:00+01:00",
        "data": data | {"settlement_date": "2020-03-09", "reference": name},
    }
    return json.dumps(event)


def test_what_the_first_release_booked_is_known_again(treasury):
    accounts = {case: f"DE00HOUSE{number}" for number, case in enumerate(EARLY)}
    treasury.load("\n".join(early_event(accounts[case], *EARLY[case][0]) for case in EARLY))
    files = []
    for case, (_, added, codes) in EARLY.items():
        files.append((CASES / f"{case}.xml").read_text().replace("DE00HOUSE1", accounts[case]))
        loaded = treasury.load(files[-1])
        assert (loaded.booked, loaded.codes) == (added, codes), case
    loaded = treasury.load(*files)
    assert (loaded.booked, loaded.codes) == ([], ["id_conflict"] * 3)
    undo = {"id": "R1", "source": f"camt/{accounts['4c-batch-with-charge']}"}
    loaded = treasury.load(
        envelope("undo", "payment.reversed", "2020-03-09 10:00", undo), files[-1]
    )
    assert loaded.booked == [("ALPHA", 600_000), ("BRAVO", 400_000)]


def test_on_kafka_nothing_is_decided_while_payments_are_on_their_way(
    on_kafka, treasury, monkeypatch
):
    monkeypatch.setenv("CLEARBOOK_TIMEOUT_SECONDS", "1")
    files = treasury.members, treasury.saved(notified(R1))
    assert "No engine has answered" in on_kafka("load", *files, "--purpose", "cash").err
    refused = on_kafka("load", treasury.saved(mt940(R1)))
    assert refused.code == 2 and "Earlier events are still on their way" in refused.err
    monkeypatch.delenv("CLEARBOOK_TIMEOUT_SECONDS")
    started(on_kafka, "all")
    assert treasury.load(notified(R1)).statuses == ["accepted"]
    assert treasury.load(mt940(R1), table(R1)).statuses == ["duplicate"] * 2
