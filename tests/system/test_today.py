"""The day from the command line: what it shows, and that its commands do what they say."""

import shlex

from clearbook.errors import UnavailableError
from tests.support.story import M, Story, forward


def dues(lines):
    names = ("member", "purpose", "currency", "amount", "by", "overdue")
    return [tuple(row[name] for name in names) for row in lines["items"]]


def run(clearbook, action, *values):
    """As a person would, who fills in the fields that end with `=`."""
    values = iter(values)
    words = [w + next(values) if w.endswith("=") else w for w in shlex.split(action["command"])]
    return clearbook(*words[1:])


def test_prefunding_margin_and_the_close(clearbook):
    told = Story("2020-03-05 09:00")
    # USD 260m against the default line of 250m, so 10m are called two days before.
    told.trade(forward(200 * M, 260 * M, "2020-03-11"), exceptional=True)
    for day in ("05", "06", "09"):
        told.close(f"2020-03-{day}", {"T1": 0}, eur="1.30", gbp="1.30")
    told.at("2020-03-10 09:00").pay("ALPHA", "USD", "2020-03-11", 4 * M, "prefunding")
    told.send("margin.assessed", amounts={"BRAVO-OWN": 700})
    clearbook.load(told.tick("2020-03-10 13:30").events)
    (today,) = clearbook.json("today")
    cut_off = "2020-03-11T08:00:00+01:00"
    assert dues(today["pay_ins"]) == [
        ("ALPHA", "prefunding", "USD", "6000000.00", "2020-03-09T13:00:00+01:00", True),
        ("BRAVO", "margin", "EUR", "700.00", None, False),
        ("ALPHA", "cls", "USD", "250000000.00", cut_off, False),
        ("BRAVO", "cls", "EUR", "200000000.00", cut_off, False),
        # Its penalty: 40 bp of USD 10m, at 1.30.
        ("ALPHA", "cash", "EUR", "30769.23", None, True),
    ]
    first = today["alerts"]["items"][0]
    assert (first["severity"], first["alert"]["type"]) == ("critical", "prefunding.missed")
    assert run(clearbook, first["actions"][0]).code == 0
    assert [row["time"][11:16] for row in today["deadlines"]][:3] == ["14:00", "15:00", "17:30"]

    (paying,) = today["pay_ins"]["items"][1]["actions"]
    assert "accepted" in run(clearbook, paying).out
    assert "Nothing was sent" in run(clearbook, paying).err
    figures = {"unconfirmed": "", "price_missing": "0", "spot_missing": "1.30"}
    assert {task["code"] for task in today["close"]["items"]} == set(figures)
    for task in today["close"]["items"]:
        assert run(clearbook, task["actions"][0], figures[task["code"]]).code == 0
    (today,) = clearbook.json("today")
    assert today["pay_ins"]["total"] == 4
    (ready,) = today["close"]["items"]
    assert "accepted" in run(clearbook, ready["actions"][0]).out
    assert "To close 2020-03-11" in clearbook("today").out


def test_it_stays_short_and_answers_while_the_logs_do_not(clearbook, monkeypatch):
    names = [f"M{number:02}" for number in range(12)]
    told = Story(members=names)
    told.send("margin.assessed", amounts={f"{name}-OWN": 100 + int(name[1:]) for name in names})
    clearbook.load(told.tick("2020-03-09 13:00").events)

    async def status(gateway):
        raise UnavailableError("No broker at kafka.internal answers.")

    monkeypatch.setattr("clearbook.today.status", status)
    (today,) = clearbook.json("today")
    assert [row["member"] for row in today["pay_ins"]["items"]] == names[:3:-1]
    assert (today["pay_ins"]["total"], today["problems"][0]["code"]) == (12, "unreachable")
    assert "and 4 more" in clearbook("today").out and "M00  EUR" in clearbook("today", "--all").out


def test_a_wrong_field_is_named_and_nothing_is_sent(clearbook):
    clearbook.load(Story().events)
    words = ("send", "limits.set", "member=ALPHA", "currency=USD")
    for more, complaint in (
        ("swap_line=1,234", "swap_line is wrong"),
        ("swapline=1", "no field 'swapline'"),
        ("currency=GBP", "given twice"),
    ):
        refused = clearbook(*words, more)
        assert refused.code == 2 and complaint in refused.err
    (trial,) = clearbook.json(*words, "swap_line=300,000,000", "--dry-run")
    assert trial["events"][0]["would_be"]["status"] == "accepted"
    assert len(clearbook.json("journal")) == 2


def test_a_deadline_at_which_nothing_was_due_has_passed_all_the_same(clearbook):
    clearbook.load(Story().tick("2020-03-09 12:00").events)
    assert clearbook.json("today")[0]["deadlines"][0]["time"] == "2020-03-09T13:00:00+01:00"


def test_it_looks_past_any_run_of_holidays(clearbook):
    told = Story("2020-03-09 09:00")
    for day in (10, 11, 12, 13, 16, 17, 18, 19, 20, 23):
        told.send("holiday.declared", centre="EUTA", date=f"2020-03-{day}")
    told.trade(forward(80 * M, 90 * M, "2020-03-24"))
    clearbook.load(told.tick("2020-03-09 22:45").events)
    (today,) = clearbook.json("today")
    cut_off = "2020-03-24T08:00:00+01:00"
    assert dues(today["pay_ins"]) == [
        ("ALPHA", "cls", "USD", "90000000.00", cut_off, False),
        ("BRAVO", "cls", "EUR", "80000000.00", cut_off, False),
    ]
    assert (today["deadlines"][0]["time"], len(today["deadlines"])) == (cut_off, 5)


def test_a_dry_run_shows_the_deadlines_that_its_event_would_pass(clearbook):
    told = Story("2020-03-12 09:00")
    told.trade(forward(80 * M, 90 * M, "2020-03-13"))
    told.spot(eur="1.125")
    told.at("2020-03-13 07:30").pay("BRAVO", "EUR", "2020-03-13", 80 * M)
    clearbook.load(told.events)

    early, late = (
        clearbook.json("send", "clock.ticked", "--time", time, "--dry-run")[0]
        for time in ("2020-03-13 07:59", "2020-03-19 07:00")
    )
    assert early["alerts_added"] == early["members"] == []
    assert ("ALPHA", "settlement.failed") in [
        (a["member"], a["type"]) for a in late["alerts_added"]
    ]
    changed = {each["address"].split("/")[0] for one in late["members"] for each in one["changes"]}
    assert "penalties" in changed and "limits" not in changed
