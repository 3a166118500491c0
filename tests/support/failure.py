"""A day on which ALPHA does not pay."""

from .house import due
from .story import M, Story, forward

DAY = "2020-03-13"  # a Friday
POINTS = {
    "on": {"bid": "0.0001", "ask": "0.0002"},
    "tn": {"bid": "0.0003", "ask": "0.0004"},
    "sw": {"bid": "0.0010", "ask": "0.0015"},
}
RATES = {"EUR/USD": {"spot": "1.2506", **POINTS}, "GBP/USD": {"spot": "1.5004", **POINTS}}


def failing(bravo=300 * M, charlie=100 * M, day=DAY, start="2020-03-09 09:00", gap="USD"):
    """ALPHA does not pay what the other two are to receive. They pay their own sides."""
    story = Story(start, ("ALPHA", "BRAVO", "CHARLIE"))
    for name, amount in (("BRAVO", bravo), ("CHARLIE", charlie)):
        if gap == "USD":
            story.trade(forward(amount * 4 / 5, amount, day), "ALPHA", name)
        else:
            story.trade(forward(amount, amount * 3 / 2, day, "GBP/USD"), name, "ALPHA")
    for name in ("BRAVO", "CHARLIE"):
        ((currency, amount),) = (item for item in due(story, name, day).items() if item[1] < 0)
        story.pay(name, currency, day, -amount)
    return story.tick(f"{day} 08:30")


def terms(currency="USD", days=1, trade="H", **more):
    return {
        "late_member": "ALPHA",
        "currency": currency,
        "trade": trade,
        "days": days,
        "rates": RATES,
        **more,
    }
