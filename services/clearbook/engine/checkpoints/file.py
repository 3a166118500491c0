"""One checkpoint: a line of JSON that says what it is, the open book as tables, and a signature.

The key of the signature comes from the journal's first entry. So damage, another book's checkpoint
and one made by anybody who cannot read the journal are all refused before a table is looked at.
"""

import hmac
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

import msgspec

from clearbook_rulebook.ledger import duties

from ... import gc_tuning
from ...atomic_file import replacing
from .. import form, state
from ..decider import Decider
from ..form.shapes import FormError
from ..form.tables import Tables, from_tables, to_tables
from ..history import History, Layer, Mark
from ..state import Stamp

_SIGNATURE_BYTES = 32
_MAX_LABEL_BYTES = 4096


class BadCheckpointError(Exception):
    pass


class LaterCheckpointError(BadCheckpointError):
    """Of no use to this release, but it may be to the one that wrote it."""


class Close(NamedTuple):
    day: date
    previous: date


class _Stamped(msgspec.Struct):
    """All that the label of a later version is sure to have."""

    form: Stamp


class Label(_Stamped):
    entry: int
    hash: str
    known: datetime
    # None for one that was written because the journal had grown.
    close: Close | None
    # In the journal's log, at or a little before the entry. It only saves a search.
    offset: int
    # The first entry that set aside a cut-off which is still stuck.
    stuck_since: int | None

    @property
    def mark(self) -> Mark:
        return Mark(self.entry, self.hash)


def label_for(decider: Decider, offset: int, close: Close | None) -> Label:
    stuck = duties.stuck(decider.book)
    return Label(
        form=state.stamp(),
        entry=decider.book.seq,
        hash=decider.head,
        known=decider.book.clock,
        close=close,
        offset=offset,
        stuck_since=min(
            (a.entry for duty, a in stuck.items() if duties.cut_off(duty)), default=None
        ),
    )


def key_for(salt_key: str) -> bytes:
    return hmac.digest(bytes.fromhex(salt_key), b"checkpoint", "sha256")


def write(path: Path, label: Label, decider: Decider) -> None:
    content = [
        msgspec.json.encode(label) + b"\n",
        msgspec.msgpack.encode(to_tables(state.shape(), decider.state())),
    ]
    signature = hmac.new(key_for(decider.salt_key), digestmod="sha256")
    for part in content:
        signature.update(part)
    with replacing(path) as file:
        file.writelines([*content, signature.digest()])


def read_label(path: Path) -> Label:
    """Enough to choose among checkpoints. Its signature is checked only by `read`."""
    with path.open("rb") as file:
        line = file.readline(_MAX_LABEL_BYTES)
    try:
        stamp = msgspec.json.decode(line, type=_Stamped).form
        if objection := stamp.objection():
            later = stamp.version > form.VERSION
            raise (LaterCheckpointError if later else BadCheckpointError)(objection)
        return msgspec.json.decode(line, type=Label)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise BadCheckpointError("it is damaged") from error


def read(path: Path, label: Label, shared: Sequence[Layer], name: str, salt_key: str) -> Decider:
    tables = _signed_tables(path, label, key_for(salt_key))
    history = History(shared)
    try:
        for upgrade in form.upgrades_from(label.form.version):
            upgrade.tables(tables)
        with gc_tuning.paused():
            found = from_tables(state.shape(), tables, state.archives_of(history).__getitem__)
    except (FormError, LookupError, ValueError, TypeError) as error:
        raise BadCheckpointError(f"it cannot be read: {error!r}") from error
    decider = Decider(name, salt_key, history)
    decider.take_up(found, label.hash)
    return decider


def _signed_tables(path: Path, label: Label, key: bytes) -> Tables:
    whole = path.read_bytes()
    content, signature = memoryview(whole)[:-_SIGNATURE_BYTES], whole[-_SIGNATURE_BYTES:]
    if not hmac.compare_digest(signature, hmac.digest(key, content, "sha256")):
        raise BadCheckpointError("it is damaged, or another book's")
    end = whole.index(b"\n")
    # Another process may have written it anew since, but only for the same entry.
    if msgspec.json.decode(content[:end], type=Label).mark != label.mark:
        raise BadCheckpointError("it is not the checkpoint that its name says")
    return msgspec.msgpack.decode(content[end + 1 :], type=Tables)
