"""Names and values as the pages show them."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass

from pydantic import BaseModel

from clearbook_schemas.facts.valuations import Valuations

from ...formatting import amounts, cells

_INITIALS = ("tag", "stm", "ctm", "cls", "fx", "xccy", "isda", "drv", "isin", "npv", "mip", "us")
_PHRASES = {
    "currency": "Ccy",
    "claims_in_kind": "Redelivery claims in kind",
    "security_cover": "Cover from securities",
    "security_currency": "Nominal in",
    "haircut": "Haircut, fraction",
    "price_percent": "Price, %",
    "requests": "Pending requests",
    "margin": "Initial margin",
    "settlement_date": "Date",
    "total_with_market_move": "With market move",
}


def label(name: str) -> str:
    """Of a field or a kind, such as `pay_out_excess` or `penalty.reversed`."""
    return _PHRASES.get(name) or _words(name)


def _words(name: str) -> str:
    words = name.replace("pay_in", "pay-in").replace("pay_out", "pay-out")
    words = words.replace("cut_off", "cut-off").replace(".", "_")
    text = " ".join(word.upper() if word in _INITIALS else word for word in words.split("_"))
    return text[:1].upper() + text[1:]


def caption(place: str) -> str:
    """Of a field where there is room, with the keys that lead to it, such as `spot EUR/USD`."""
    name, space, keys = place.partition(" ")
    return ("Currency" if name == "currency" else _words(name)) + space + keys


def shown(value: object) -> str:
    return cells.shown(value, amounts.typeset)


def leaves(value: object, path: str = "", first: int = 0) -> Iterator[tuple[str, object]]:
    """Each plain value within a fact or an event, with its place. Lists count from `first`."""
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    elif isinstance(value, BaseModel):
        value = dict(value)
    elif isinstance(value, list | tuple | Valuations):
        names = getattr(value, "_fields", range(first, first + len(value)))
        value = dict(zip(names, value, strict=True))
    if isinstance(value, dict):
        for name, part in value.items():
            yield from leaves(part, f"{path}.{name}" if path else str(name), first)
    elif value is not None:
        yield path, value
