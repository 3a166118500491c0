"""From untrusted bytes to the FpML messages in them."""

import re
from collections.abc import Iterator

from lxml import etree

from clearbook.importers.fpml.errors import FpmlError, quoted
from clearbook.importers.fpml.node import Node, Reading, error_at

MAX_BYTES = 8 * 1024 * 1024
MAX_DEPTH = 64
MAX_ELEMENTS = 300_000

_ANY_VERSION = re.compile(r"http://www\.fpml\.org/(.*/)?FpML-")
_VERSION_5 = re.compile(r"http://www\.fpml\.org/FpML-5/[a-z]+")
_TOO_DEEP = etree.XPath(f"boolean({'/*' * (MAX_DEPTH + 1)})")
_TOO_MANY = etree.XPath(f"boolean(/descendant::*[{MAX_ELEMENTS + 1}])")


def messages(data: bytes) -> list[Node]:
    """The outermost FpML 5 elements, whatever a venue has wrapped them in."""
    root = _parse(data)
    found = [Node(element, Reading(element)) for element in _outermost(root)]
    if not found:
        name = etree.QName(root)
        namespace = f"the namespace {quoted(name.namespace)}" if name.namespace else "no namespace"
        cause = (
            f"this is not FpML 5: it has {namespace}, and no element in it has a namespace that "
            "starts with http://www.fpml.org/FpML-5/"
        )
        raise error_at(root, "not_fpml", cause)
    return found


def _parse(data: bytes) -> etree._Element:
    if len(data) > MAX_BYTES:
        raise FpmlError("too_large", f"the file has over {MAX_BYTES:,} bytes: split it")
    too_deep = FpmlError("too_deep", f"elements are nested over {MAX_DEPTH} deep")
    parser = etree.XMLParser(
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        huge_tree=False,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        # Text pasted into a file often starts with a blank line, which XML forbids.
        root = etree.fromstring(_declaration_first(data), parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in error.msg:  # libxml2 has a limit of its own, and stops there.
            raise too_deep from error
        cause = "".join(filter(str.isprintable, error.msg))[:200]
        raise FpmlError(
            "malformed_xml", f"the file is not XML: {cause}", line=error.lineno
        ) from error
    if root.getroottree().docinfo.internalDTD is not None:
        raise FpmlError("doctype_forbidden", "FpML 5 has no DOCTYPE: remove it, and its entities")
    if _TOO_MANY(root):
        raise FpmlError("too_large", f"the file has over {MAX_ELEMENTS:,} elements: split it")
    if _TOO_DEEP(root):
        raise too_deep
    return root


def _declaration_first(data: bytes) -> bytes:
    """Moves leading white space behind the declaration, so that line numbers stay true."""
    found = re.match(rb"(\xef\xbb\xbf)?([ \t\r\n]+)(<\?xml [^>]*>)", data)
    return (found[1] or b"") + found[3] + found[2] + data[found.end() :] if found else data


def _outermost(element: etree._Element) -> Iterator[etree._Element]:
    name = etree.QName(element)
    namespace = name.namespace or ""
    if _VERSION_5.fullmatch(namespace):
        if name.localname != "FpML":
            yield element
            return
    elif _ANY_VERSION.match(namespace):
        cause = f"only FpML 5 is read, and this is {quoted(namespace)}"
        raise error_at(element, "unsupported_version", cause)
    for child in element:
        yield from _outermost(child)
