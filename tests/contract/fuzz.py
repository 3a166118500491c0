"""Feeds mutated events to a book in mid-history: `python -m tests.contract.fuzz COUNT SEED`.

Each must get an outcome, leave entries that can be read, stored and replayed, and leave a book on
which the events that follow can still be decided.
"""

import json
import random
import sys
import traceback
from collections import Counter

from clearbook.engine.decider import Decider
from clearbook.storage.logs.interface import Record
from clearbook_schemas.journal import unseal
from clearbook_schemas.views.messages import OutcomeMessage
from tests.support.checkpoints import copied
from tests.support.scenarios import SCENARIOS
from tests.support.simulation import simulated
from tests.support.story import NOW, envelope

EVENTS_A_BOOK = 60
TRIES_AN_EVENT = 6
# As JSON text, since many are not what a Python value would be written as.
ODD_VALUES = (
    *("null", "true", "[]", "{}", '""', '" "', "0", "-0", "-1", "0.5", "1e-18", "1e14", "0e999999"),
    *("1e999999999999999999", "0e-999999", "9" * 5000, "NaN", "[" * 30 + "]" * 30),
    *('"0"', '"-0.00"', '"0.01"', '"-1"', '"0.000000000000000001"', '"999999999999999.99"'),
    *('"-999999999999999.99"', '"999999999999999.999999999999999999"', '"1\\n"', '"١٢"'),
    *('"1970-01-01"', '"2150-12-31"', '"2020-02-29"', '"0000-00-00"', '"2021-12-25"', '"23:59"'),
    *('"1970-01-01T00:00:00+23:59"', '"2021-10-31T02:30:00+02:00"', '"2020-01-01T24:00Z"'),
    *('"\\u0000"', '"\\ud800"', '"\\ud83d\\ude00"', '"\\u202e"', '"{0}%s"', '"a/b"', '"a,\\nb"'),
    *('"USD/USD"', '"USD/EUR"', '"XXX"', '"JPY"', '"kind"', f'"{"é" * 200}"', f'"{"x" * 501}"'),
)
ODD_BYTES = (b"\x00", b"\xff", b"\xed\xa0\x80", b'"', b"\\", b"\\u", b",", b"{", b"]", b"e9", b"-")
HOLE = "\N{SNOWMAN}"


def places(document):
    for key, value in document.items() if isinstance(document, dict) else enumerate(document):
        yield document, key
        if isinstance(value, dict | list):
            yield from places(value)


def mutant(raw, others, chance):
    if chance.random() < 0.2:
        at = chance.randrange(len(raw))
        piece = chance.choice(
            (b"", chance.choice(ODD_BYTES), chance.randbytes(1), raw[at // 2 : at])
        )
        return raw[:at] + piece + raw[at + chance.randrange(3) :]
    event = json.loads(raw) | {"id": f"mutant-{chance.getrandbits(32)}"}
    within = event["data"] if event.get("data") and chance.random() < 0.85 else event
    container, key = chance.choice(list(places(within)))
    donor, donor_key = chance.choice(list(places(json.loads(chance.choice(others)))))
    match chance.choice(("odd", "odd", "odd", "key", "drop", "graft", "graft", "same")):
        case "odd":
            container[key] = HOLE
        case "key" if isinstance(container, dict):
            container[HOLE] = container.pop(key)
        case "drop":
            del container[key]
        case "graft":
            named = isinstance(key, str) and isinstance(donor_key, str)
            container[donor_key if named else key] = donor[donor_key]
    text = json.dumps(event, ensure_ascii=False)
    return text.replace(f'"{HOLE}"', chance.choice(ODD_VALUES)).encode()


def decide(decider, replica, raw):
    output = decider.decide([Record(decider.next_event, raw, NOW)], decider.next_event)
    for record in output.records["journal"]:
        replica.restore(record)
        if outcome := unseal(record).entry.outcome:
            words = [outcome.id, outcome.source, *(reason.message for reason in outcome.reasons)]
            assert "\x00" not in "".join(filter(None, words))
    return OutcomeMessage.model_validate_json(output.records["outcomes"][0]).data.status


def rare_events(trade):
    """About a submitted trade, and of types that the histories have few of or none."""
    name, a, b = trade["trade"], trade["a"], trade["b"]
    new = trade | {"trade": f"{name}-new"}
    return {
        "parameters.set": {"values": {"buffer_factor": "0.2", "cls_cut_off": "08:30"}},
        "transfer.requested": {"transaction": f"{name}/a", "to_account": b, "notional": "1000"},
        "conversion.requested": {"transaction": f"{name}/b", "notional": "1000"},
        "account_move.requested": {"account": a, "to_account": b},
        "split.requested": {"transaction": f"{name}/b", "parts": [{"notional": "1000"}] * 2},
        "termination.requested": {"trade": name, "notional": "1000"},
        "netting.requested": {"account": a},
        "compression.proposed": {
            "proposal": name,
            "end": [f"{name}/a", f"{name}/b"],
            "create": [new],
        },
    }


def histories():
    chance, found = random.Random(0), []
    sources = [(scenario / "events.jsonl").read_bytes().splitlines() for scenario in SCENARIOS]
    sources += [[e for e in simulated(seed).events if e.endswith(b"}}")] for seed in range(4)]
    for source in sources:
        found.append(events := [])
        for raw in source:
            events.append(raw)
            if (event := json.loads(raw))["type"] == "trade.submitted" and chance.random() < 0.5:
                kind, data = chance.choice(list(rare_events(event["data"]).items()))
                events.append(envelope(f"rare-{len(events)}", kind, event["time"], data))
    return found


def fuzz(count, seed):
    """Returns the outcomes by status, and by place of failure the mutants that led up to it."""
    chance, statuses, failures = random.Random(seed), Counter(), {}
    all_histories, starts = histories(), {}
    while statuses.total() < count:
        events = all_histories[number := chance.randrange(len(all_histories))]
        start = chance.randrange(0, len(events) - 20, EVENTS_A_BOOK)
        if (number, start) not in starts:
            decider = Decider("fuzz")
            decider.decide([Record(n, raw, NOW) for n, raw in enumerate(events[:start])])
            starts[number, start] = decider
        decider, replica = (copied(starts[number, start]) for _ in range(2))
        taken = []
        try:
            for raw in events[start : start + EVENTS_A_BOOK]:
                for _ in range(TRIES_AN_EVENT):
                    taken.append(mutant(raw, events[start : start + EVENTS_A_BOOK], chance))
                    statuses[status := decide(decider, replica, taken[-1])] += 1
                    if status in ("accepted", "pending"):
                        break
                    taken.pop()
                else:
                    decide(decider, replica, raw)
            assert replica.book == decider.book
        except Exception as error:  # noqa: BLE001 (whatever it is, it is the finding)
            statuses["failed"] += 1
            frame = traceback.extract_tb(error.__traceback__)[-1]
            failures.setdefault(f"{error!r:.100} at {frame.filename}:{frame.lineno}", taken)
    return statuses, failures


if __name__ == "__main__":
    statuses, failures = fuzz(*map(int, sys.argv[1:]))
    print(dict(statuses))
    for failure, taken in failures.items():
        print(failure, *taken, sep="\n  ")
    sys.exit(bool(failures))
