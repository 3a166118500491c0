"""Who runs this process."""

import os
import pwd

from clearbook_schemas.events.reading import printable


def system_user() -> str:
    """As an actor. It comes from the user id, since anyone can set a variable such as USER."""
    try:
        return f"user:{printable(pwd.getpwuid(os.getuid()).pw_name)}"
    except KeyError:  # a container may run under an id that has no name
        return f"user:{os.getuid()}"
