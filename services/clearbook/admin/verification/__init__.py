"""Checks a book from its journal up: all of it, or what has come since an earlier check."""

import logging
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from clearbook_projections import member_state, store
from clearbook_projections.audit.auditor import Auditor, ForgottenError, remembered_from
from clearbook_projections.core.projection import Connection
from clearbook_projections.views.history import journal
from clearbook_schemas.journal import JournalError, Sealed, house_part, unseal
from clearbook_schemas.views import Check, Finding, Verification

from ...disputes.evidence.issuing import follower
from ...disputes.evidence.issuing.heads import head_fault
from ...disputes.evidence.trust import read_published
from ...errors import ClearbookError
from ...formatting.progress import OnProgress
from ...gateway import Gateway
from ...storage.logs.interface import Log, first_batch
from .. import chain
from ..chain import Head
from .checkpoints import CheckpointCheck
from .openings import Opening, Openings, UnusableError
from .tables import FreshTables

MAX_FAULTS = 20
MAX_FINDINGS = 1000
_CHECKS = ("chain", "balance", "matched book", "projections")
_CLOSES_BACK = (2, 8, 32, 128, 512, 2048)

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class Report:
    verification: Verification
    # When the last entry before those that were checked became known. None if there is none.
    known_before: datetime | None
    checkpoints_compared: int
    # Why the check began earlier than it might have.
    remarks: list[str]


async def verify(
    gateway: Gateway, progress: OnProgress, published: str | None = None, skipping: int = 0
) -> Report:
    """Entries up to `skipping` are left out as far as an earlier run has found them sound.

    The book is not changed: fresh projections are built in a transaction that is rolled back.
    """
    if published is not None:
        read_published(published)  # a mistyped head is refused before the long part
    log, remarks = await gateway.log(), list[str]()
    openings = Openings(gateway.settings, await _salt_key(log))
    needed = date.max
    while True:
        transaction = gateway.connection.transaction(isolation="repeatable_read")
        await transaction.start()
        try:
            reached = await store.progress(gateway.connection)
            bound = min(skipping, *(row.seq for row in reached.values()))
            opening, offset = await _opening(openings, log, bound, needed, remarks)
            run = _Run(gateway, openings, opening.auditor, reached)
            await run.check(log, opening.carried, offset, progress)
            break
        except ForgottenError as error:
            remarks.append(f"{error} The check therefore begins before that date was settled.")
            needed = error.day
        finally:
            await transaction.rollback()
    if skipping and not run.after.entries:
        remarks.append("No earlier run has left a place to begin, so every entry has been checked.")
    await _check_commitments(gateway.connection, run)
    run.keep_openings()
    if published is not None:
        run.faults["head"] = await _head_faults(gateway, published, run)
    return run.report(list(dict.fromkeys(remarks)))


async def last_before(gateway: Gateway, beginning: int | datetime) -> int:
    """The last entry before an entry, or that was known before a moment."""
    moment = beginning - timedelta(microseconds=1) if isinstance(beginning, datetime) else None
    async with gateway.reading(known_at=moment) as point:
        if isinstance(beginning, datetime):
            return point.known_seq
        if not 0 < beginning <= point.known_seq:
            raise ClearbookError(f"There is no entry {beginning}: the last is {point.known_seq}.")
        return beginning - 1


async def _salt_key(log: Log) -> str:
    """Empty if the first entry is damaged, which the check then finds, having no opening."""
    try:
        first = await first_batch(log, "journal", 0)
        return (house_part(1, first[0].value).salt_key if first else None) or ""
    except JournalError:
        return ""


async def _opening(
    openings: Openings, log: Log, bound: int, needed: date, remarks: list[str]
) -> tuple[Opening, int]:
    """The latest up to an entry that has the `needed` date, and the offset after its entry."""
    for entry in (entry for entry in openings.entries() if entry <= bound):
        try:
            label = openings.label(entry)
            if remembered_from(label.known) > needed:
                continue
            if (offset := await chain.offset_after(log, label)) is None:
                raise UnusableError("the journal no longer holds that entry as it was checked")
            return openings.load(entry), offset
        except (UnusableError, JournalError) as error:
            remarks.append(f"What was saved at entry {entry:,} is passed over: {error}.")
    return Opening(Auditor(), {}), 0


