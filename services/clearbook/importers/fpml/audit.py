"""Nothing is dropped in silence: an element is read, ignored for a stated reason, or refused."""

from collections.abc import Iterator, Mapping

from clearbook.importers.fpml.errors import quoted
from clearbook.importers.fpml.node import Node

Ignored = Mapping[str, str]
"""From `parent/element` to why it changes no cash flow. With `/*` added, all it holds goes too."""

Refused = Mapping[str, str]
"""From an element's name to what people call the term, the gravest first."""


def refuse_by_name(node: Node, refused: Refused, ignored: Ignored) -> None:
    """Run before reading, so that the cause is named and not something that follows from it."""
    found = [each for each in _descendants(node, ignored) if each.name in refused]
    if found:
        gravest = min(found, key=lambda each: list(refused).index(each.name))
        raise gravest.unsupported(refused[gravest.name])


def _descendants(node: Node, ignored: Ignored) -> Iterator[Node]:
    for child in node.children():
        if f"{node.name}/{child.name}/*" not in ignored:
            yield child
            yield from _descendants(child, ignored)


def refuse_unread(node: Node, ignored: Ignored) -> None:
    """Run after reading."""
    if node.element not in node.reading.valued:
        for text in (node.element.text, *(child.tail for child in node.element)):
            if text and text.strip():
                raise node.error("invalid_value", f"the text {quoted(text.strip())} is misplaced")
    for child in node.children():
        place = f"{node.name}/{child.name}"
        if f"{place}/*" in ignored:
            continue
        if place in ignored:
            child.text()
        elif child.element not in node.reading.opened:
            cause = f"it is not understood in this <{node.name}>, and might change a cash flow"
            raise child.error("unknown_element", cause)
        refuse_unread(child, ignored)
