"""A typed client of the HTTP API. `Client` and `AsyncClient` have the same methods."""

from .asynchronous import AsyncClient
from .calls import Event
from .synchronous import Client
from .transport import ApiError

__all__ = ["ApiError", "AsyncClient", "Client", "Event"]
