"""Lets the events that `rewind` lists keep their actors when they are loaded into the new book.

A line of that file starts with an attribute that vouches for the rest of it. Its secret is the
journal's own salt key, which both books have. A line that was corrected is the corrector's.
"""

import re
from collections.abc import Sequence
from urllib.parse import quote_from_bytes, unquote_to_bytes

from ..engine.checkpoints.finding import salt_key_of
from ..storage.logs.claims import Notary
from . import Gateway
from .identity import system_user

_START = b'{"clearbookactor":"'
_VOUCHER = re.compile(re.escape(_START) + rb'([^"]*)",')


def vouched(event: bytes, actor: str | None, notary: Notary) -> bytes:
    claim = notary.claim(event := event.strip(), actor)
    if claim is None:
        return event
    return b'%b%b",%b' % (_START, quote_from_bytes(claim, " :@").encode(), event[1:])


async def redeemed(
    gateway: Gateway, lines: Sequence[bytes]
) -> tuple[list[bytes], list[str | None]]:
    """The events without their vouchers, and the actor of each."""
    events, actors = list(lines), [gateway.actor] * len(lines)
    found = {at: each for at, line in enumerate(lines) if (each := _VOUCHER.match(line))}
    # Whoever holds a backup has the key, so only a command, which has the database, may use one.
    if found and gateway.actor == system_user() and (key := await salt_key_of(await gateway.log())):
        notary = Notary(gateway.settings.book, [key])
        for at, voucher in found.items():
            events[at] = b"{" + lines[at][voucher.end() :]
            actors[at] = notary.proven(events[at], unquote_to_bytes(voucher[1])) or gateway.actor
    return events, actors
