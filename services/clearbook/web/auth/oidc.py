"""Signing in by OpenID Connect: the authorization code flow with PKCE, through Authlib."""

import ipaddress
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Annotated, Any, NamedTuple
from urllib.parse import urlsplit

import httpx2
import structlog
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.starlette_client import OAuth
from joserfc.errors import JoseError
from pydantic import AfterValidator, Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict, SettingsError

from ...errors import ClearbookError
from .callers import Person, SignInError

TIMEOUT_SECONDS = 10
# It becomes part of an actor, in which a star would be a pattern.
_NAME = re.compile(r"[^*]{1,200}")

logger = structlog.get_logger()


def _encrypted(url: str) -> str:
    parts = urlsplit(url)
    local = parts.hostname == "localhost"
    with suppress(ValueError):  # a name, and no address
        local = ipaddress.ip_address(parts.hostname or "").is_loopback
    if not parts.hostname or parts.scheme not in (("https", "http") if local else ("https",)):
        raise ValueError("must be an https address, or on this machine an http one")
    return url


def _role(role: str) -> str:
    if not re.fullmatch(r"operator|viewer|member:.+", role):
        raise ValueError(f"a role is operator, viewer or member:NAME, not {role}")
    return role


class OidcSettings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="CLEARBOOK_OIDC_",
        env_ignore_empty=True,
        frozen=True,
        use_attribute_docstrings=True,
    )

    issuer: Annotated[str, AfterValidator(_encrypted)]
    """The provider's issuer address. It must be HTTPS, except on loopback."""
    client_id: str
    """The client id that the provider has issued."""
    client_secret: SecretStr
    """The client secret that the provider has issued."""
    roles: Annotated[dict[str, Annotated[str, AfterValidator(_role)]], Field(min_length=1)]
    """The role of each group in JSON, such as `{"ops": "operator", "audit": "viewer", "alpha":
    "member:ALPHA"}`.
    """
    groups_claim: str = "groups"
    """The claim that lists a person's groups."""
    name_claim: str = "email"
    """The claim that names a person in the journal. An `email` is refused if the provider says that
    it is not verified.
    """
    scopes: str = "email profile"
    """The scopes to ask for besides `openid`. Some providers also need `groups`."""
    console_url: Annotated[str, AfterValidator(_encrypted)] | None = None
    """The console's address as browsers see it. Set it behind a proxy."""


class Attempt(NamedTuple):
    """What ties the provider's answer to the browser that asked."""

    state: str
    nonce: str
    verifier: str


class Provider:
    def __init__(self, settings: OidcSettings) -> None:
        self.settings = settings
        self._client = OAuth().register(
            "house",
            client_id=settings.client_id,
            client_secret=settings.client_secret.get_secret_value(),
            server_metadata_url=f"{settings.issuer.rstrip('/')}/.well-known/openid-configuration",
            client_kwargs={
                "scope": f"openid {settings.scopes}",
                "code_challenge_method": "S256",
                "timeout": TIMEOUT_SECONDS,
            },
        )

    async def begin(self, back_to: str) -> tuple[str, Attempt]:
        """Where to send the browser."""
        with _explained():
            begun = await self._client.create_authorization_url(back_to)
        return begun["url"], Attempt(begun["state"], begun["nonce"], begun["code_verifier"])

    async def finish(self, back_to: str, code: str, attempt: Attempt) -> tuple[Person, str]:
        """Who has signed in, and the provider's lasting identifier of them."""
        settings = self.settings
        expected = {
            "iss": {"essential": True, "values": [settings.issuer, settings.issuer.rstrip("/")]},
            "aud": {"essential": True, "value": settings.client_id},
        }
        with _explained():
            token = await self._client.fetch_access_token(
                back_to, code=code, code_verifier=attempt.verifier
            )
            claims = await self._client.parse_id_token(token, attempt.nonce, expected)
            if claims is None:
                raise ValueError("it sent no ID token")
            # Some providers keep their ID tokens small, and tell the rest when they are asked.
            lacking = {settings.groups_claim, settings.name_claim} - claims.keys()
            if lacking and "userinfo_endpoint" in self._client.server_metadata:
                more = await self._client.userinfo(token=token)
                claims = {**more, **claims} if more.get("sub") == claims["sub"] else claims
        return person_from(claims, settings), str(claims["sub"])


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (httpx2.HTTPError, AuthlibBaseError, JoseError, RuntimeError, ValueError) as error:
        logger.warning("a sign-in has failed", cause=f"{type(error).__name__}: {error}")
        raise SignInError(
            "The identity provider could not be reached, or its answer was not accepted. Try "
            "again. The server's log has the cause."
        ) from error


def person_from(claims: Mapping[str, Any], settings: OidcSettings) -> Person:
    name = claims.get(settings.name_claim)
    if not (isinstance(name, str) and name.isprintable() and _NAME.fullmatch(name)):
        raise SignInError(f"The identity provider gave no usable {settings.name_claim} for you.")
    if settings.name_claim == "email" and claims.get("email_verified") in (False, "false"):
        raise SignInError(f"The identity provider has not verified the address {name}.")
    given = claims.get(settings.groups_claim)
    groups = given if isinstance(given, list) else [given]
    roles = {role for group, role in settings.roles.items() if group in groups}
    if "operator" in roles:
        roles.discard("viewer")
    if not roles:
        raise SignInError(f"{name} is in no group that has a role in this book.")
    if len(roles) > 1:
        raise SignInError(f"The groups of {name} give roles that cannot be held together.")
    role, _, member = roles.pop().partition(":")
    return Person.model_validate({"name": name.lower(), "role": role, "member": member or None})


def from_environment() -> Provider | None:
    """None unless any of its variables is set."""
    if not any(name.startswith("CLEARBOOK_OIDC_") and value for name, value in os.environ.items()):
        return None
    try:
        return Provider(OidcSettings())
    except SettingsError:
        faults = ['CLEARBOOK_OIDC_ROLES: must be JSON, such as {"clearing-ops": "operator"}']
    except ValidationError as error:
        faults = [
            f"CLEARBOOK_OIDC_{str(fault['loc'][0]).upper()}: "
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        ]
    raise ClearbookError(f"Bad configuration: {'; '.join(faults)}.")
