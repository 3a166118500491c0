"""Settles disputes: explains a figure, compares two moments, tries things on a copy, and proves.

`viewer` is the member who asks, or None for the house. A member is shown nothing of another, and
asking about another raises `NotFoundError`. Bad input raises `ClearbookError`. A function that
takes a `Point` runs inside the `reading` that gave it.
"""

from collections.abc import Sequence
from datetime import datetime

from clearbook_projections.view import Connection, Point
from clearbook_schemas import disputes as d


async def explain(
    connection: Connection, point: Point, member: str, address: str, *, viewer: str | None
) -> d.Explanation:
    """`address` comes from `clearbook_schemas.addresses`."""
    raise NotImplementedError


async def source(
    connection: Connection, point: Point, entry: int, *, viewer: str | None
) -> d.Source:
    """One entry with its original event, as the viewer may see it."""
    raise NotImplementedError


async def diff(
    connection: Connection, before: Point, after: Point, member: str, *, viewer: str | None
) -> d.Difference:
    """`locate` gives the second point."""
    raise NotImplementedError


async def locate(connection: Connection, at: datetime | None, known_at: datetime | None) -> Point:
    """Another point within the same reading."""
    raise NotImplementedError


async def headroom(
    connection: Connection, point: Point, member: str | None = None
) -> list[d.Headroom]:
    """Of one member, or of all."""
    raise NotImplementedError


async def what_if(
    connection: Connection,
    events: Sequence[bytes] = (),
    without: Sequence[int] = (),
    until: datetime | None = None,
) -> d.WhatIf:
    """For the house only, since a verdict tells of the counterparty. Call it inside a reading.

    An event replaces the one with its source and id, or else is added at its time. The `data` of
    a trade alone is submitted at `until`. `without` names entries whose events are left out.
    """
    raise NotImplementedError


async def head(connection: Connection, point: Point, book: str) -> d.Head:
    """The head to publish, as of the point's `known_at`."""
    raise NotImplementedError


async def evidence(
    connection: Connection, point: Point, book: str, member: str, since: datetime | None = None
) -> d.Bundle:
    """From `since` to the point's `at`, under the head of its `known_at`. Fit for the member."""
    raise NotImplementedError


def bundle_bytes(bundle: d.Bundle) -> bytes:
    """The JSON file to hand over."""
    raise NotImplementedError


def verify_bundle(file: bytes, published: str | None = None) -> d.BundleVerification:
    """Needs no book."""
    raise NotImplementedError
