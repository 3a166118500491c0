"""What the indexed searches must find, worked out by walking the whole journal."""

from clearbook_projections.views.history import alerts, excerpts, journal
from clearbook_schemas.facts import owner
from clearbook_schemas.facts.alerts import Alert
from tests.support.simulation import MEMBERS


async def compare(connection, point, sealed, chance):
    member, kind = chance.choice(list(MEMBERS)), chance.choice(sealed).entry.kind
    counting = [
        each
        for each in sealed
        if each.entry.known <= point.known_at and each.entry.effective <= point.at
    ]
    own = [each.entry for each in counting if member in each.members]
    for wanted, expected in (
        ({"member": member}, own),
        ({"kind": kind}, [each.entry for each in counting if each.entry.kind == kind]),
    ):
        found = await journal.query(connection, point, last=20, **wanted)
        assert [line.seq for line in found] == [entry.seq for entry in expected[-20:]]

    standing = {}
    for fact in (fact for each in sealed[: point.seq] for fact in each.entry.facts):
        if type(fact) is Alert:
            standing.pop(fact.clears) if fact.clears else standing.setdefault(fact.id)
    found = await alerts.query(connection, point, only_open=True)
    assert [alert.id for alert in found] == list(standing)

    for entry in chance.sample(own, min(len(own), 1)):
        await _compare_subjects(connection, point, member, own, _subjects(entry, member))


def _subjects(entry, member):
    return excerpts.subjects(fact for fact in entry.facts if owner(fact) == member)


async def _compare_subjects(connection, point, member, own, wanted):
    about = {entry.seq: wanted & _subjects(entry, member) for entry in own}
    found = await excerpts.about(connection, member, point, wanted)
    assert [each.seq for each in found] == [seq for seq in about if about[seq]]
    last = {subject: seq for seq in about if seq <= point.seq for subject in about[seq]}
    found = await excerpts.latest(connection, member, point.seq, wanted)
    assert [each.seq for each in found] == sorted(set(last.values()))
