"""A ring of three swaps: ALPHA pays fixed to BRAVO on 100m, BRAVO to CHARLIE on 100m, and CHARLIE
to ALPHA on 70m. One swap of 30m from ALPHA to CHARLIE leaves everyone as they were.
"""

import pytest

from tests.support.story import M, codes, forward
from tests.support.swaps import SwapStory, irs

MEMBERS = ("ALPHA", "BRAVO", "CHARLIE")
RING = [f"T{number}/{side}" for number in (1, 2, 3) for side in "ab"]
TUESDAY = "2023-03-07"


def new(product, name="N1", **sides):
    return {"trade": name, "product": product, **(sides or {"a": "ALPHA", "b": "CHARLIE"})}


@pytest.fixture
def story():
    story = SwapStory()
    for size, a, b in (
        (100, "ALPHA", "BRAVO"),
        (100, "BRAVO", "CHARLIE"),
        (70, "CHARLIE", "ALPHA"),
    ):
        story.trade(irs(size * M), a, b)
    return story.close("2023-03-06", {"T1": 1000, "T2": 1000, "T3": 700}).at(f"{TUESDAY} 09:00")


def propose(story, **data):
    return story.offer(
        "compression.proposed",
        **{"proposal": "P", "end": RING, "create": [new(irs(30 * M))]} | data,
    )


def confirm(story, members=MEMBERS):
    for member in members:
        story.send("compression.accepted", proposal="P", member=member)
    return story.offer("compression.confirmed", proposal="P")


def test_it_executes_at_the_confirmation_once_all_have_accepted(story):
    fees = [
        {"tag": f"{member}-OWN", "currency": "EUR", "amount": amount}
        for member, amount in (("ALPHA", 5), ("BRAVO", -5))
    ]
    proposal = propose(story, fees=fees)
    refused = confirm(story, MEMBERS[:2])
    assert [(reason.code, reason.member) for reason in refused.reasons] == [
        ("not_accepted", "CHARLIE")
    ]
    assert [story.state(member).requests[0].waits_for for member in MEMBERS] == [
        "confirmation",
        "confirmation",
        "acceptance",
    ]
    confirm(story, ["CHARLIE"])
    assert story.fate(proposal) == "accepted"
    assert [story.positions(member) for member in MEMBERS] == [
        {"N1/a": 30 * M},
        {},
        {"N1/b": -30 * M},
    ]
    story.close(TUESDAY, {"N1": 300})
    assert [story.booked(member, "2023-03-08") for member in MEMBERS] == [
        {"cash_settlement": 5},
        {"cash_settlement": -5},
        {},
    ]


def test_one_sided_trades_may_offset_each_other(story):
    create = [
        new(irs(15 * M, "0.01"), a="ALPHA"),
        new(irs(15 * M, "0.03"), "N2", a="ALPHA"),
        new(irs(30 * M), "N3", b="CHARLIE"),
    ]
    proposal = propose(story, create=create)
    confirm(story)
    assert story.fate(proposal) == "accepted"


@pytest.mark.parametrize(
    ("data", "failed"),
    [
        (
            {
                "create": [
                    new(irs(30 * M, "0.02000006"), a="ALPHA"),
                    new(irs(30 * M), "N2", b="CHARLIE"),
                ]
            },
            [],
        ),  # 0.90
        (
            {
                "create": [
                    new(irs(30 * M, "0.02000008"), a="ALPHA"),
                    new(irs(30 * M), "N2", b="CHARLIE"),
                ]
            },
            ["not_flat"],
        ),
        (
            {
                "create": [
                    new(irs(30 * M, period="3M"), a="ALPHA"),
                    new(irs(30 * M), "N2", b="CHARLIE"),
                ]
            },
            ["not_flat"],
        ),
        ({"end": RING[1:]}, ["not_flat"]),
        ({"create": [new(irs(270 * M))]}, ["notional"]),
        ({"fees": [{"tag": "ALPHA-OWN", "currency": "EUR", "amount": 1}]}, ["not_flat"]),
    ],
)
def test_the_house_must_stay_flat_within_a_euro_and_notional_must_fall(story, data, failed):
    before = story.positions()
    propose(story, **data)
    assert codes(confirm(story)) == failed
    assert (story.positions() == before) == bool(failed)


