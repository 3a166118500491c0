"""A part of an entry as a line of JSON, and back.

Format 2 leaves out what is null, false or empty by default, and holds a close in columns. One
reader serves both formats. msgspec does the work, on a struct that mirrors each kind of fact,
because it can neither omit the defaults of a dataclass nor tell one dataclass from another.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import MISSING, Field, fields
from fractions import Fraction
from functools import cache, lru_cache, reduce
from operator import attrgetter, or_, sub
from types import GenericAlias
from typing import Annotated, Any, NamedTuple, get_args, get_type_hints

import msgspec
from msgspec import UNSET, Meta, Raw, Struct, defstruct, inspect
from msgspec.structs import astuple
from pydantic import TypeAdapter

from ..facts import Fact
from ..facts.valuations import Valuations, Valued
from ..outcomes import Outcome
from ..records import in_json
from ..scalars import MAX_DECIMALS, MarginModel
from .entries import JournalError, Original, Part

# A close in columns


class _Columns(Struct, omit_defaults=True):
    decimals: Annotated[int, Meta(ge=0, le=MAX_DECIMALS)]
    transaction: list[str]
    model: MarginModel | list[MarginModel]  # once, if it is that of every row
    # A column of zeros is left out.
    npv: list[int] | None = None
    next_flows: list[int] | None = None
    amount: list[int] | None = None
    alignment: list[int] | None = None
    # It is left out if it is npv - next_flows - amount in every row.
    aligned_on: list[int] | None = None


def _margined_before(npv: list[int], next_flows: list[int], amount: list[int]) -> list[int]:
    return list(map(sub, map(sub, npv, next_flows), amount))


def _to_columns(rows: Valuations) -> _Columns:
    implied = _margined_before(rows.npv, rows.next_flows, rows.amount)
    return _Columns(
        decimals=rows.decimals,
        transaction=rows.transaction,
        model=rows.model[0] if len(set(rows.model)) == 1 else rows.model,
        npv=rows.npv if any(rows.npv) else None,
        next_flows=rows.next_flows if any(rows.next_flows) else None,
        amount=rows.amount if any(rows.amount) else None,
        alignment=rows.alignment if any(rows.alignment) else None,
        aligned_on=None if rows.aligned_on == implied else rows.aligned_on,
    )


_decode_valuations = msgspec.json.Decoder(_Columns | list[Valued]).decode


def _read_valuations(text: bytes) -> Valuations:
    stored = _decode_valuations(text)
    if isinstance(stored, list):
        return Valuations.of(stored)
    count = len(stored.transaction)
    npv, next_flows, amount, alignment = (
        column or [0] * count
        for column in (stored.npv, stored.next_flows, stored.amount, stored.alignment)
    )
    return Valuations(
        decimals=stored.decimals,
        transaction=stored.transaction,
        npv=npv,
        next_flows=next_flows,
        amount=amount,
        alignment=alignment,
        model=[stored.model] * count if isinstance(stored.model, str) else stored.model,
        aligned_on=stored.aligned_on or _margined_before(npv, next_flows, amount),
    )


# Writing


def _own_fields(kind: type) -> tuple[str | None, list[Field[Any]]]:
    """The name of a kind of fact, and its other fields."""
    found = {field.name: field for field in fields(kind)}
    name = found.pop("fact").default if "fact" in found else None
    return name if isinstance(name, str) else None, list(found.values())


def _omitted(default: object) -> object:
    """msgspec knows a default by identity, so only with these are equal facts spelled alike."""
    return default if default is None or default is False or default == () else UNSET


class _Writers(dict[type, tuple[type[Struct], Callable[[Any], Iterable[object]]]]):
    """For each kind of record, the struct that is written in its place, and what fills that."""

    def __missing__(self, kind: type) -> tuple[type[Struct], Callable[[Any], Iterable[object]]]:
        tag, own = _own_fields(kind)
        names = [field.name for field in own]
        mirror = defstruct(
            kind.__name__,
            [(field.name, Any, _omitted(field.default)) for field in own],
            tag=tag,
            tag_field=tag and "fact",
            omit_defaults=True,
            gc=False,
        )
        # Of fewer than two names, attrgetter gives no tuple.
        values = attrgetter(*names) if names[1:] else lambda one: [getattr(one, n) for n in names]
        self[kind] = mirror, values
        return mirror, values


_WRITERS = _Writers()


def _mirrored(records: Iterable[object]) -> list[Struct]:
    found = []
    for record in records:
        mirror, values = _WRITERS[type(record)]
        found.append(mirror(*values(record)))
    return found


def _in_journal(value: object) -> object:
    return _to_columns(value) if type(value) is Valuations else in_json(value)


_encode = msgspec.json.Encoder(enc_hook=_in_journal).encode


class _Line(Struct, omit_defaults=True, gc=False):
    """The fields of a `Part`. The reader says what kinds of fact there are."""

    salt: str
    kind: str
    member: str | None = None
    cause: int | None = None
    outcome: Any = None
    original: Any = None
    salt_key: str | None = None
    facts: Any = ()
    actor: str | None = None


def write_part(
    *,
    salt: str,
    kind: str,
    member: str | None,
    cause: int | None,
    outcome: Outcome | None,
    facts: Iterable[Fact],
    original: Original | None = None,
    salt_key: str | None = None,
    actor: str | None = None,
) -> bytes:
    line = _Line(
        salt=salt,
        kind=kind,
        member=member,
        cause=cause,
        outcome=outcome and _mirrored([outcome])[0],
        original=original and _mirrored([original])[0],
        salt_key=salt_key,
        facts=_mirrored(facts) or (),
        actor=actor,
    )
    return _encode(line)


# Reading


@lru_cache(1024)
def _fraction(text: str) -> Fraction:
    """Nearly every share is 1 or -1."""
    return Fraction(text)


def _from_json(kind: type, value: Any) -> Fraction:
    try:
        return _fraction(value)
    except ZeroDivisionError as error:
        raise ValueError(f"{value} is no fraction") from error


def _within(kind: inspect.Type, seen: set[int]) -> Iterator[inspect.Type]:
    if id(kind) not in seen:
        seen.add(id(kind))
        yield kind
        for value in astuple(kind):
            for each in value if isinstance(value, tuple) else (value,):
                inner = each.type if isinstance(each, inspect.Field) else each
                if isinstance(inner, inspect.Type):
                    yield from _within(inner, seen)


@cache
def _msgspec_reads(annotation: Any) -> bool:
    """It knows nothing of pydantic's models, nor of a choice between two kinds of number."""
    try:
        described = inspect.type_info(annotation)
    except TypeError:
        return False
    kinds = _within(described, set())
    return all(kind.cls is Fraction for kind in kinds if isinstance(kind, inspect.CustomType))


