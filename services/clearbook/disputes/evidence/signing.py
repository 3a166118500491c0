"""The house's Ed25519 key, its successors, and signatures of heads.

The private key lives in one file and nowhere else. The file is PEM, followed by a line for each
succession that led to the key, so that a rotation replaces both in one step.
"""

import os
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from clearbook_schemas.views.disputes import Head
from clearbook_schemas.views.evidence import Signature, SignedHead, Succession

from ...atomic_file import replacing
from ...errors import ClearbookError

MAX_KEY_FILE_BYTES = 1_000_000
_PEM = serialization.Encoding.PEM
_PUBLIC_BLOCK = re.compile(rb"-----BEGIN PUBLIC KEY-----.*?(?:-----END PUBLIC KEY-----|\Z)", re.S)
_SUCCESSION = re.compile(rb"succession ([0-9a-f]{64}) ([0-9a-f]{64}) ([0-9a-f]{128})")


def _of_head(head: Head) -> bytes:
    return f"clearbook-head\n{head.published}".encode()


def _of_succession(old: str, new: str) -> bytes:
    return f"clearbook-succession\n{old}\n{new}".encode()


def _public(key: str) -> Ed25519PublicKey:
    return Ed25519PublicKey.from_public_bytes(bytes.fromhex(key))


def _signs(key: str, message: bytes, value: str) -> bool:
    try:
        _public(key).verify(bytes.fromhex(value), message)
    except InvalidSignature:
        return False
    return True


def _lead_to(key: str, successions: tuple[Succession, ...]) -> bool:
    for step in reversed(successions):
        if step.new != key or not _signs(step.old, _of_succession(step.old, key), step.value):
            return False
        key = step.old
    return True


def lineage(signature: Signature) -> list[str]:
    """The key that signed, and those before it."""
    return [signature.key, *(step.old for step in reversed(signature.successions))]


def faults(head: Head, signature: Signature, trusted: Collection[str]) -> Iterator[str]:
    """Without `trusted` keys it finds only damage, since anyone can make a key and sign."""
    if not _signs(signature.key, _of_head(head), signature.value):
        yield "The signature is not that of this head by the key that it names."
    if not _lead_to(signature.key, signature.successions):
        yield "The successions in the signature do not lead to its key."
    elif trusted and not any(key in trusted for key in lineage(signature)):
        yield (
            f"The signature is by the key {signature.key}, which is neither a key that you gave "
            "nor the successor of one."
        )


def _contents(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_KEY_FILE_BYTES + 1)
    except OSError as error:
        raise ClearbookError(f"The key file {path} cannot be read: {error.strerror}.") from error
    if len(content) > MAX_KEY_FILE_BYTES:
        raise ClearbookError(f"{path} is too large to be a key file.")
    return content


def read_public_keys(path: Path) -> frozenset[str]:
    content = _contents(path)
    if b"PRIVATE KEY-----" in content:
        raise ClearbookError(
            f"{path} holds a private key, which must not leave the house. `clearbook key publish` "
            "prints the public one."
        )
    if not (blocks := _PUBLIC_BLOCK.findall(content)):
        raise ClearbookError(
            f"{path} holds no public key in PEM, as `clearbook key publish` prints it."
        )
    found = set()
    for block in blocks:
        try:
            key = serialization.load_pem_public_key(block)
        except (ValueError, UnsupportedAlgorithm) as error:
            raise ClearbookError(f"A public key in {path} is damaged.") from error
        if not isinstance(key, Ed25519PublicKey):
            raise ClearbookError(f"A public key in {path} is not an Ed25519 key.")
        found.add(key.public_bytes_raw().hex())
    return frozenset(found)


@dataclass(frozen=True, slots=True)
class SigningKey:
    private: Ed25519PrivateKey = field(repr=False)
    successions: tuple[Succession, ...] = ()

    @classmethod
    def create(cls, path: Path) -> Self:
        if os.path.lexists(path):
            raise ClearbookError(
                f"{path} exists, and is left as it is. `clearbook key rotate` replaces a key."
            )
        key = cls(Ed25519PrivateKey.generate())
        key._write(path)
        return key

    @classmethod
    def read(cls, path: Path) -> Self:
        content = _contents(path)
        try:
            private = serialization.load_pem_private_key(content, password=None)
        except TypeError:
            raise ClearbookError(
                f"The key in {path} needs a passphrase, which a service cannot be asked for."
            ) from None
        except (ValueError, UnsupportedAlgorithm):
            # The library's message can quote bytes of the file.
            raise ClearbookError(
                f"{path} holds no private key in PEM, as `clearbook key create` writes it."
            ) from None
        if not isinstance(private, Ed25519PrivateKey):
            raise ClearbookError(f"The key in {path} is not an Ed25519 key.")
        if path.stat().st_mode & 0o077:
            raise ClearbookError(
                f"Others than its owner have access to {path}. Run `chmod 600` on it, and treat "
                "the key as stolen if one of them may have read it."
            )
        steps = (
            Succession(old=old.decode(), new=new.decode(), value=value.decode())
            for old, new, value in _SUCCESSION.findall(content)
        )
        key = cls(private, tuple(steps))
        whole = content.count(b"\nsuccession ") == len(key.successions)
        if not (whole and _lead_to(key.public, key.successions)):
            raise ClearbookError(f"The successions in {path} are damaged, or of another key.")
        return key

    @classmethod
    def rotate(cls, path: Path) -> Self:
        """The old key signs the new one, and is then overwritten."""
        old, new = cls.read(path), cls(Ed25519PrivateKey.generate())
        value = old.private.sign(_of_succession(old.public, new.public)).hex()
        step = Succession(old=old.public, new=new.public, value=value)
        key = cls(new.private, (*old.successions, step))
        key._write(path.resolve())
        return key

    def _write(self, path: Path) -> None:
        form = serialization.PrivateFormat.PKCS8
        with replacing(path) as file:
            file.write(self.private.private_bytes(_PEM, form, serialization.NoEncryption()))
            for step in self.successions:
                file.write(f"succession {step.old} {step.new} {step.value}\n".encode())

    @property
    def public(self) -> str:
        return self.private.public_key().public_bytes_raw().hex()

    def published(self) -> str:
        """The public key in PEM, and then each earlier one, for the heads that those signed."""
        form = serialization.PublicFormat.SubjectPublicKeyInfo
        keys = (self.public, *(step.old for step in reversed(self.successions)))
        return "".join(_public(key).public_bytes(_PEM, form).decode() for key in keys)

    def sign(self, head: Head) -> Signature:
        value = self.private.sign(_of_head(head)).hex()
        return Signature(key=self.public, value=value, successions=self.successions)

    def signed(self, head: Head) -> SignedHead:
        return SignedHead(format="clearbook-signed-head-1", head=head, signature=self.sign(head))
