"""Four eyes and permissions, and the actor of each entry."""

from decimal import Decimal

import pytest

from clearbook.engine.decider import Decider
from clearbook.storage.logs.interface import Record
from clearbook_rulebook.controls import four_eyes
from clearbook_schemas.facts import LimitSet, PaymentRecorded
from clearbook_schemas.facts.requests import ApprovalEnded
from clearbook_schemas.journal import unseal
from clearbook_schemas.views.messages import OutcomeMessage
from tests.support.story import Story, codes, envelope, forward

ANNA, BEN, CARL, KAFKA = "token:anna", "oidc:ben@house.example", "user:carl", "route:kafka"
LIMIT = {"member": "ALPHA", "currency": "USD", "pay_in_limit": "5000000"}
PAYMENT = {"member": "ALPHA", "purpose": "margin", "currency": "EUR", "amount": "100"}
PAYMENT |= {"settlement_date": "2020-03-09"}


class Office(Story):
    actor = None

    def by(self, actor):
        self.actor = actor
        return self

    def publish(self, raw):
        output = self.decider.decide([Record(len(self.events), raw, self.appended, (), self.actor)])
        self.events.append(raw)
        self.records += output.records["journal"]
        self.entries += [unseal(record).entry for record in output.records["journal"]]
        told = [OutcomeMessage.model_validate_json(v).data for v in output.records["outcomes"]]
        self.outcomes += told
        return told[0]

    def answer(self, proposal, how="given", **more):
        return self.offer(f"approval.{how}", source=proposal.source, id=proposal.id, **more)

    def last_word(self, event):
        return [each for each in self.outcomes if each.id == event.id][-1]

    def limits(self):
        return [fact.amount for fact in self.facts(LimitSet)]


def controlled(*types, **more):
    office = Office()
    proposal = office.by(ANNA).offer("controls.set", four_eyes=types or ["limits.set"], **more)
    assert office.by(BEN).answer(proposal).status == "accepted"
    assert office.last_word(proposal).status == "accepted"
    return office.by(ANNA)


def test_an_entry_has_the_actor_of_its_event_and_a_deadline_has_none_of_the_staff():
    office = Office().by(ANNA).at("2020-03-10 00:30")
    before = len(office.entries)
    office.publish(envelope("x", "limits.set", office.now, LIMIT, actor=BEN))
    *deadlines, own = office.entries[before:]
    assert ({entry.actor for entry in deadlines}, own.actor) == ({"timetable"}, ANNA)
    assert office.by(BEN).publish(office.events[-1]).status == "duplicate"
    office.publish(b"{")
    assert (office.entries[-1].kind, office.entries[-1].actor) == ("invalid", BEN)


def test_a_proposal_changes_nothing_until_a_second_person_approves_and_both_are_journaled():
    office = controlled()
    proposal = office.offer("limits.set", **LIMIT)
    assert (proposal.status, codes(proposal), office.limits()) == (
        "pending",
        ["awaits_approval"],
        [],
    )
    assert office.by(BEN).at("2020-03-09 09:20").answer(proposal).status == "accepted"
    approval, change = office.entries[-2:]
    assert (approval.kind, approval.actor) == ("approval.given", BEN)
    assert approval.facts == (ApprovalEnded("test", proposal.id, "approved", ANNA, BEN),)
    assert (change.kind, change.actor, change.cause) == ("limits.set", ANNA, approval.seq)
    assert office.last_word(proposal).status == "accepted"
    assert codes(office.by(CARL).answer(proposal)) == ["unknown_proposal"]
    assert office.limits() == [Decimal(5_000_000)]


