"""Signing in and out. The cookie opens the console alone: the API takes only tokens."""

import re
from dataclasses import dataclass
from typing import Annotated, ClassVar
from urllib.parse import parse_qsl

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse

from clearbook_schemas.views.http import Caller

from .. import bodies
from ..auth import sessions
from ..problems import Refusal
from ..served_book import Book
from .rendering import render

MAX_FORM_BYTES = 16_000
# Browsers read `//host` and `/\host` as another site.
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")

router = APIRouter()


@dataclass(frozen=True, slots=True)
class SignIn:
    template: ClassVar[str] = "sign_in.html"
    then: str = "/"
    refused: bool = False


def _cookie(request: Request) -> str:
    """Browsers share cookies between the ports of a host, and each may serve another book."""
    port = re.search(r":([0-9]{1,5})$", request.headers.get("host", ""))
    return f"clearbook_{port[1]}" if port else "clearbook"


async def _signed_in(request: Request, book: Book) -> Caller:
    caller = None
    if secret := request.cookies.get(_cookie(request)):
        async with book.gateway() as gateway:
            caller = await sessions.authenticate(gateway.connection, secret)
    if caller is None:
        raise Refusal(401, "Sign in first.")
    request.state.caller = caller
    return caller


User = Annotated[Caller, Depends(_signed_in)]


async def _of_the_house(user: User) -> Caller:
    if user.role not in ("operator", "viewer"):
        raise Refusal(403, "This is for the house's staff, since it tells of other members.")
    return user


async def _operating(user: User) -> Caller:
    if user.role != "operator":
        raise Refusal(403, f"This needs the role operator, not {user.role}.")
    return user


House = Annotated[Caller, Depends(_of_the_house)]
Operator = Annotated[Caller, Depends(_operating)]


async def require_own_origin(request: Request) -> None:
    """Stops cross-site request forgery. A page can set neither of these headers."""
    if request.method in ("GET", "HEAD"):
        return
    headers = request.headers
    # Browsers send the first only to HTTPS and to loopback.
    if site := headers.get("sec-fetch-site"):
        own = site == "same-origin"
    else:
        own = headers.get("origin") in [f"{s}://{headers.get('host')}" for s in ("http", "https")]
    if not own:
        raise Refusal(403, "This form was not sent from the console's own pages.")


@router.get("/sign-in")
async def form(request: Request) -> Response:
    return render(request, SignIn())


@router.post("/sign-in")
async def sign_in(request: Request, book: Book) -> Response:
    fields = dict(parse_qsl((await bodies.read(request, MAX_FORM_BYTES)).decode(errors="replace")))
    then = fields["then"] if _OWN_PATH.fullmatch(fields.get("then", "")) else "/"
    async with book.gateway() as gateway:
        secret = await sessions.begin(gateway.connection, fields.get("token", "").strip())
    if secret is None:
        return render(request, SignIn(then, refused=True), status=401)
    response = RedirectResponse(then, 303)
    # Lax, so that a link shared by mail opens signed in. Behind a proxy, the origin shows TLS.
    secure = request.headers.get("origin", "").startswith("https:")
    response.set_cookie(_cookie(request), secret, httponly=True, samesite="lax", secure=secure)
    return response


@router.post("/sign-out")
async def sign_out(request: Request, book: Book) -> Response:
    async with book.gateway() as gateway:
        await sessions.end(gateway.connection, request.cookies.get(_cookie(request), ""))
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(_cookie(request))
    return response
