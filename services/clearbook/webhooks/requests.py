"""One signed request to a receiver."""

import asyncio
import re
import ssl
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

import httpx2
from standardwebhooks.webhooks import Webhook

from clearbook_schemas.events.bindings import STRUCTURED


class Fault(NamedTuple):
    # In words that hold neither the address nor anything that the receiver wrote.
    cause: str
    # The seconds for which the receiver has asked to be left alone.
    retry_after: int = 0


@cache
def _trust() -> ssl.SSLContext:
    return ssl.create_default_context()


async def post(
    url: str, secrets: Sequence[str], message_id: str, body: bytes, seconds: float
) -> Fault | None:
    now = datetime.now(UTC)
    signatures = (Webhook(secret).sign(message_id, now, body.decode()) for secret in secrets)
    headers = {
        "content-type": STRUCTURED,
        "user-agent": "Clearbook",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(signatures),
    }
    try:
        # One limit for the whole exchange, which a trickle cannot stretch. No body is read.
        async with (
            asyncio.timeout(seconds),
            httpx2.AsyncClient(
                verify=_trust(), trust_env=False, follow_redirects=False, timeout=None
            ) as client,
            client.stream("POST", url, content=body, headers=headers) as answer,
        ):
            status, asked = answer.status_code, answer.headers.get("retry-after", "")
    except TimeoutError:
        return Fault(f"no answer within {seconds:g} seconds")
    # A receiver's answer or name can be so malformed that the client fails in other ways.
    except (httpx2.HTTPError, httpx2.InvalidURL, OSError, ValueError) as error:
        return Fault(_cause(error))
    if 200 <= status < 300:
        return None
    if 300 <= status < 400:
        return Fault(f"status {status}, and no redirect is followed")
    return Fault(f"status {status}", int(asked) if re.fullmatch("[0-9]{1,9}", asked) else 0)


def _cause(error: Exception) -> str:
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return "its certificate is not trusted"
    if isinstance(error, httpx2.ConnectError):
        return "no connection could be made"
    return f"the exchange broke off ({type(error).__name__})"