@pytest.mark.parametrize(
    ("approver", "code"),
    [
        (ANNA, "same_person"),
        ("user:anna", "same_person"),
        ("oidc:Anna@house.example", "same_person"),
        (KAFKA, "not_permitted"),
        ("scheduler", "not_permitted"),
    ],
)
def test_neither_the_first_person_nor_an_unknown_one_approves(approver, code):
    office = controlled()
    proposal = office.offer("limits.set", **LIMIT)
    assert codes(office.by(approver).answer(proposal)) == [code]
    assert office.limits() == []
    assert office.by(BEN).answer(proposal).status == "accepted"


def test_with_a_list_of_people_a_new_token_is_no_second_person():
    office = controlled(people={"Anna": [ANNA, "token:desk-7"], "Ben": [BEN]})
    proposal = office.offer("limits.set", **LIMIT)
    assert codes(office.by("token:desk-7").answer(proposal)) == ["same_person"]
    assert codes(office.by("token:new").answer(proposal)) == ["not_permitted"]
    assert office.offer("limits.set", **LIMIT).status == "invalid"


def test_an_unknown_sender_cannot_propose_and_leaves_the_id_free():
    office = controlled()
    outcome = office.by(KAFKA).offer("limits.set", **LIMIT)
    assert (outcome.status, codes(outcome)) == ("invalid", ["not_permitted"])
    assert office.by(ANNA).publish(office.events[-1]).status == "pending"


def test_a_proposal_is_refused_by_another_withdrawn_by_its_maker_or_expires():
    office = controlled(expires_after_minutes=30)
    refused, withdrawn, forgotten = (office.offer("limits.set", **LIMIT) for _ in range(3))
    assert codes(office.by(BEN).answer(withdrawn, "withdrawn")) == ["not_permitted"]
    assert codes(office.answer(refused, digest="other")) == ["other_content"]
    office.answer(refused, "refused", reason="Too high")
    office.by("user:anna").answer(withdrawn, "withdrawn")
    assert codes(office.by(BEN).at("2020-03-09 09:30").answer(forgotten)) == ["unknown_proposal"]
    ends = [office.last_word(each) for each in (refused, withdrawn, forgotten)]
    assert [(end.status, *codes(end)) for end in ends] == [
        ("rejected", f"approval_{ending}") for ending in ("refused", "withdrawn", "expired")
    ]
    assert ends[0].reasons[0].message == "It was refused: Too high"
    assert (office.limits(), office.book.controls.waiting) == ([], {})


def test_an_approved_event_is_decided_against_the_book_as_it_then_stands():
    office = controlled("trade.submitted")
    office.spot("1.10")
    proposal = office.submit(forward("1000000", "1100000", "2020-03-20"))
    office.send("member.suspended", member="BRAVO")
    assert office.by(BEN).answer(proposal).status == "accepted"
    assert "suspended" in codes(office.last_word(proposal))


def test_an_approved_payment_counts_once_from_when_it_was_made_also_after_a_restart():
    office = controlled("payment.received")
    made, proposal = office.now, office.offer("payment.received", **PAYMENT)
    raw = office.events[-1]
    office.decider = Decider("test")
    for record in office.records:
        office.decider.restore(record)
    office.by(BEN).at("2020-03-09 09:45").answer(proposal)
    assert office.publish(raw).status == "duplicate"
    assert len(office.facts(PaymentRecorded)) == 1
    assert [e.effective for e in office.entries if e.kind == "payment.received"] == [made, made]


def test_an_exception_lets_a_feed_through_but_never_a_change_of_the_controls():
    office = controlled("payment.received", without_approval=[{"actors": ["token:feed"]}])
    assert office.offer("payment.received", **PAYMENT).status == "pending"
    assert office.by("token:feed").offer("payment.received", **PAYMENT).status == "accepted"
    assert office.offer("controls.set").status == "pending"


def test_the_controls_are_themselves_under_four_eyes():
    office = controlled()
    off = office.offer("controls.set")
    assert office.offer("limits.set", **LIMIT).status == off.status == "pending"
    office.by(BEN).answer(off)
    assert office.by(KAFKA).offer("limits.set", **LIMIT).status == "accepted"


