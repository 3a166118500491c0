"""A book's snapshot file: the version of the code, a signature, and the pickle.

It is signed with a key from the journal's first entry. So damage, another book's snapshot and one
made by anybody who cannot read the journal are all refused before a byte of them is interpreted.
"""

import fcntl
import hmac
import pickle
from pathlib import Path
from typing import IO, NamedTuple

from ..bookkeeper import Bookkeeper
from ..files import replacing
from . import codec

_DIGEST_BYTES = 32


class BadSnapshotError(Exception):
    pass


class Snapshot(NamedTuple):
    keeper: Bookkeeper
    # Offsets in the journal's log: of a batch that ends with the book's last entry, and after it.
    last_batch: int
    next_entry: int


class _Signing:
    def __init__(self, file: IO[bytes], signature: hmac.HMAC) -> None:
        self._file, self.signature = file, signature

    def write(self, data: bytes) -> None:
        self.signature.update(data)
        self._file.write(data)


def _signature(salt_key: str) -> hmac.HMAC:
    key = hmac.digest(bytes.fromhex(salt_key), b"snapshot", "sha256")
    return hmac.new(key, codec.code_version(), "sha256")


def write(path: Path, snapshot: Snapshot) -> None:
    """Leaves it to another process that is already at it."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with path.with_suffix(".lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return
        with replacing(path) as file:
            file.write(codec.code_version() + bytes(_DIGEST_BYTES))
            signing = _Signing(file, _signature(snapshot.keeper.salt_key))
            try:
                codec.dump(tuple(snapshot), signing)
            except (pickle.PicklingError, TypeError, AttributeError) as error:
                raise BadSnapshotError(f"the book cannot be stored: {error}") from error
            file.seek(_DIGEST_BYTES)
            file.write(signing.signature.digest())


def read(path: Path, salt_key: str) -> Snapshot:
    with path.open("rb") as file:
        if file.read(_DIGEST_BYTES) != codec.code_version():
            raise BadSnapshotError("it was not written by this release")
        stored, data = file.read(_DIGEST_BYTES), file.read()
    signature = _signature(salt_key)
    signature.update(data)
    if not hmac.compare_digest(stored, signature.digest()):
        raise BadSnapshotError("it is damaged, or another book's")
    try:
        return Snapshot(*codec.load(data))
    except Exception as error:  # pickle documents no limit to what it raises
        raise BadSnapshotError(f"it cannot be read: {error}") from error
