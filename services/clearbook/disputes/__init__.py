"""Settles disputes: explains a figure, compares two moments, tries things on a copy, and proves.

`viewer` is the member who asks, or None for the house. A member is shown nothing of another, and
asking about another raises `NotFoundError`. Bad input raises `ClearbookError`. A function that
takes a `Point` runs inside the `reading` that gave it.
"""

from .amendments import entry_of
from .bundles import bundle_bytes, evidence, head, head_fault
from .checking import verify_bundle
from .comparison import diff
from .explanations import explain, find
from .redeciding import redecide
from .room import headroom
from .sources import locate, source
from .trials import what_if

__all__ = [
    "bundle_bytes",
    "diff",
    "entry_of",
    "evidence",
    "explain",
    "find",
    "head",
    "head_fault",
    "headroom",
    "locate",
    "redecide",
    "source",
    "verify_bundle",
    "what_if",
]