@dataclass(slots=True)
class _Run:
    gateway: Gateway
    openings: Openings
    auditor: Auditor
    reached: dict[str, store.Progress]
    faults: dict[str, list[str]] = field(default_factory=lambda: {name: [] for name in _CHECKS})
    findings: list[Finding] = field(default_factory=list)
    finding_count: int = 0
    # By entry. They are stored only if the run finds no fault.
    packed: dict[int, bytes] = field(default_factory=dict)
    after: Head = field(init=False)
    known_before: datetime = field(init=False)
    common: int = field(init=False)  # the last entry that every projection has
    checkpoints_compared: int = 0

    def __post_init__(self) -> None:
        self.after = Head(entries=self.auditor.seq, head=self.auditor.head)
        self.known_before = self.auditor.known
        self.common = min(row.seq for row in self.reached.values())

    async def check(
        self, log: Log, carried: dict[str, bytes], offset: int, progress: OnProgress
    ) -> None:
        connection, settings = self.gateway.connection, self.gateway.settings
        stops = await _stops(connection, self.after.entries, self.common)
        tables = FreshTables(connection, settings.schema_name, self.reached, self.after)
        try:
            checkpoints = await CheckpointCheck.between(
                settings, log, self.after.entries, self.common
            )
            async with tables.filling(carried):
                async for records in log.read("journal", offset):
                    batch = []
                    for record in records:
                        batch.append(sealed := unseal(record.value))
                        self._add(sealed)
                        checkpoints.add(sealed)
                        if sealed.entry.seq in stops and not any(self.faults.values()):
                            await tables.project(batch)
                            await self._pack_opening(tables)
                            batch = []
                    await tables.project(batch)
                    progress(len(records))
        except JournalError as error:
            self.faults["chain"].append(str(error))
            for name in _CHECKS[1:]:
                self.faults[name].append(
                    f"Not checked beyond entry {self.auditor.seq}, where the chain breaks."
                )
            return
        await checkpoints.conclude(log)
        self.checkpoints_compared = checkpoints.sound
        # This check is listed only with a fault, since another host has other checkpoints.
        if checkpoints.faults:
            self.faults["checkpoints"] = checkpoints.faults
        await self._compare(tables)

    def _add(self, sealed: Sealed) -> None:
        for name, fault in self.auditor.faults(sealed):
            self.faults[name].append(fault)
        found = self.auditor.sense.findings(sealed.entry)
        self.finding_count += len(found)
        self.findings += found[: MAX_FINDINGS - len(self.findings)]
        if sealed.entry.seq <= self.common:
            self.auditor.fold.add([sealed.entry])

    async def _pack_opening(self, tables: FreshTables) -> None:
        seq = self.auditor.seq
        self.packed[seq] = self.openings.packed(
            Opening(self.auditor.to_keep(), await tables.to_carry(seq))
        )

    async def _compare(self, tables: FreshTables) -> None:
        connection, auditor, faults = (
            self.gateway.connection,
            self.auditor,
            self.faults["projections"],
        )
        if (furthest := max(row.seq for row in self.reached.values())) > auditor.seq:
            self.faults["chain"].append(
                f"The journal ends at entry {auditor.seq}; the projections have seen {furthest}. "
                "See 'The journal is damaged' in the runbook."
            )
        faults += [fault async for fault in tables.differences(auditor.seq)]
        if faults or self.common > auditor.seq:
            return
        auditor.require_remembered()
        point = await journal.locate(connection, self.common, None, None)
        for member in sorted(auditor.fold.members):
            if await member_state.query(connection, member, point) != auditor.fold.state(member):
                faults.append(
                    f"The state of {member} differs from a plain fold of the journal, which adds "
                    "up its entries one by one. Run `clearbook rebuild`, and verify again."
                )

    def keep_openings(self) -> None:
        if self.packed and not any(self.faults.values()):
            try:
                self.openings.store(self.packed, self.common)
            except OSError as error:
                logger.warning("The next check cannot go on from this one: %s", error)

    def report(self, remarks: list[str]) -> Report:
        checks = [Check(name=name, faults=each[:MAX_FAULTS]) for name, each in self.faults.items()]
        verification = Verification(
            ok=not any(check.faults for check in checks),
            entries=self.auditor.seq,
            head=self.auditor.head,
            after=self.after.entries,
            checks=checks,
            findings=sorted(self.findings, key=lambda finding: finding.entry),
            finding_count=self.finding_count,
        )
        return Report(
            verification=verification,
            known_before=self.known_before if self.after.entries else None,
            checkpoints_compared=self.checkpoints_compared,
            remarks=remarks,
        )


async def _stops(connection: Connection, after: int, last: int) -> set[int]:
    """Where to save an opening: at the end, and 2, 8, 32 and so on closes before it."""
    closes = await connection.fetch(
        "SELECT seq FROM journal WHERE seq > $1 AND seq <= $2 AND kind = 'day.closed' "
        "AND status = 'accepted' ORDER BY seq DESC",
        after,
        last,
    )
    return {last} | {closes[back - 1]["seq"] for back in _CLOSES_BACK if back <= len(closes)}


async def _check_commitments(connection: Connection, run: _Run) -> None:
    """They are folded from the projections, and are listed only with a fault."""
    if not any(run.faults.values()):
        async with store.reading(connection):
            found = follower.faults(connection, run.after.entries, run.common)
            if faults := [fault async for fault in found]:
                run.faults["commitments"] = faults


async def _head_faults(gateway: Gateway, published: str, run: _Run) -> list[str]:
    """A head is read from the projections, which have just been checked against the journal."""
    if any(run.faults.values()):
        return ["Not checked, because of the faults above."]
    async with gateway.reading():
        fault = await head_fault(gateway.connection, gateway.settings.book, published)
    return [fault] if fault else []
