"""Small books with figures that can be worked out by hand."""

import json
from functools import cache

from tests.support.story import M, Story, forward


@cache
def fined():
    """ALPHA owes USD 110m on 11 March. It pays at 07:55, and the house hears of it at 08:20."""
    story = Story(members=("ALPHA", "BRAVO", "CHARLIE"))
    story.spot("1.10")
    story.trade(forward(100 * M, 110 * M, "2020-03-11"), margin_impact={"b": "-777.77"})
    story.trade(forward(10 * M, 11 * M, "2020-03-20"), a="BRAVO-C", b="ALPHA-C")
    story.trade(forward(7 * M, 8 * M, "2020-03-20"), a="BRAVO", b="CHARLIE")
    story.send("stress.assessed", amounts={"ALPHA-OWN": 30 * M, "BRAVO-OWN": "1234567.89"})
    # T4: ALPHA would pay in 110m + 220m, and BRAVO be paid as much.
    story.submit(forward(200 * M, 220 * M, "2020-03-11"))
    story.close("2020-03-09", {"T1": "360000", "T2": "-5000", "T3": "0"}, eur="1.10")
    story.settle("2020-03-10")
    story.close("2020-03-10", {"T1": "2000000", "T2": "-7000", "T3": "0"}, eur="1.12", rate="0.02")
    story.at("2020-03-11 07:30").pay("BRAVO", "EUR", "2020-03-11", 100 * M)
    story.at("2020-03-11 08:20")
    late = {"made": "2020-03-11 07:55", "reference": "our trade with Bravo"}
    story.pay("ALPHA", "USD", "2020-03-11", "110358020.28", **late)
    story.at("2020-03-11 10:30").send("settlement.confirmed", date="2020-03-11", channel="cls")
    return story.tick("2020-03-11 12:00")


def event_id(story, kind, **data):
    """Of the last event of a type whose data has these values."""
    for event in map(json.loads, reversed(story.events)):
        if event["type"] == kind and data.items() <= event["data"].items():
            return event["id"]
    raise LookupError(kind)


BOOKS = {"fined": fined}
