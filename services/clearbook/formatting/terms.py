"""A product's terms as a list for people."""

from collections.abc import Callable, Iterator
from decimal import Decimal

from clearbook_schemas.products import Product

from .cells import shown


def listed(product: Product, amount: Callable[[Decimal], str]) -> list[tuple[str, str]]:
    """Those that were stated, each with its place, such as `leg 2 fixed rate`."""
    stated = {"kind": product.kind} | product.model_dump(exclude_defaults=True)
    return [(name, shown(value, amount)) for name, value in _values(stated, "")]


def _values(value: object, name: str) -> Iterator[tuple[str, object]]:
    if isinstance(value, dict):
        for key, part in value.items():
            yield from _values(part, f"{name} {str(key).replace('_', ' ')}".strip())
    elif isinstance(value, tuple | list) and any(isinstance(part, dict) for part in value):
        for number, part in enumerate(value, 1):
            yield from _values(part, f"{name.removesuffix('s')} {number}")
    else:
        yield name, value
