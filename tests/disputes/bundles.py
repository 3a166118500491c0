"""What the tests of evidence share: a book with corrections, and ways to tamper with a file."""

import json
from datetime import datetime
from functools import cache
from io import BytesIO

from clearbook.disputes import sources
from clearbook.disputes.evidence.issuing import bundles, heads
from clearbook.disputes.evidence.trust import Trust
from clearbook.disputes.evidence.verify import verify_file
from tests.support.story import Story, forward

DAY = ("--from", "2020-03-12", "--to", "2020-03-12")


@cache
def corrected():
    """ALPHA pays USD 110 on 11 March. On the 16th the house hears of 7 more, paid on the 12th."""
    story = Story(members=("ALPHA", "BRAVO", "CHARLIE"))
    story.spot("1.10")
    story.trade(forward(100, 110, "2020-03-11"))
    story.close("2020-03-09", {"T1": "0"}, eur="1.10")
    story.close("2020-03-10", {"T1": "0"}, eur="1.10")
    story.settle("2020-03-11")
    story.pay("ALPHA", "EUR", "2020-03-11", 100, sent=True)
    for day in ("2020-03-11", "2020-03-12", "2020-03-13"):
        story.close(day, eur="1.10")
    story.at("2020-03-16 09:00").pay("ALPHA", "USD", "2020-03-11", 7, made="2020-03-12 15:00")
    story.at("2020-03-16 10:00").pay("ALPHA", "USD", "2020-03-11", 7, sent=True)
    for day in ("2020-03-16", "2020-03-17"):
        story.close(day, eur="1.10")
    return story


async def issued(connection, member, since=None, until=None, *, book="b", entry=None):
    point, file = await sources.locate(connection, until, None), BytesIO()
    under = await heads.at_entry(connection, book, entry or point.known_seq)
    await bundles.write(connection, file, under, member, since=since, until=point.at)
    return file.getvalue()


def written(clearbook, command, *words, member="ALPHA"):
    file = clearbook.folder / f"{command}.json"
    result = clearbook(command, member, "--out", file, *words)
    assert result.code == 0, result
    return json.loads(file.read_bytes())


def saved(clearbook, document):
    return clearbook.file([json.dumps(document).encode()])


def faults(document, **trust):
    result = verify_file(BytesIO(json.dumps(document).encode()), Trust(**trust))
    found = [fault for check in result.checks for fault in check.faults]
    assert result.ok == (not found)
    return found


def _nodes(value, path=()):
    yield path, value
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from _nodes(value[key], (*path, key))


def altered(value):
    """The smallest change that leaves it of the same form."""
    if not isinstance(value, str):
        return "{}" if value is None else value + 1
    if value[:2] == "20" and "T" in value[10:11]:
        moment = datetime.fromisoformat(value)
        return moment.replace(microsecond=moment.microsecond ^ 2).isoformat()
    return value[:-1] + ("2" if value[-1:] == "1" else "1")


def tampered(document):
    """Every value changed, every element removed, and every two neighbours swapped."""
    for path, value in list(_nodes(document))[1:]:
        *above, key = path
        for how in ("change", "remove", "swap"):
            copy = parent = dict(document)
            for step in above:
                parent[step] = parent[step].copy()
                parent = parent[step]
            keys = list(parent) if isinstance(parent, dict) else range(len(parent))
            at = keys.index(key)
            if how == "change" and not isinstance(value, dict | list):
                parent[key] = altered(value)
            elif how == "remove":
                del parent[key]
            elif how == "swap" and at and isinstance(parent, list) and parent[at - 1] != value:
                parent[at - 1], parent[at] = value, parent[at - 1]
            elif how == "swap" and at and isinstance(parent, dict):
                for name in [key, keys[at - 1], *keys[at + 1 :]]:
                    parent[name] = parent.pop(name)
            else:
                continue
            yield how, path, copy
