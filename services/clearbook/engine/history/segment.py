"""A file of closed history that never changes. Any item is found in it with two small reads.

Its items are lines, sorted by a hash of their key and cut into buckets by that hash. Each bucket
has its own signature, which is checked whenever it is read. So opening a file costs the same at
any size, and yet damage can never pass for an item that is not there.
"""

import hmac
import os
import secrets
import weakref
from array import array
from collections.abc import Callable, Iterable, Iterator
from hashlib import blake2b
from itertools import groupby
from struct import Struct
from typing import IO, NoReturn

import msgspec

from ...errors import ClearbookError

BUCKET_BYTES = 1500
PLACE_DIGITS = 10
ENTRY_DIGITS = 12
# Most searches are for an id that is new. So for each bucket that it has read, a file remembers in
# one word which hashes cannot be in it. That takes 2 MB at most, as larger files do without.
MAX_SIEVED_BITS = 18
_SIEVE_WIDTH = 63  # the word's last bit says that the bucket has been read
_SIGNATURE_BYTES = 16
# Of a bucket: where it starts, its size and its signature.
_SLOT = Struct(f">QI{_SIGNATURE_BYTES}s")
# The file's last bytes: the size of its label, and the label's signature.
_END = Struct(f">I{_SIGNATURE_BYTES}s")


class HistoryError(ClearbookError):
    """The closed history is of no further use, and neither is its book."""


class _Label(msgspec.Struct):
    nonce: str  # so that no bucket of another file fits here
    bits: int  # of a key's hash that name its bucket
    directory: int  # where the slots start
    about: msgspec.Raw


def place_of(key: bytes) -> bytes:
    """The start of an item's line."""
    return b"%b%b\t" % (blake2b(key, digest_size=PLACE_DIGITS // 2).hexdigest().encode(), key)


def entry_of(line: bytes) -> int:
    start = line.index(b"\t") + 1
    return int(line[start : start + ENTRY_DIGITS])


def write(file: IO[bytes], lines: Iterable[bytes], size: int, key: bytes, about: object) -> None:
    """The lines are in order, and take about `size` bytes. `about` is for whoever opens it."""
    bits, nonce = (size // BUCKET_BYTES).bit_length(), secrets.token_hex(16)
    signer, shift = _signer(key, nonce), 4 * PLACE_DIGITS - bits
    buckets = groupby(lines, lambda line: int(line[:PLACE_DIGITS], 16) >> shift)
    directory, start = bytearray(), 0
    coming = next(buckets, None)
    for number in range(1 << bits):
        bucket = b""
        if coming and coming[0] == number:
            bucket, coming = b"\n".join([b"", *coming[1]]), next(buckets, None)
        directory += _SLOT.pack(start, len(bucket), _signed(signer, number, bucket))
        start += file.write(bucket)
    if coming:
        raise HistoryError("The items of the closed history are out of order.")
    label = msgspec.json.encode(_Label(nonce, bits, start, msgspec.Raw(msgspec.json.encode(about))))
    file.writelines([directory, label, _END.pack(len(label), _signed(_signer(key, ""), 0, label))])
    file.flush()


class Segment:
    def __init__(self, file: IO[bytes], key: bytes, fail: Callable[[str], NoReturn]) -> None:
        """It keeps the file open, so nobody can take it away. `fail` is told what is wrong."""
        self.descriptor, self._fail = os.dup(file.fileno()), fail
        weakref.finalize(self, os.close, self.descriptor)
        self._end = os.fstat(self.descriptor).st_size
        size, signature = _END.unpack(self._read(self._end - _END.size, _END.size))
        text = self._read(self._end - _END.size - size, size)
        if not hmac.compare_digest(signature, _signed(_signer(key, ""), 0, text)):
            fail("it is damaged, or another book's")
        label = msgspec.json.decode(text, type=_Label)
        self.about, self.size, self._bits = label.about, label.directory, label.bits
        self._signer = _signer(key, label.nonce)
        self._sieves = array("Q", bytes(8 << label.bits if label.bits <= MAX_SIEVED_BITS else 0))

    def find(self, place: bytes, until: int) -> bytes | None:
        """The rest of the line of an item, as it was after the entry `until`."""
        digest = int(place[:PLACE_DIGITS], 16)
        number = digest >> (4 * PLACE_DIGITS - self._bits)
        sieve = self._sieves[number] if self._sieves else None
        if sieve and not sieve >> digest % _SIEVE_WIDTH & 1:
            return None
        bucket = self._bucket(number)
        if sieve == 0:
            self._sieves[number] = _sieve_of(bucket)
        at = len(bucket)
        while (at := bucket.rfind(b"\n" + place, 0, at)) >= 0:
            rest = bucket[at + 1 + len(place) :].partition(b"\n")[0]
            if int(rest[:ENTRY_DIGITS]) <= until:
                return rest
        return None

    def lines(self) -> Iterator[bytes]:
        for number in range(1 << self._bits):
            yield from self._bucket(number).split(b"\n")[1:]

    def _bucket(self, number: int) -> bytes:
        slot = self._read(self.size + number * _SLOT.size, _SLOT.size)
        start, size, signature = _SLOT.unpack(slot)
        bucket = self._read(start, size)
        if signature != _signed(self._signer, number, bucket):
            self._fail("it is damaged")
        return bucket

    def _read(self, start: int, size: int) -> bytes:
        try:
            found = (
                os.pread(self.descriptor, size, start) if 0 <= start <= self._end - size else b""
            )
        except OSError as error:
            self._fail(f"it cannot be read ({error})")
        if len(found) != size:
            self._fail("it is damaged or cut short")
        return found


def _sieve_of(bucket: bytes) -> int:
    places = {int(line[:PLACE_DIGITS], 16) % _SIEVE_WIDTH for line in bucket.split(b"\n")[1:]}
    return sum(1 << place for place in (*places, _SIEVE_WIDTH))


def _signer(key: bytes, nonce: str) -> blake2b:
    return blake2b(nonce.encode(), key=key, digest_size=_SIGNATURE_BYTES)


def _signed(signer: blake2b, number: int, content: bytes) -> bytes:
    signer = signer.copy()
    signer.update(number.to_bytes(8) + content)
    return signer.digest()
