"""The two kinds of caller, and as whom their events are journaled."""

from clearbook_schemas.views.http import Caller

from ...errors import ClearbookError
from ...gateway.identity import system_user
from .tokens import LOCAL


class Person(Caller):
    """Someone for whom the house's identity provider has vouched, and who has no token."""


class SignInError(ClearbookError):
    """Its message is for the person who tried."""


def actor_of(caller: Caller) -> str:
    if isinstance(caller, Person):
        return f"oidc:{caller.name}"
    # Its link is shown to whoever starts the server, who is no second person for having used it.
    return system_user() if caller.name == LOCAL else f"token:{caller.name}"
