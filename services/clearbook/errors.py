class ClearbookError(Exception):
    """Something that the user can put right. The message says how, and is shown without a trace."""


class UnavailableError(ClearbookError):
    """A server did not answer. Trying again may help."""

    # Set once it has been retried for the whole timeout, so that no caller waits again.
    waited_for = False
