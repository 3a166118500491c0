"""The plain records that facts and entries are made of, and their form in JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar, dataclass_transform

import msgspec
from pydantic import BaseModel

from .products.parameters import Parameters

T = TypeVar("T")


@dataclass_transform(frozen_default=True)
def record(cls: type[T]) -> type[T]:
    """A dataclass that mypy holds immutable. Frozen at run time, it would be slow to make."""
    return dataclass(slots=True, unsafe_hash=True)(cls)


def in_json(value: object) -> object:
    """Of a value that msgspec does not know."""
    if type(value) is Fraction:
        return str(value)
    if isinstance(value, BaseModel):
        # Of a change to the parameters, a stored default would read back as a change too.
        given = value.model_fields_set if type(value) is Parameters else None
        return msgspec.Raw(value.__pydantic_serializer__.to_json(value, include=given))
    if isinstance(value, Sequence):
        return tuple(value)
    raise TypeError(f"A {type(value).__name__} has no form in JSON.")


# The bytes that pydantic, which reads them, would write in over twice the time.
encode = msgspec.json.Encoder(enc_hook=in_json).encode