@pytest.mark.parametrize(
    ("data", "code"),
    [
        ({"end": ["T4/a"]}, "account_kind"),
        ({"end": ["T5/a"]}, "family"),
        ({"end": ["T9/a"]}, "unknown_transaction"),
        ({"end": ["T4/b"]}, "locked"),
        ({"create": [new(irs(), "T1")]}, "id_taken"),
        ({"create": [new(irs(end="2099-06-19"))]}, "max_term"),
        ({"part": 2, "parts": 2}, "part"),
    ],
)
def test_a_faulty_proposal_locks_nothing(story, data, code):
    story.trade(irs(), "ALPHA-C")
    story.trade(forward(1, 1, "2023-04-03"))
    story.request("transfer.requested", transaction="T4/b", to_account="CHARLIE")
    assert codes(propose(story, **data)) == [code]
    assert story.book.locks == {}


def test_its_transactions_are_locked_against_everything_else(story):
    story.send("netting.agreed", member="BRAVO", mode="daily")
    propose(story, expires="2023-03-08")
    others = (
        story.offer("transfer.requested", transaction="T1/a", to_account="CHARLIE"),
        story.offer("termination.requested", trade="T1"),
        story.offer("trade.cancelled", trade="T1"),
        propose(story, proposal="Q"),
    )
    assert [codes(outcome) for outcome in others] == [["locked"]] * 4
    assert len(story.close(TUESDAY).positions("BRAVO")) == 2


@pytest.mark.parametrize("ending", ["declined", "expired", "margin"])
def test_however_it_fails_its_locks_are_released_and_nothing_changes(story, ending):
    before = [story.positions(member) for member in MEMBERS]
    proposal = propose(story, margin_impact={"ALPHA-OWN": 9})
    if ending == "declined":
        story.send("compression.declined", proposal="P", member="BRAVO")
    elif ending == "margin":
        confirm(story)
    assert ending in story.close(TUESDAY).fate(proposal)
    assert [story.positions(member) for member in MEMBERS] == before
    state = story.state("ALPHA")
    assert state.requests == state.margin == []
    story.request("transfer.requested", transaction="T1/a", to_account="CHARLIE")


def test_a_confirmed_proposal_executes_when_its_margin_arrives(story):
    proposal = propose(story, margin_impact={"ALPHA-OWN": 9})
    confirm(story)
    assert story.fate(proposal) == "pending"
    assert codes(story.offer("compression.declined", proposal="P", member="BRAVO")) == [
        "already_accepted"
    ]
    story.pay("ALPHA", "EUR", TUESDAY, 9, "margin")
    assert story.fate(proposal) == "accepted"


def test_a_proposal_in_parts_is_accepted_only_when_whole(story):
    proposal = propose(story, parts=2, end=RING[:3], create=[])
    assert codes(story.offer("compression.accepted", proposal="P", member="ALPHA")) == ["part"]
    assert propose(story, part=2, parts=2, end=RING[3:]).status == "accepted"
    confirm(story)
    assert story.fate(proposal) == "accepted"


def seasoned(size):
    """On Wednesday its payer nets 3% x 181/360 - 1% of the notional."""
    return irs(size * M, start="2022-09-08", end="2024-09-08")


def compress_seasoned(story):
    propose(
        story,
        end=["T1/a", "T1/b", "T2/a", "T2/b"],
        create=[new(seasoned(36), a="ALPHA", b="BRAVO")],
    )
    return confirm(story, ["ALPHA", "BRAVO"])


@pytest.fixture
def offsetting():
    story = SwapStory(f"{TUESDAY} 09:00")
    story.trade(seasoned(108))
    story.trade(seasoned(72), "BRAVO", "ALPHA")
    return story


@pytest.mark.parametrize("after_the_close", [False, True])
def test_tomorrows_coupon_is_paid_once(offsetting, after_the_close):
    if after_the_close:
        offsetting.close(TUESDAY)
    assert compress_seasoned(offsetting).status == "accepted"
    if not after_the_close:
        offsetting.close(TUESDAY)
    offsetting.close("2023-03-08").close("2023-03-09")
    flows = [offsetting.booked("ALPHA", f"2023-03-{day:02}").get("flows", 0) for day in (8, 9, 10)]
    assert flows == [183_000, 0, 0]


def test_it_waits_for_a_late_close_that_has_a_coupon_to_fix(offsetting):
    assert codes(compress_seasoned(offsetting.at("2023-03-08 09:00"))) == ["close_missing"]


def test_a_corrected_price_reaches_what_has_been_compressed_since(story):
    propose(story.at(f"{TUESDAY} 07:00"))
    confirm(story)
    story.send("prices.published", date="2023-03-06", npv={"T1": 3000})
    story.close(TUESDAY, rate="0.36")
    assert story.booked("BRAVO", TUESDAY) == {"variation_margin": -2000}
    assert story.booked("BRAVO", "2023-03-08") == {"variation_margin": 2000, "price_alignment": 2}