def test_whoever_has_been_taken_off_the_list_leaves_no_proposal_to_approve():
    office = controlled()
    proposal = office.offer("limits.set", **LIMIT)
    people = {"Ben": [BEN], "Carl": [CARL]}
    change = office.by(BEN).offer("controls.set", four_eyes=["limits.set"], people=people)
    office.by(CARL).answer(change)
    assert codes(office.answer(proposal)) == ["not_permitted"]


def test_a_house_cannot_lock_itself_out():
    office, chosen = Office().by(ANNA), {"four_eyes": ["limits.set"]}
    without_her = [
        {"permissions": [{"actors": [BEN]}]},
        {"permissions": [{"actors": [ANNA], "types": ["limits.set"]}]},
        chosen | {"people": {"Ben": [BEN], "Carl": [CARL]}},
    ]
    for controls in without_her:
        assert codes(office.offer("controls.set", **controls)) == ["lock_out"]
    for without_him in (
        {"people": {"Anna": [ANNA], "Ben": ["oidc:benn@house.example"]}},
        {"permissions": [{"actors": [ANNA]}]},
    ):
        proposal = office.by(ANNA).offer("controls.set", **chosen, **without_him)
        assert codes(office.by(BEN).answer(proposal)) == ["lock_out"]
    assert office.offer("limits.set", **LIMIT).status == "accepted"


def test_a_flood_of_proposals_is_bounded_and_leaves_the_controls_open(monkeypatch):
    monkeypatch.setattr(four_eyes, "MAX_WAITING", 1)
    office = controlled()
    office.offer("limits.set", **LIMIT)
    assert codes(office.offer("limits.set", **LIMIT)) == ["too_many_proposals"]
    assert office.offer("controls.set").status == "pending"


@pytest.mark.parametrize(
    ("controls", "words"),
    [
        ({"four_eyes": ["limit.set"]}, "Did you mean limits.set?"),
        ({"four_eyes": ["approval.given"]}, "cannot wait"),
        ({"four_eyes": ["limits.set"], "people": {"Anna": [ANNA]}}, "two people"),
        ({"people": {"Anna": [ANNA], "Ben": [ANNA]}}, "more than one person"),
        ({"people": {"Anna": [KAFKA]}}, "token:NAME"),
        ({"permissions": [{"actors": ["anna"]}]}, "token:anna"),
        ({"permissions": [{"actors": ["*"], "types": ["pay.*"]}]}, "no event type"),
        ({"permissions": [{"actors": ["*"], "sources": ["*a*"]}]}, "one * at most"),
    ],
)
def test_mistaken_controls_are_refused(controls, words):
    outcome = Office().by(ANNA).offer("controls.set", **controls)
    assert outcome.status in ("rejected", "invalid")
    assert words in outcome.reasons[0].message


def test_only_the_bank_s_feed_may_use_the_bank_s_source():
    office = Office().by(ANNA)
    permissions = [
        {"actors": ["Anna"], "sources": ["test", "clearbook/*"]},
        {"actors": ["token:feed"], "sources": ["bank"], "types": ["payment.*"]},
    ]
    office.send("controls.set", people={"Anna": [ANNA]}, permissions=permissions)
    clock = office.book.clock
    paid = envelope("p1", "payment.received", "2020-03-09 09:30", PAYMENT, source="bank")
    for actor in (ANNA, KAFKA):
        assert codes(office.by(actor).publish(paid)) == ["not_permitted"]
    assert (office.book.clock, office.facts(PaymentRecorded)) == (clock, [])
    assert office.by("token:feed").publish(paid).status == "accepted"
    assert office.publish(paid.replace(b'"bank"', b'"bank#2"')).status == "accepted"
    limit = envelope("l1", "limits.set", office.now, LIMIT, source="bank")
    assert codes(office.publish(limit)) == ["not_permitted"]
