"""As whom a caller's events are journaled."""

from clearbook_schemas.views.http import Caller

from ...gateway.identity import system_user
from .tokens import LOCAL


class Person(Caller):
    """Someone for whom the house's identity provider has vouched, and who has no token."""


def actor_of(caller: Caller) -> str:
    if isinstance(caller, Person):
        return f"oidc:{caller.name}"
    # Its link is shown to whoever starts the server, who is no second person for having used it.
    return system_user() if caller.name == LOCAL else f"token:{caller.name}"
