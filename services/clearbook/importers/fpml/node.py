"""An element that remembers being read, so that what nobody read can be refused."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import TypeVar, cast

from lxml import etree
from pydantic import TypeAdapter, ValidationError

from clearbook.importers.fpml.errors import Code, FpmlError, quoted
from clearbook_schemas.scalars import CurrencyCode, Day, Exact, Id, require_whole_units

T = TypeVar("T")

# XML Schema's forms. A date may carry a zone, which does not change the day that it names.
_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)")
_INTEGER = re.compile(r"[+-]?[0-9]{1,9}")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(Z|[+-][0-9]{2}:[0-9]{2})?")
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}

_EXACT: TypeAdapter[Decimal] = TypeAdapter(Exact)
_DAY: TypeAdapter[date] = TypeAdapter(Day)
_ID: TypeAdapter[str] = TypeAdapter(Id)
_CURRENCY: TypeAdapter[str] = TypeAdapter(CurrencyCode)


def error_at(element: etree._Element, code: Code, cause: str) -> FpmlError:
    line = cast("int | None", element.sourceline)  # lxml's stubs leave it untyped.
    return FpmlError(code, cause, etree.QName(element).localname, line)


class Reading:
    """What has been taken from one message so far."""

    def __init__(self, message: etree._Element) -> None:
        self.prefix = f"{{{etree.QName(message).namespace}}}"
        self.opened: set[etree._Element] = set()
        self.valued: set[etree._Element] = set()
        self.ids: dict[str, list[etree._Element]] = {}
        for element in message.iterfind(".//*[@id]"):
            self.ids.setdefault(element.get("id", "").strip(), []).append(element)


@dataclass(frozen=True, slots=True)
class Node:
    element: etree._Element
    reading: Reading

    @property
    def name(self) -> str:
        """An extension's element keeps its namespace, and so matches no name of FpML's."""
        tag = self.element.tag
        return tag.removeprefix(self.reading.prefix) if tag.startswith("{") else f"{{}}{tag}"

    def error(self, code: Code, cause: str) -> FpmlError:
        return error_at(self.element, code, cause)

    def unsupported(self, term: str) -> FpmlError:
        return self.error("unsupported_term", f"Clearbook does not clear {term}")

    @contextmanager
    def validating(self, code: Code = "invalid_terms") -> Iterator[None]:
        """Blames this element for whatever a model refuses."""
        try:
            yield
        except ValidationError as error:
            first = error.errors()[0]
            field, cause = ".".join(map(str, first["loc"])), first["msg"]
            cause = cause.removeprefix("Value error, ")
            raise self.error(code, f"{field}: {cause}" if field else cause) from error

    # Looking, which does not count as reading

    def children(self) -> Iterator["Node"]:
        return (Node(child, self.reading) for child in self.element)

    def peek(self, *path: str) -> list["Node"]:
        found = [self.element]
        for name in path:
            tag = self.reading.prefix + name
            found = [child for parent in found for child in parent.iterchildren(tag)]
        return [Node(element, self.reading) for element in found]

    def attribute(self, name: str) -> str:
        return self.element.get(name, "").strip()

    # Reading elements

    def all(self, name: str) -> list["Node"]:
        found = self.peek(name)
        self.reading.opened.update(node.element for node in found)
        return found

    def optional(self, name: str) -> "Node | None":
        found = self.all(name)
        if len(found) > 1:
            raise found[1].error("invalid_terms", f"it may be given only once in <{self.name}>")
        return found[0] if found else None

    def one(self, name: str) -> "Node":
        if found := self.optional(name):
            return found
        raise self.error("missing_element", f"<{name}> is missing")

    def target(self, *names: str) -> "Node":
        """The element that this one's `href` points to, which must have one of the names."""
        href = self.attribute("href")
        found = self.reading.ids.get(href, []) if href else []
        if len(found) != 1:
            count = "several elements have" if found else "no element has"
            raise self.error("invalid_reference", f"{count} the id {quoted(href)}")
        target = Node(found[0], self.reading)
        if names and target.name not in names:
            cause = f"{quoted(href)} is a <{target.name}>, not a <{names[0]}>"
            raise self.error("invalid_reference", cause)
        return target

    # Reading values

    def text(self) -> str:
        if inner := next(self.children(), None):
            raise inner.error("unknown_element", f"<{self.name}> holds a value, not elements")
        self.reading.valued.add(self.element)
        return " ".join((self.element.text or "").split())

    def identifier(self) -> str:
        return self._valid(_ID, self.text())

    def currency(self) -> str:
        return self._valid(_CURRENCY, self.text())

    def decimal(self) -> Decimal:
        return self._valid(_EXACT, Decimal(self._like(_DECIMAL, "a decimal such as 1250000.50")))

    def amount(self, currency: str) -> Decimal:
        amount = self.decimal()
        try:
            require_whole_units("the amount", amount, currency)
        except ValueError as error:
            raise self.error("invalid_value", str(error)) from error
        return amount

    def integer(self) -> int:
        return int(self._like(_INTEGER, "a whole number"))

    def day(self) -> date:
        return self._valid(_DAY, self._like(_DATE, "a date such as 2020-03-18")[:10])

    def boolean(self) -> bool:
        if self.text() not in _BOOLEANS:
            raise self.error("invalid_value", f"{quoted(self.text())} is neither true nor false")
        return _BOOLEANS[self.text()]

    def choice(self, meanings: Mapping[str, T]) -> T:
        if self.text() not in meanings:
            raise self.unsupported(f"{quoted(self.text())}, only {', '.join(meanings)}")
        return meanings[self.text()]

    def _like(self, form: re.Pattern[str], description: str) -> str:
        if not form.fullmatch(self.text()):
            raise self.error("invalid_value", f"{quoted(self.text())} is not {description}")
        return self.text()

    def _valid(self, adapter: TypeAdapter[T], value: object) -> T:
        try:
            return adapter.validate_python(value)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise self.error("invalid_value", f"{quoted(self.text())}: {cause}") from error
