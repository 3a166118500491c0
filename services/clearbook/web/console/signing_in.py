"""Signing in and out. The cookie opens the console alone: the API takes only tokens."""

import hmac
import re
from dataclasses import dataclass
from typing import Annotated, ClassVar
from urllib.parse import parse_qsl, quote, unquote

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse

from clearbook_schemas.views.http import Caller

from .. import bodies
from ..auth import people, sessions
from ..auth.callers import SignInError
from ..auth.oidc import Attempt, Provider
from ..problems import Refusal
from ..served_book import Book
from ..throttle import admit
from .rendering import render

MAX_FORM_BYTES = 16_000
# How long someone may take at the identity provider.
ATTEMPT_SECONDS = 600
CALLBACK = "/sign-in/callback"
# Browsers read `//host` and `/\host` as another site.
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]{0,2000}")

router = APIRouter()


@dataclass(frozen=True, slots=True)
class SignIn:
    template: ClassVar[str] = "sign_in.html"
    then: str
    # Whether there is an identity provider.
    by_provider: bool
    refusal: str | None


def page(request: Request, then: str = "/", refusal: str | None = None) -> SignIn:
    return SignIn(then, request.state.provider is not None, refusal)


def _cookie(request: Request) -> str:
    """Browsers share cookies between the ports of a host, and each may serve another book."""
    port = re.search(r":([0-9]{1,5})$", request.headers.get("host", ""))
    return f"clearbook_{port[1]}" if port else "clearbook"


async def _signed_in(request: Request, book: Book) -> Caller:
    caller = None
    if secret := request.cookies.get(_cookie(request)):
        async with book.gateway() as gateway:
            caller = await sessions.authenticate(gateway.connection, secret)
    admit(request, caller)
    if caller is None:
        raise Refusal(401, "Sign in first.")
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
    return render(request, page(request))


@router.post("/sign-in")
async def sign_in(request: Request, book: Book) -> Response:
    admit(request, None)
    fields = dict(parse_qsl((await bodies.read(request, MAX_FORM_BYTES)).decode(errors="replace")))
    then = _own_path(fields.get("then", ""))
    async with book.gateway() as gateway:
        secret = await sessions.begin(gateway.connection, fields.get("token", "").strip())
    if secret is None:
        refusal = (
            "That was not accepted. A link works once, within ten minutes. A token must be in "
            "force, and no publisher's."
        )
        return render(request, page(request, then, refusal), status=401)
    return _redirect(request, then, _cookie(request), secret)


@router.get("/sign-in/provider")
async def to_provider(request: Request, then: str = "/") -> Response:
    provider = _provider(request)
    try:
        url, attempt = await provider.begin(_site(request) + CALLBACK)
    except SignInError as error:
        return render(request, page(request, _own_path(then), str(error)), status=502)
    # The browser keeps the attempt, so any of several servers can finish it.
    kept = ":".join([*attempt, quote(_own_path(then), safe="")])
    return _redirect(request, url, f"{_cookie(request)}_attempt", kept, ATTEMPT_SECONDS)


@router.get(CALLBACK)
async def from_provider(request: Request, book: Book, state: str = "", code: str = "") -> Response:
    provider, cookie, then = _provider(request), f"{_cookie(request)}_attempt", "/"
    *kept, wanted = request.cookies.get(cookie, "").split(":")
    try:
        if (
            len(kept) != 3
            or not all(kept)
            or not hmac.compare_digest(kept[0].encode(), state.encode())
        ):
            raise SignInError("This sign-in was not begun in this browser, or took too long.")
        then = _own_path(unquote(wanted))
        if not code:
            raise SignInError("The identity provider did not sign you in.")
        person, subject = await provider.finish(_site(request) + CALLBACK, code, Attempt(*kept))
        async with book.gateway() as gateway:
            secret = await people.begin(
                gateway.connection, person, provider.settings.issuer, subject
            )
        response = _redirect(request, then, _cookie(request), secret)
    except SignInError as error:
        response = render(request, page(request, then, str(error)), status=401)
    response.delete_cookie(cookie)
    return response


def _provider(request: Request) -> Provider:
    admit(request, None)
    provider: Provider | None = request.state.provider
    if provider is None:
        raise Refusal(404, "This server has no identity provider. Sign in with a token.")
    return provider


def _own_path(path: str) -> str:
    return path if _OWN_PATH.fullmatch(path) else "/"


def _site(request: Request) -> str:
    provider: Provider | None = request.state.provider
    return ((provider and provider.settings.console_url) or str(request.base_url)).rstrip("/")


def _redirect(
    request: Request, url: str, cookie: str, value: str, seconds: int | None = None
) -> Response:
    response = RedirectResponse(url, 303)
    # Behind a proxy, a form's origin shows TLS.
    secure = any(
        address.startswith("https:")
        for address in (_site(request), request.headers.get("origin", ""))
    )
    # Lax, so that a link shared by mail opens signed in.
    response.set_cookie(cookie, value, seconds, httponly=True, samesite="lax", secure=secure)
    return response


@router.post("/sign-out")
async def sign_out(request: Request, book: Book) -> Response:
    async with book.gateway() as gateway:
        await sessions.end(gateway.connection, request.cookies.get(_cookie(request), ""))
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(_cookie(request))
    return response
