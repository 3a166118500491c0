"""Who is calling, and whether the role allows the route."""

from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from clearbook_schemas.views.http import Caller, Role

from ..auth import tokens
from ..parameters import refuse_unknown
from ..problems import Refusal
from ..served_book import Book
from ..throttle import admit

_BEARER = HTTPBearer(
    scheme_name="token", description="From `clearbook token create`.", auto_error=False
)


async def _token(
    request: Request, given: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]
) -> str:
    if given is None:
        admit(request, None)
        raise Refusal(401, "Send a token: `Authorization: Bearer <token>`.")
    return given.credentials


Token = Annotated[str, Depends(_token)]


def _one_of(*roles: Role) -> Callable[..., Awaitable[Caller]]:
    async def guard(request: Request, book: Book, token: Token) -> Caller:
        async with book.gateway() as gateway:
            caller = await tokens.authenticate(gateway.connection, token)
        admit(request, caller)
        if caller is None:
            raise Refusal(401, "The token is unknown, has expired or has been revoked.")
        if caller.role not in roles:
            raise Refusal(403, f"This needs the role {' or '.join(roles)}, not {caller.role}.")
        refuse_unknown(request)
        return caller

    return guard


# Every route but those of health takes its caller through one of these.
Anyone = Annotated[Caller, Depends(_one_of("operator", "viewer", "publisher", "member"))]
NoMember = Annotated[Caller, Depends(_one_of("operator", "viewer", "publisher"))]
Viewer = Annotated[Caller, Depends(_one_of("operator", "viewer", "member"))]
House = Annotated[Caller, Depends(_one_of("operator", "viewer"))]
Publisher = Annotated[Caller, Depends(_one_of("operator", "publisher"))]
Operator = Annotated[Caller, Depends(_one_of("operator"))]
