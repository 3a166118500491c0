"""Streams the elements of ISO 20022 documents, whatever their namespace and their envelope."""

import re
from collections.abc import Iterator
from typing import Any

from lxml import etree

from clearbook_schemas.events.reading import printable

from ...errors import ClearbookError
from ..source import Source
from ..text import undecoded

MAX_DEPTH = 64
# Held at one time, which is about those of one entry.
MAX_ELEMENTS = 1_000_000

_CHUNK = 65_536
_DECLARATION = re.compile(r"<\?xml\s[^>]*>")


def name_of(element: etree._Element) -> str:
    return element.tag.rpartition("}")[2]


class Node:
    """An element, with all that is below it by path."""

    def __init__(self, element: etree._Element, *apart: str) -> None:
        """What is below the paths `apart` is left for nodes of its own."""
        self.line: int | None = element.sourceline  # type: ignore[assignment]  # wrong stubs
        self._below: dict[str, list[etree._Element]] = {}
        self._collect(element, "", apart)

    def _collect(self, parent: etree._Element, above: str, apart: tuple[str, ...]) -> None:
        for child in parent:
            path = above + name_of(child)
            self._below.setdefault(path, []).append(child)
            if len(child) and path not in apart:
                self._collect(child, path + "/", apart)

    def elements(self, *paths: str) -> list[etree._Element]:
        return [each for path in paths for each in self._below.get(path, ())]

    def nodes(self, *paths: str) -> list["Node"]:
        return [Node(each) for each in self.elements(*paths)]

    def texts(self, *paths: str) -> list[str]:
        return [text for each in self.elements(*paths) if (text := (each.text or "").strip())]

    def text(self, *paths: str) -> str | None:
        found = self.texts(*paths)
        return found[0] if found else None


def closed(source: Source, names: frozenset[str]) -> Iterator[etree._Element]:
    """Each element with one of the names, once it is whole. It is dropped afterwards."""
    depth, held = -1, 0
    for action, element in _parsed(source):
        if action == "start":
            depth, held = depth + 1, held + 1
            if depth > MAX_DEPTH or held > MAX_ELEMENTS:
                raise ClearbookError(
                    f"{source.name}, line {element.sourceline}: elements are nested over "
                    f"{MAX_DEPTH} deep, or an entry has over {MAX_ELEMENTS:,} elements."
                )
            continue
        depth -= 1
        wanted = name_of(element) in names
        if wanted:
            held = 0
            yield element
        if (wanted or depth == 0) and (parent := element.getparent()) is not None:
            # Emptied first, since lxml would search all of it for namespaces as it is moved out.
            element.clear()
            parent.remove(element)


def _parsed(source: Source) -> Iterator[tuple[str, etree._Element]]:
    parser: Any = etree.XMLPullParser(
        ("start", "end"),
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        # A header beside its document, or several documents in one file, have no root in common.
        parser.feed(b"<file>")
        for chunk in _chunks(source):
            parser.feed(chunk.encode())
            yield from parser.read_events()
        parser.feed(b"</file>")
        yield from parser.read_events()
        parser.close()
    except etree.XMLSyntaxError as error:
        raise ClearbookError(
            f"{source.name} is not XML, or is cut short: {printable(error.msg)[:200]}."
        ) from error


def _chunks(source: Source) -> Iterator[str]:
    """Without declarations, whose encoding is no longer true. Line numbers stay so."""
    with source.text() as stream:
        rest = ""
        while chunk := rest + (more := stream.read(_CHUNK)):
            cut = chunk.rfind("<", -200) if more else -1
            chunk, rest = (chunk, "") if cut < 0 else (chunk[:cut], chunk[cut:])
            if complaint := undecoded(chunk):
                raise ClearbookError(f"{source.name}: {complaint}")
            if "<!DOCTYPE" in chunk:
                raise ClearbookError(
                    f"{source.name} has a DOCTYPE, which is not read. Load the file as it was "
                    "issued, or remove the DOCTYPE and its entities."
                )
            # Old tools end a file with Ctrl-Z.
            yield _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), chunk).rstrip("\x1a")
