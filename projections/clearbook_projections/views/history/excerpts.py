"""Each member's parts of the journal: what they are about, and the chain that they form.

A row points into the journal's record rather than repeat it. Both are read at one entry.
Whenever a span of entries ends, its excerpts are listed by subject, so a search by subject reads
that list and at most one span of excerpts.
"""

from collections.abc import AsyncIterator, Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime
from functools import lru_cache
from hashlib import sha256
from typing import NamedTuple

from clearbook_schemas import facts as f
from clearbook_schemas.facts.failure import LineBoundsHeld, LineBoundsReleased
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.facts.securities import SecurityMoved, SecurityValued
from clearbook_schemas.journal import Excerpt, by_owner, commitments, member_line, read_part

from ...core.batch import Batch
from ...core.filters import every_member, range_indexes
from ...core.point import Point
from ...core.projection import Connection, Projection
from .journal import BATCH, house_parts, unpack

MIGRATIONS = (
    """
    CREATE TABLE excerpts (
        member text, seq bigint, effective timestamptz NOT NULL, subjects text[] NOT NULL,
        start int NOT NULL, length int NOT NULL, link text NOT NULL, PRIMARY KEY (member, seq)
    );
    """,
    """
    CREATE TABLE excerpt_subjects (
        member text COLLATE "C", subject text COLLATE "C", span bigint, seqs bigint[] NOT NULL
    );
    INSERT INTO excerpt_subjects
    SELECT member, subject, seq / 4096, array_agg(seq ORDER BY seq)
    FROM excerpts, unnest(subjects) AS subject
    WHERE seq < (SELECT (seq + 1) / 4096 * 4096 FROM progress WHERE projection = 'excerpts')
    GROUP BY 1, 2, 3;
    ALTER TABLE excerpt_subjects ADD PRIMARY KEY (member, subject, span);
    CREATE INDEX ON excerpts USING brin (seq) WITH (autosummarize = on);
    """,
    range_indexes("span", "excerpt_subjects"),
)
# Stored tables depend on it.
SPAN = 4096

CLAIMS = "claims"
PENALTIES = "penalties"
REQUESTS = "requests"
TERMS = "terms"  # TAGs, limits and stress


# Formatting a date is slow, and every trade names these.
@lru_cache(4096)
def settling(day: date) -> str:
    return f"settling/{day}"


@lru_cache(4096)
def forecast(day: date) -> str:
    return f"forecast/{day}"


def valued(day: date) -> str:
    return f"valued/{day}"


def penalised(day: date) -> str:
    return f"penalised/{day}"


@lru_cache(4096)
def exposure(currency: str, day: date) -> str:
    return f"exposure/{currency}/{day}"


def secured(tag: str) -> str:
    return f"secured/{tag}"


def margin_position(tag: str) -> str:
    return f"margin/{tag}"


def in_kind(tag: str) -> str:
    return f"in_kind/{tag}"


def security_cover(tag: str, isin: str) -> str:
    return f"cover/{isin}/{tag}"


def transaction(name: str) -> str:
    return f"transaction/{name}"


def subjects(facts: Iterable[f.Fact]) -> set[str]:
    return {subject for fact in facts for subject in _subjects(fact)}


def _subjects(fact: f.Fact) -> Iterator[str]:
    match fact:
        case Posting():
            yield settling(fact.settlement_date) if fact.settlement_date else CLAIMS
        case f.Exposure():
            yield exposure(fact.currency, fact.settlement_date)
        case f.ForecastChanged():
            yield forecast(fact.settlement_date)
        case (
            f.TransactionOpened()
            | f.TransactionResized()
            | f.ModelChanged()
            | f.TransactionClosed()
        ):
            yield transaction(fact.transaction)
        case f.TagValued() | f.CashSettled(paid_late_on=date()):
            yield valued(fact.day)
        case f.PrefundingCalled():
            yield settling(fact.settlement_date)
        case f.CutOff():
            yield from (settling(fact.settlement_date), penalised(fact.day))
        case f.PenaltyBooked():
            yield from (PENALTIES, penalised(fact.charged_on))
        case f.AccountsRegistered() | f.LimitSet() | f.RiskAssessed(measure="stress"):
            yield TERMS
        case LineBoundsHeld() | LineBoundsReleased():
            yield TERMS
        case f.RiskAssessed() | f.MarginCalled():
            yield secured(fact.tag)
        case f.MarginPosition():
            yield margin_position(fact.tag)
        case SecurityMoved():
            yield in_kind(fact.tag)
        case SecurityValued():
            yield security_cover(fact.tag, fact.isin)
        case f.RequestPending() | f.RequestEnded():
            yield REQUESTS


