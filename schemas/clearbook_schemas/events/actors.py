"""Who sent an event, written as the way by which it came and a name, such as `token:anna`.

The service that takes an event in says who its actor is. Nothing in the event does.
"""

# The ways that tell who someone is: a token, a sign-in by OpenID Connect, and a command.
NAMING = ("token", "oidc", "user")

SCHEDULER = "scheduler"
# Someone has written to the events log itself.
KAFKA, DATABASE = "route:kafka", "route:database"
# Of entries that nobody asked for: deadlines, and what befalls the engine.
TIMETABLE, ENGINE = "timetable", "engine"
# Of an event that is only tried, on a copy of the book. It counts as permitted and approved.
TRIAL = "trial"


def name_of(actor: str | None) -> str | None:
    """None unless the actor is someone in particular."""
    way, _, name = (actor or "").partition(":")
    return name if way in NAMING and name else None


def called(name: str) -> list[str]:
    """The actors that a filter means: the one given or, for a bare name, that name by any way."""
    return [name] if ":" in name else [name, *(f"{way}:{name}" for way in (*NAMING, "route"))]