@cache
def _other_reader(annotation: Any) -> Callable[[bytes], object]:
    if annotation is Valuations:
        return _read_valuations
    return TypeAdapter(annotation).validator.validate_json


def _default(field: Field[Any]) -> Any:
    if field.default_factory is not MISSING:
        return msgspec.field(default_factory=field.default_factory)
    return msgspec.NODEFAULT if field.default is MISSING else field.default


def _mirror(kind: type) -> tuple[type[Struct], Callable[[Struct], Fact]]:
    """The struct into which a kind of fact is read, and what makes the fact of it."""
    (tag, own), hints = _own_fields(kind), get_type_hints(kind, include_extras=True)
    others = {field.name for field in own if not _msgspec_reads(hints[field.name])}
    mirror = defstruct(
        kind.__name__,
        [
            (each.name, Raw if each.name in others else hints[each.name], _default(each))
            for each in own
        ],
        tag=tag,
        tag_field="fact",
        kw_only=True,
        gc=False,
    )
    later = [(at, hints[field.name]) for at, field in enumerate(own) if field.name in others]
    # A released fact may have gained fields after its name.
    named_at = [field.name for field in fields(kind)].index("fact")

    def make(read: Struct) -> Any:
        values = list(astuple(read))
        for at, annotation in later:
            if type(values[at]) is Raw:
                values[at] = _other_reader(annotation)(bytes(values[at]))
        values.insert(named_at, tag)
        return kind(*values)

    if later or named_at < len(own):
        return mirror, make
    return mirror, lambda read: kind(*astuple(read))


class _Reader(NamedTuple):
    decode: Callable[[bytes], _Line]
    makers: dict[type, Callable[[Struct], Fact]]


@cache
def _reader() -> _Reader:
    """It is made when first needed, since many commands read no entry."""
    makers: dict[type, Callable[[Struct], Fact]] = dict(map(_mirror, get_args(Fact)))
    typed: list[Any] = [
        ("outcome", Outcome | None, None),
        ("original", Original | None, None),
        ("facts", GenericAlias(list, reduce(or_, makers)), []),
    ]
    line: Any = defstruct("Part", typed, bases=(_Line,))
    return _Reader(msgspec.json.Decoder(line, dec_hook=_from_json).decode, makers)


def read_part(seq: int, line: bytes) -> Part:
    decode, makers = _reader()
    try:
        read = decode(line)
        read.facts = tuple([makers[type(fact)](fact) for fact in read.facts])
    except (msgspec.MsgspecError, ValueError) as error:
        raise JournalError(
            f"Entry {seq} holds facts that this release cannot read: {error}"
        ) from error
    return Part(*astuple(read))


class _Owner(Struct):
    member: str | None = None


_decode_owner = msgspec.json.Decoder(_Owner).decode


def owner_of(seq: int, line: bytes) -> str | None:
    """Without the cost of reading the part's facts."""
    try:
        return _decode_owner(line).member
    except (msgspec.MsgspecError, ValueError) as error:
        raise JournalError(f"A part of entry {seq} cannot be read: {error}") from error