async def write(connection: Connection, batch: Batch) -> None:
    links = await last_links(
        connection,
        {member for sealed in batch.sealed for member in sealed.members},
        batch.first,
    )
    records = []
    for sealed in batch.sealed:
        entry, owned = sealed.entry, by_owner(sealed.entry.facts)
        for member, place, line in sealed.member_lines():
            links[member] = link = commitments.link(
                links.get(member) or commitments.first_link(member),
                entry.seq,
                entry.known,
                entry.effective,
                sha256(line).hexdigest(),
            )
            about = sorted(subjects(owned.get(member, ())))
            records.append((member, entry.seq, entry.effective, about, *place, link))
    if records:
        await connection.copy_records_to_table("excerpts", records=records)
    for span in range(batch.first // SPAN, (batch.last + 1) // SPAN):
        await connection.execute(_LIST_BY_SUBJECT, span, span * SPAN, (span + 1) * SPAN)


_LIST_BY_SUBJECT = f"""
    INSERT INTO excerpt_subjects
    SELECT m.member, listed.subject, $1, listed.seqs FROM ({every_member("excerpts")}) m, LATERAL (
        SELECT subject COLLATE "C", array_agg(seq ORDER BY seq) AS seqs
        FROM excerpts, unnest(subjects) AS subject
        WHERE member = m.member AND seq >= $2 AND seq < $3 GROUP BY 1
    ) listed
"""

PROJECTION = Projection("excerpts", ("excerpts", "excerpt_subjects"), MIGRATIONS, write)


async def last_links(connection: Connection, members: Collection[str], seq: int) -> dict[str, str]:
    """As of an entry, for the members that had a part by then."""
    rows = await connection.fetch(
        """
        SELECT wanted.member, last.link FROM unnest($1::text[]) AS wanted(member), LATERAL (
            SELECT link FROM excerpts WHERE member = wanted.member AND seq <= $2
            ORDER BY seq DESC LIMIT 1
        ) last
        """,
        members,
        seq,
    )
    return {row["member"]: row["link"] for row in rows}


class Stored(NamedTuple):
    seq: int
    known: datetime
    effective: datetime
    line: bytes
    link: str

    def read(self) -> Excerpt:
        return Excerpt(self.seq, self.known, self.effective, read_part(self.seq, self.line))


async def _select(
    connection: Connection, member: str, where: str, *arguments: object
) -> list[Stored]:
    rows = await connection.fetch(
        f"""
        SELECT seq, j.known, e.effective, e.link, e.start, e.length, j.packed,
            CASE WHEN j.packed THEN j.record
            ELSE substring(j.record FROM e.start + 1 FOR e.length) END
        FROM excerpts e JOIN journal j USING (seq) WHERE e.member = $1 AND {where} ORDER BY seq
        """,
        member,
        *arguments,
    )
    found = []
    for seq, known, effective, link, start, length, packed, stored in rows:
        stretch = unpack(stored, packed)[start : start + length] if packed else stored
        line = member_line(seq, member, stretch)
        found.append(Stored(seq=seq, known=known, effective=effective, line=line, link=link))
    return found


# Both tables are named, since the planner does not carry such a condition over a join.
_AMONG = "e.seq = ANY($2::bigint[]) AND j.seq = ANY($2)"


async def chain(connection: Connection, member: str, seq: int) -> list[Stored]:
    return await _select(connection, member, "seq <= $2", seq)


async def in_batches(
    connection: Connection, member: str, after: int, last: int
) -> AsyncIterator[list[Stored]]:
    """The member's parts after one entry and up to another, a few at a time."""
    while seqs := await connection.fetchval(
        "SELECT ARRAY(SELECT seq FROM excerpts WHERE member = $1 AND seq > $2 AND seq <= $3 "
        f"ORDER BY seq LIMIT {BATCH})",
        member,
        after,
        last,
    ):
        yield await _select(connection, member, _AMONG, seqs)
        if len(seqs) < BATCH:
            return
        after = seqs[-1]


async def first_entry(connection: Connection, member: str) -> int | None:
    seq: int | None = await connection.fetchval(
        "SELECT min(seq) FROM excerpts WHERE member = $1", member
    )
    return seq


async def earliest(connection: Connection, member: str, after: int, last: int) -> datetime | None:
    """The earliest effective time of the member's parts after one entry and up to another."""
    found: datetime | None = await connection.fetchval(
        "SELECT min(effective) FROM excerpts WHERE member = $1 AND seq > $2 AND seq <= $3",
        member,
        after,
        last,
    )
    return found


async def at(connection: Connection, member: str, seqs: Collection[int]) -> list[Excerpt]:
    """The member's parts of these entries, where it has one."""
    return [stored.read() for stored in await _select(connection, member, _AMONG, seqs)]


async def about(
    connection: Connection,
    member: str,
    point: Point,
    wanted: Collection[str],
    last: int | None = None,
) -> list[Excerpt]:
    """Those that count at the point, in the journal's order. `last` keeps so many at most."""
    seqs = await connection.fetchval(
        f"""
        SELECT ARRAY(
            SELECT unnest(seqs) FROM excerpt_subjects
            WHERE member = $1 AND subject = ANY($3::text[]) AND span < $2::bigint / {SPAN}
            UNION
            SELECT seq FROM excerpts
            WHERE member = $1 AND seq BETWEEN $2 - $2 % {SPAN} AND $2 AND subjects && $3
            ORDER BY 1 DESC LIMIT $4
        )
        """,
        member,
        point.last_reflected,
        wanted,
        last,
    )
    found = await _select(connection, member, f"{_AMONG} AND e.effective <= $3", seqs, point.at)
    return [stored.read() for stored in found]


async def with_coupons(connection: Connection, found: list[Excerpt]) -> list[Excerpt]:
    """How a swap's payment was fixed is in the house's part, since it holds for every holder."""
    swaps = [
        excerpt.seq
        for excerpt in found
        if excerpt.part.kind in ("payments.fixed", "fixing.corrected")
    ]
    if not swaps:
        return found
    houses = await house_parts(connection, swaps)
    fixed = {
        seq: tuple(fact for fact in house.facts if type(fact) is f.CouponFixed)
        for seq, house in houses.items()
    }
    return [replace(excerpt, coupons=fixed.get(excerpt.seq, ())) for excerpt in found]


async def latest(
    connection: Connection, member: str, seq: int, wanted: Collection[str]
) -> list[Excerpt]:
    """For each subject, the last excerpt about it up to an entry."""
    seqs = await connection.fetchval(
        f"""
        SELECT ARRAY(
            SELECT DISTINCT max(seq) FROM (
                SELECT subject COLLATE "C", seq FROM excerpts, unnest(subjects) AS subject
                WHERE member = $1 AND seq BETWEEN $2::bigint - $2 % {SPAN} AND $2
                  AND subject IN (SELECT unnest($3::text[]))
                UNION ALL
                SELECT last.* FROM unnest($3) AS wanted, LATERAL (
                    SELECT subject, seqs[cardinality(seqs)] FROM excerpt_subjects
                    WHERE member = $1 AND subject = wanted AND span < $2 / {SPAN}
                    ORDER BY span DESC LIMIT 1
                ) last
            ) candidates GROUP BY subject
        )
        """,
        member,
        seq,
        wanted,
    )
    return await at(connection, member, seqs)


async def between(connection: Connection, member: str, one: Point, other: Point) -> list[Excerpt]:
    """Those that count at one of two points and not at the other."""
    seqs = await connection.fetchval(
        """
        SELECT ARRAY(
            SELECT seq FROM excerpts WHERE member = $1 AND seq > $6 AND seq <= $7
              AND (seq <= $2 AND effective <= $3) <> (seq <= $4 AND effective <= $5)
        )
        """,
        member,
        *(one.known_seq, one.at, other.known_seq, other.at),
        min(one.seq, other.seq),
        max(one.last_reflected, other.last_reflected),
    )
    return await at(connection, member, seqs)
