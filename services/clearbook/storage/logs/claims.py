"""How one of our services tells the engine, through Kafka, who sent an event.

Any publisher can set any header. So the header carries a code (MAC) of the book, the actor and the
event, under a secret that only our services have. Copied, it vouches only for a duplicate.
"""

import hmac
import logging
from collections.abc import Sequence
from hashlib import blake2b

from clearbook_schemas.events import actors
from clearbook_schemas.events.bindings import Headers, from_kafka

from ...settings import Settings

HEADER = "clearbook-actor"
_NAME = HEADER.encode()

logger = logging.getLogger(__name__)


class Notary:
    def __init__(self, book: str, secrets: Sequence[str]) -> None:
        """It signs with the first secret and accepts any, so that one can be replaced."""
        self._keyed = [
            blake2b(book.encode() + b"\n", key=blake2b(secret.encode()).digest(), digest_size=20)
            for secret in secrets
        ]
        self._warned = False

    @classmethod
    def of(cls, settings: Settings) -> "Notary":
        return cls(settings.book, settings.actor_secrets)

    def claim(self, event: bytes, actor: str | None) -> bytes | None:
        if not (actor and self._keyed):
            return None
        name = actor.encode()
        return b"%b %b" % (_code(self._keyed[0], name, event), name)

    def proven(self, event: bytes, claim: bytes) -> str | None:
        code, _, name = claim.partition(b" ")
        for keyed in self._keyed:
            if hmac.compare_digest(code, _code(keyed, name, event)):
                return name.decode()
        return None

    def headers(self, value: bytes, actor: str | None) -> list[tuple[str, bytes]]:
        claim = self.claim(from_kafka(value, ()), actor)
        return [(HEADER, claim)] if claim else []

    def actor(self, value: bytes, headers: Headers) -> str:
        claim = next((content for name, content in headers if name == _NAME), None)
        if claim is None:
            return actors.KAFKA
        # The event as the engine reads it, since other headers could make another of this value.
        if actor := self.proven(from_kafka(value, headers if len(headers) > 1 else ()), claim):
            return actor
        if not self._warned:
            self._warned = True
            logger.warning(
                "An event names an actor without proof, and counts as %s. If one of Clearbook's "
                "own services sent it, their CLEARBOOK_ACTOR_SECRET differs from this one's.",
                actors.KAFKA,
            )
        return actors.KAFKA


def _code(keyed: blake2b, actor: bytes, event: bytes) -> bytes:
    code = keyed.copy()
    code.update(b"%d %b" % (len(actor), actor))
    code.update(event)
    return code.hexdigest().encode()
